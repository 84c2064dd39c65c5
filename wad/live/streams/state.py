"""How a connection stands, and why one ended."""

from enum import StrEnum


class StreamState(StrEnum):
    """After any state but the first two, the client waits and then tries again."""

    CONNECTING = "connecting"  # the first attempt is under way
    CONNECTED = "connected"
    SILENT = "silent"  # the connection stood, but nothing came
    REFUSED = "refused"  # the caster wants a login, or another one
    NO_MOUNTPOINT = "no_mountpoint"
    UNREACHABLE = "unreachable"
    UNTRUSTED = "untrusted"  # the certificate did not verify, so nothing was sent
    BROKEN = "broken"  # the reply was an error, or not NTRIP
    CLOSED = "closed"


class Ended(Exception):
    """A connection is over. The sentence is fit for a log or a page."""

    def __init__(self, state: StreamState, sentence: str) -> None:
        super().__init__(sentence)
        self.state = state
        self.sentence = sentence
