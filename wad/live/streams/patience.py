"""How long to wait for a stream's data, and how long before connecting again. Times are monotonic."""

from collections import deque

from wad.settings.live import LiveSettings

_PAUSES_ALLOWED = 2.5  # one lost epoch is no silence
_ARRIVALS_TO_LEARN = 6
_ARRIVALS_PER_SILENCE = 40  # bytes closer together than silence_s / 40 are one arrival
_LONGEST_SILENCES_REMEMBERED = 4
_STEADY_WAITS = 10  # data must flow for this many times reconnect_s
_REFUSED_WAITS = 16  # casters ban those who keep trying a wrong login


class SilenceLimit:
    """Learns a stream's pauses, so that 1 s data are soon missed, and 90 s data or ephemerides are not."""

    def __init__(self, settings: LiveSettings) -> None:
        self._settings = settings
        self._pauses: deque[tuple[float, float]] = deque()  # (end, length); each longer than all later ones
        self._arrivals = 0
        self._arrival_s = -float("inf")

    @property
    def limit_s(self) -> float:
        """How long the next pause may last."""
        settings = self._settings
        least_s = settings.silence_s
        if self._arrivals < _ARRIVALS_TO_LEARN:
            least_s = max(least_s, settings.first_silence_s)
        longest_pause_s = self._pauses[0][1] if self._pauses else 0.0
        return min(max(least_s, _PAUSES_ALLOWED * longest_pause_s), settings.longest_silence_s)

    def connected(self) -> None:
        """A new connection has yet to show its rhythm."""
        self._arrivals = 0

    def paused(self, length_s: float, now_s: float) -> None:
        """A pause has ended, in data or at the limit. The latter counts too: the stream may be sparse."""
        if now_s - self._arrival_s >= self._settings.silence_s / _ARRIVALS_PER_SILENCE:
            self._arrivals += 1
            self._arrival_s = now_s
        forgotten_s = now_s - _LONGEST_SILENCES_REMEMBERED * self._settings.longest_silence_s
        while self._pauses and self._pauses[0][0] < forgotten_s:
            self._pauses.popleft()
        if _PAUSES_ALLOWED * length_s > self._settings.silence_s:
            while self._pauses and self._pauses[-1][1] <= length_s:
                self._pauses.pop()
            self._pauses.append((now_s, length_s))


class BackOff:
    """Waits that double, as those of BKG's client do."""

    def __init__(self, settings: LiveSettings) -> None:
        self._settings = settings
        self._wait_s = 0.0

    def next_wait_s(self, flowed_s: float, refused: bool) -> float:
        """The wait after a connection whose first and last data lay `flowed_s` apart.

        A caster that accepts, sends a little and hangs up is not served faster than one that is down.
        """
        first_s = self._settings.reconnect_s
        if flowed_s >= _STEADY_WAITS * first_s:
            self._wait_s = 0.0
        least_s = _REFUSED_WAITS * first_s if refused else first_s
        self._wait_s = min(max(2 * self._wait_s, least_s), self._settings.longest_reconnect_s)
        return self._wait_s
