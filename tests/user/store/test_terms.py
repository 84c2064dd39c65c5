"""Degradations and time-outs (DO-229D A.4.5), worked by hand on the streams of tests/user/streams.py.

A message sent at T is complete at T + 1.12 s, and time-outs run from then.
"""

from dataclasses import replace

import numpy as np
import pytest

from tests.user.streams import T0, log_of, schedule, store_of, without
from wad_core.sbas.frames import with_crc
from wad_core.sbas.log import MessageLog
from wad_user.reasons import Reason
from wad_user.receiver.corrections import flt_var_m2, grid_ionosphere
from wad_user.store import MessageStore


def held(store, *seconds, **options):
    """About PRN 3."""
    return store.satellites(T0 + np.array(seconds), sat=[2], **options)


@pytest.mark.parametrize(("root_sum_square", "var_m2"), [(False, 64.0), (True, 16.5)])
def test_every_degradation_enters_sigma_flt(root_sum_square, var_m2):
    # With δUDRE = 2: (3 + 0.5 + 1 + 1.5 + 2)², or 9 + 0.25 + 1 + 2.25 + 4.
    terms_m = {
        "sigma_udre_m": 1.5,
        "eps_fast_m": 0.5,
        "eps_range_rate_m": 1.0,
        "eps_long_term_m": 1.5,
        "eps_en_route_m": 2.0,
    }
    now = replace(
        held(store_of(schedule()), 20),
        root_sum_square=np.array([[root_sum_square]]),
        **{name: np.array([[value]]) for name, value in terms_m.items()},
    )
    assert flt_var_m2(now, np.array([[2.0]])) == pytest.approx(var_m2)


def test_the_uire_is_the_vertical_sigma_times_the_obliquity():
    # The obliquity at 30° is 1 / sqrt(1 - (6378.1363 cos 30° / 6728.1363)²) = 1.7514.
    # GIVEI 9 and 13 s at 0.001 m/s: 0.9249 m.
    north_at_30_deg = np.array([[0, np.sqrt(0.75), 0.5]])
    store = store_of(schedule())
    slant = grid_ionosphere(store, np.array([T0 + 20]), np.radians(42), np.radians(12), north_at_30_deg)
    assert np.sqrt(slant.var_m2) == pytest.approx([1.7514 * 0.9249], abs=2e-4)


def test_without_type_7_a_fast_correction_has_the_shortest_time_out():
    # The last correction is sent at 12, and type 6 keeps its UDREI alive. The worst ai allows 18 s.
    renewals = dict.fromkeys((18, 24, 30), (6, {"iodf": 2, "udrei": 5}))
    store = store_of(without(without(schedule(), 7), 2, 13) | renewals)
    reasons = held(store, 31, 32, precision=False).reason.ravel()
    assert reasons.tolist() == [Reason.USED, Reason.NO_FAST_CORRECTION]


def test_a_frame_with_a_sound_crc_and_no_l1_preamble_is_lost():
    log = log_of(schedule())
    sound = MessageStore()
    sound.feed(log)
    frames = log.frames.copy()
    frames[:, 0] = 0
    store = MessageStore()
    store.feed(MessageLog(log.time_s, log.prn, with_crc(frames)))
    assert (held(sound, 20).reason, held(store, 20).reason) == (Reason.USED, Reason.NO_MESSAGES)
