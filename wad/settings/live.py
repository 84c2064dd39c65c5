"""Parameters of live operation: the table `[live]`."""

from dataclasses import dataclass

from wad_core.checks import require_positive
from wad_core.gnss.arcs import MAX_GAP_S
from wad_core.gnss.time import DAY_S


@dataclass(frozen=True)
class LiveSettings:
    """How long an epoch is awaited is the master station's `[integrity] epoch_wait_s`."""

    interval_s: int = 0  # between the epochs used; 0 takes the interval that most monitors keep
    type_0: bool = False  # mark the broadcast as a test, by type 0 in place of type 2
    lead_s: float = 0.5  # a message is made this long before its second
    keep_recorded_h: float = 48.0  # 0 records nothing
    save_state_s: float = 60.0
    connect_s: float = 15.0  # allowed for a connection, and again for the caster's answer
    silence_s: float = 20.0  # a stream is dead after this, or after 2.5 times its longest recent pause
    first_silence_s: float = 100.0  # the same, until a connection has shown its rhythm; enough for 90 s data
    longest_silence_s: float = 900.0
    reconnect_s: float = 1.0  # the first wait before connecting again; each further one is twice as long
    longest_reconnect_s: float = 128.0
    max_clients: int = 256  # of all outputs together
    request_time_s: float = 10.0  # for a client's first request; also the period of the next two
    max_request_bytes: int = 16_384  # that a client may send in one period
    max_requests: int = 200  # of SISNeT, in one period
    max_backlog_bytes: int = 262_144  # waiting for one client, beyond the system's buffers
    client_silence_s: float = 60.0  # for which a client may neither ask nor take data

    def __post_init__(self) -> None:
        require_positive(self, may_be_zero=("interval_s", "keep_recorded_h"))
        if self.interval_s > MAX_GAP_S:
            raise ValueError(f"interval_s must be at most {MAX_GAP_S:g}")
        if self.lead_s >= 1:
            raise ValueError("lead_s must be below 1")
        if max(self.silence_s, self.first_silence_s) > self.longest_silence_s:
            raise ValueError("silence_s and first_silence_s must be at most longest_silence_s")
        if self.reconnect_s > self.longest_reconnect_s:
            raise ValueError("reconnect_s must be at most longest_reconnect_s")
        if self.client_silence_s > DAY_S:
            raise ValueError(f"client_silence_s must be at most {DAY_S}")
