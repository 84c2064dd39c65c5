"""Protection levels and the user's own error budget, against values worked by hand (DO-229D Appendix J)."""

import numpy as np
import pytest

from wad_user.protection import protection_levels, weighted_fit


def zenith_and_ring():
    """Unit vectors: one satellite overhead, and four at 30° to the north, east, south and west."""
    cos_30 = np.sqrt(0.75)
    ring = [[0, cos_30, 0.5], [cos_30, 0, 0.5], [0, -cos_30, 0.5], [-cos_30, 0, 0.5]]
    return np.array([[0, 0, 1.0], *ring])


def test_levels_of_a_zenith_satellite_and_a_ring():
    # Height = (ring mean - zenith range) / (1 - sin 30°), so its variance is (1/4 + 1) * 4 = 5 m².
    # East = (west range - east range) / (2 cos 30°), so its variance is 2 / 3 m², and north's too.
    fit = weighted_fit(zenith_and_ring(), np.ones(5))
    hpl_m, vpl_m = protection_levels(fit)
    assert vpl_m == pytest.approx(11.9182, abs=1e-4)  # 5.33 * 2.23607
    assert hpl_m == pytest.approx(4.8990, abs=1e-4)  # 6.0 * 0.81650
    assert protection_levels(fit, precision=False)[0] == pytest.approx(5.0459, abs=1e-4)  # 6.18 * 0.81650
