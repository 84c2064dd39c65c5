from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import chi2, ncx2, norm

from wad.settings.coverage import AraimSettings, ArchitectureSettings, RraimSettings
from wad.studies.architectures.araim import araim_available, araim_levels, hypotheses
from wad.studies.architectures.channel import channel_vpl_m, range_var_m2
from wad.studies.architectures.estimator import EAST_NORTH_UP, UP, Sky, SubsetSolutions
from wad.studies.architectures.rraim import coast_var_m2, rraim_vpl_m

# Rows of G in the worked example of Blanch et al., "Baseline Advanced RAIM User Algorithm".
EXAMPLE = np.array(
    [
        [0.0225, 0.9951, -0.0966],
        [0.6750, -0.6900, -0.2612],
        [0.0723, -0.6601, -0.7477],
        [-0.9398, 0.2553, -0.2269],
        [-0.5907, -0.7539, -0.2877],
        [-0.3236, -0.0354, -0.9455],
        [-0.6748, 0.4356, -0.5957],
        [0.0938, -0.7004, -0.7075],
        [0.5571, 0.3088, -0.7709],
        [0.6622, 0.6958, -0.2780],
    ]
)
DEFAULTS = ArchitectureSettings()


def random_sky(seed, system, geometries=1):
    rng = np.random.default_rng(seed)
    up, azimuth = (rng.uniform(*ends, (len(system), geometries)) for ends in ((0.1, 1), (0, 2 * np.pi)))
    level = np.sqrt(1 - up**2)
    return Sky(np.array([level * np.sin(azimuth), level * np.cos(azimuth), up]), np.array(system))


def textbook(sky, var_m2, without=()):
    """G and S of the first geometry, by numpy's pseudo-inverse."""
    geometry = np.column_stack([-sky.los_enu[..., 0].T, sky.system[:, None] == np.unique(sky.system)])
    root = 1 / np.sqrt(var_m2[:, 0])
    root[list(without)] = 0
    return geometry, np.linalg.pinv(geometry * root[:, None]) * root


def test_araim_reproduces_the_worked_example():
    priors = AraimSettings(satellite_prior=1e-4, gps_prior=1e-4, galileo_prior=1e-4, joint_faults=False)
    settings = replace(DEFAULTS, max_bias_m=0.5, araim=priors)
    sky = Sky(-EXAMPLE.T[..., None], np.repeat([0, 1], 5))
    levels, tests = araim_levels(sky, settings), hypotheses(sky, UP, settings)
    assert np.round([levels.vpl_m[0], levels.hpl_m[0], levels.emt_m[0]], 1).tolist() == [19.7, 14.9, 11.8]
    assert levels.accuracy_m == pytest.approx([1.47], abs=0.005)
    assert len(tests.modes.prior) == 1 + 57
    assert sorted(tests.sigma_m[0, -2:, 0]) == pytest.approx([2.5577, 2.5760], abs=2e-4)
    assert sorted(tests.bias_m[0, -2:, 0]) == pytest.approx([2.0875, 2.8935], abs=2e-4)


@pytest.mark.parametrize("system", [[0] * 7, [0] * 5 + [1] * 4, [0] * 6 + [1]])
def test_solutions_and_subsets_equal_the_pseudo_inverse(system):
    sky = random_sky(3, system)
    var_m2 = range_var_m2(sky, DEFAULTS)
    estimator = SubsetSolutions(sky, var_m2)
    assert estimator.projection[..., 0] == pytest.approx(textbook(sky, var_m2)[1][:3], abs=1e-9)
    for lost, subset in enumerate(estimator.without_each(EAST_NORTH_UP)[..., 0].swapaxes(0, 1)):
        assert subset == pytest.approx(textbook(sky, var_m2, [lost])[1][:3], abs=1e-8)


def test_channel_vpl_for_the_zenith_and_a_ring():
    # By hand: the vertical row is 2 at the zenith and -2/3 on each of three satellites at 30 degrees.
    # Variances: 0.75² + 2.5883² (noise² + multipath²) + troposphere² = 0.8409 and 0.9460.
    azimuth = np.radians([0, 120, 240])
    ring = np.array([np.sin(azimuth) * 0.75**0.5, np.cos(azimuth) * 0.75**0.5, [0.5] * 3])
    sky = Sky(np.column_stack([ring, [0, 0, 1]])[..., None], np.zeros(4, int))
    expected_m = 5.3267 * np.sqrt(4 * 0.8409 + 4 / 3 * 0.9460) + 4 * 1.125
    assert channel_vpl_m(sky, DEFAULTS) == pytest.approx([expected_m], abs=0.005)
    assert np.isnan(rraim_vpl_m(sky, 30, DEFAULTS)).all()  # four satellites leave nothing to check with
    assert np.isinf(araim_levels(sky, DEFAULTS).vpl_m).all()


@pytest.mark.parametrize("system", [[0] * 8, [0] * 7 + [1] * 6])
def test_availability_without_a_search_agrees_with_the_vpl(system):
    sky = random_sky(5, system, 500)
    vpl_m, available = araim_levels(sky, DEFAULTS).vpl_m, araim_available(sky, DEFAULTS)
    assert 0.05 < available.mean() < 0.95
    assert np.array_equal(available[abs(vpl_m - 35) > 0.01], (vpl_m <= 35)[abs(vpl_m - 35) > 0.01])
    strict = araim_available(sky, replace(DEFAULTS, araim=AraimSettings(lpv_200=True)))
    assert strict.sum() < available.sum()
    assert not (strict & ~available).any()


def test_rraim_is_the_derivation_written_out():
    # The steps of docs/architectures.md for seven satellites and 300 s, with full matrices and a root search.
    sky = random_sky(1, [0] * 7)
    slant = 1.001 / np.sqrt(0.002001 + sky.los_enu[2] ** 2)
    coast_m2 = 0.06**2 + 0.255**2 + (0.03 * slant) ** 2
    var_m2 = range_var_m2(sky, DEFAULTS) + coast_m2
    up, (geometry, fit) = textbook(sky, var_m2)[1][2], textbook(sky, coast_m2)
    seen = np.diag((np.eye(7) - geometry @ fit) / coast_m2)
    fault = 7 * 1e-5 / 12
    missed = (5e-8 - fault**2 / 2) / fault
    noncentrality = brentq(lambda value: ncx2.cdf(chi2.isf(4e-6, 3), 3, value) - missed, 1, 500)
    nominal_m = norm.isf(missed / 2) * np.sqrt(up**2 @ var_m2[:, 0]) + 1.125 * np.abs(up).sum()
    faulted_m = np.max(np.abs(up) * np.sqrt(noncentrality / seen)) + nominal_m
    assert rraim_vpl_m(sky, 300, DEFAULTS) == pytest.approx([faulted_m], rel=1e-6)


def test_a_longer_coast_never_lowers_the_level():
    sky = random_sky(2, [0] * 8, 300)
    levels_m = [channel_vpl_m(sky, DEFAULTS), *(rraim_vpl_m(sky, s, DEFAULTS) for s in (0, 30, 300))]
    assert np.all(np.diff(levels_m, axis=0) > 0)


@pytest.mark.parametrize("seed", range(3))
def test_monte_carlo_rraim_bounds_the_error_under_a_fault(seed):
    # A fault has the chance 0.021 and 0.001 of the risk is set aside for it, less 0.021²/2 for two at once.
    rraim = RraimSettings(fault_rate_per_h=0.036, false_alert=0.01)
    settings = replace(
        DEFAULTS, integrity_risk=0.002, max_bias_m=0.1, clock_ephemeris_sigma_m=0.1, rraim=rraim
    )
    sky, rng = random_sky(seed, [0] * 7), np.random.default_rng(seed)
    code_m2, coast_m2 = range_var_m2(sky, settings), coast_var_m2(sky, 300, rraim)
    up, (geometry, carrier_fit) = textbook(sky, code_m2 + coast_m2)[1][2], textbook(sky, coast_m2)
    whiten = (np.eye(7) - geometry @ carrier_fit) / np.sqrt(coast_m2)
    code_m, carrier_m = (rng.normal(size=(20_000, 7)) * np.sqrt(var[:, 0]) for var in (code_m2, coast_m2))
    error_m, residual = (code_m + carrier_m) @ up + 0.1 * np.abs(up).sum(), carrier_m @ whiten.T
    vpl_m = rraim_vpl_m(sky, 300, settings)[0]

    def worst_share(level_m):
        return max(
            np.mean(
                (np.abs(error_m + fault_m * up[sat]) > level_m)
                & (np.sum((residual + fault_m * whiten[:, sat]) ** 2, axis=1) < chi2.isf(0.01, 3))
            )
            for sat in range(7)
            for fault_m in np.sign(up[sat]) * np.geomspace(0.3, 100, 25)
        )

    assert 0.021 * worst_share(vpl_m) + np.mean(np.abs(error_m) > vpl_m) + 0.021**2 / 2 <= 0.002
    assert 0.021 * worst_share(vpl_m / 2) > 0.001  # the run has the power to catch a level that is too low


@pytest.mark.parametrize("seed", range(3))
def test_monte_carlo_araim_bounds_the_error_under_a_fault(seed):
    araim = AraimSettings(satellite_prior=0.003, false_alert_vertical=0.01, ure_over_ura=1)
    settings = replace(DEFAULTS, integrity_risk=5e-4, max_bias_m=0.1, araim=araim)
    sky, rng = random_sky(seed, [0] * 7), np.random.default_rng(seed)
    var_m2 = range_var_m2(sky, settings)
    up = textbook(sky, var_m2)[1][2]
    separation = np.array([textbook(sky, var_m2, [sat])[1][2] - up for sat in range(7)])
    threshold_m = norm.isf(0.01 / 14) * np.sqrt(separation**2 @ var_m2[:, 0])
    ranges_m = rng.normal(size=(20_000, 7)) * np.sqrt(var_m2[:, 0]) + 0.1 * np.sign(up)
    error_m, apart_m = ranges_m @ up, ranges_m @ separation.T

    def risk(level_m):
        faulted = [
            max(
                np.mean(
                    (np.abs(error_m + fault_m * up[sat]) > level_m)
                    & np.all(np.abs(apart_m + fault_m * separation[:, sat]) < threshold_m, axis=1)
                )
                for fault_m in np.sign(up[sat]) * np.geomspace(1, 200, 25)
            )
            for sat in range(7)
        ]
        return np.mean(np.abs(error_m) > level_m) + 0.003 * sum(faulted) + 21 * 0.003**2

    vpl_m = araim_levels(sky, settings).vpl_m[0]
    assert risk(vpl_m) <= 5e-4 < risk(vpl_m / 2)
