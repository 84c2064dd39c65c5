"""The limits on silence and the waits between attempts, at their defaults, on a made-up clock."""

import pytest

from wad.live.streams.patience import BackOff, SilenceLimit
from wad.settings.live import LiveSettings


def hear(silence, pauses_s, now_s=0.0):
    """Go through the pauses; return the time, and how many of them outlasted the limit."""
    cut_off = 0
    for pause_s in pauses_s:
        now_s += pause_s
        limit_s = silence.limit_s
        silence.paused(min(pause_s, limit_s), now_s)
        if pause_s > limit_s:
            cut_off += 1
            silence.connected()
    return now_s, cut_off


@pytest.mark.parametrize(("interval_s", "limit_s"), [(1, 20), (30, 75), (90, 225)])
def test_the_limit_follows_the_stream_s_interval(interval_s, limit_s):
    silence = SilenceLimit(LiveSettings())
    greeting_s = [0.001] * 30
    assert hear(silence, [*greeting_s, 0.7, *[interval_s, 0.01, 0.01] * 10, 0.01])[1] == 0
    assert silence.limit_s == limit_s


def test_a_sparse_stream_of_ephemerides_is_soon_left_in_peace():
    silence = SilenceLimit(LiveSettings())
    round_s = [*[1] * 32, 600]
    now_s, cut_off = hear(silence, round_s * 4)
    assert cut_off == 4  # at 20, 50, 125 and 312 s
    assert hear(silence, round_s * 50, now_s)[1] == 0
    assert silence.limit_s == 900


def test_an_outage_is_forgotten_after_an_hour():
    silence = SilenceLimit(LiveSettings())
    now_s, _ = hear(silence, [*[1] * 10, 500, *[1] * 3500])
    assert silence.limit_s == 50
    hear(silence, [1] * 200, now_s)
    assert silence.limit_s == 20


def test_waits_double_until_data_have_flowed_for_ten_seconds():
    back_off = BackOff(LiveSettings())
    waits_s = [back_off.next_wait_s(flowed_s, False) for flowed_s in [0, 0, 9, 0, 0, 0, 0, 0, 0, 10, 0]]
    assert waits_s == [1, 2, 4, 8, 16, 32, 64, 128, 128, 1, 2]


def test_a_refused_login_is_not_tried_again_at_once():
    back_off = BackOff(LiveSettings())
    assert [back_off.next_wait_s(0, True) for _ in range(3)] == [16, 32, 64]
