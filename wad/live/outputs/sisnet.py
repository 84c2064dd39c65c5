"""SISNeT: messages as lines of text, on request or each second, as EGNOS and SouthPAN serve them."""

import re
from collections import defaultdict, deque
from functools import reduce
from operator import xor
from typing import NamedTuple

from wad.live.outputs.clients import Client
from wad.settings.live import LiveSettings
from wad_core.gnss.time import WEEK_S
from wad_core.sbas.log import MessageLog

KEPT_OF_EACH_TYPE = 30

_RUN = re.compile(r"(.)\1{3,}")
_GETMSG = re.compile(rb"GETMSG,(\d{1,2}),(\d{1,4})")
_UNKNOWN = b"*ERR,3,Unknown Message\r\n"
_NOT_AVAILABLE = b"*ERR,7,Requested Data Not Available\r\n"


class Message(NamedTuple):
    """One frame and its T."""

    time_s: int
    frame: bytes

    def line(self, command: str = "MSG") -> bytes:
        """The reply that carries it. The tag is T + 1, when the last bit has left."""
        week, second = divmod(self.time_s + 1, WEEK_S)
        digits = _RUN.sub(_shortened, self.frame.hex().upper())
        return f"*{command},{week},{second},{digits}*{reduce(xor, self.frame):02X}\r\n".encode()


class RecentMessages:
    """The latest messages of each type."""

    def __init__(self) -> None:
        self.latest: Message | None = None
        self._by_type: dict[int, deque[Message]] = defaultdict(lambda: deque(maxlen=KEPT_OF_EACH_TYPE))
        self._summary: bytes | None = None

    def add(self, log: MessageLog) -> None:
        """Take the messages that were just sent."""
        for message_type, message in zip(log.types.tolist(), _messages(log), strict=True):
            self._by_type[message_type].appendleft(message)
            self.latest = message
        self._summary = None

    def of_type(self, message_type: int, age: int) -> Message | None:
        """Age 1 is the type's latest message."""
        kept = self._by_type.get(message_type, ())
        return kept[age - 1] if 1 <= age <= len(kept) else None

    def summary(self) -> bytes:
        """The lines of each type's latest message, oldest first."""
        if self._summary is None:
            latest = sorted(kept[0] for kept in self._by_type.values())
            self._summary = b"".join(message.line() for message in latest)
        return self._summary


class SisnetClient(Client):
    """A session. The service is open: any login is accepted, and none is needed."""

    def __init__(self, crowd: set[Client], settings: LiveSettings, history: RecentMessages) -> None:
        super().__init__(crowd, settings, encoder=None)
        self._history = history
        self._unfinished = b""

    def heard(self, data: bytes) -> None:
        *lines, self._unfinished = (self._unfinished + data).split(b"\n")
        for line in lines:
            if not self.may_request():
                return
            if request := line.strip():
                self.send(self._reply(request))
                self.expect_request(None if self.encoder else self._settings.client_silence_s)
        if len(self._unfinished) > self._settings.max_request_bytes:
            self.drop("its request is too long")

    def _reply(self, request: bytes) -> bytes:
        match request.split(b","):
            case [b"AUTH", _, _, b"q"]:
                return b"*AUTH\r\n" + self._history.summary()
            case [b"AUTH", *_]:
                return b"*AUTH\r\n"
            case [b"START"]:
                self.encoder = message_lines
                return b"*START\r\n"
            case [b"STOP"]:
                self.encoder = None
                return b"*STOP\r\n"
            case [b"MSG"]:
                return self._history.latest.line() if self._history.latest else _NOT_AVAILABLE
            case [b"GETMSG", *_] if numbers := _GETMSG.fullmatch(request):
                message = self._history.of_type(int(numbers[1]), int(numbers[2]))
                return message.line("GETMSG") if message else _NOT_AVAILABLE
            case [b"GPS_IONO"]:  # RTCM 3 does not bring the Klobuchar terms
                return _NOT_AVAILABLE
        return _UNKNOWN


def message_lines(log: MessageLog) -> bytes:
    """A `*MSG` line for each message."""
    return b"".join(message.line() for message in _messages(log))


def _messages(log: MessageLog) -> list[Message]:
    return [Message(int(time_s), bytes(frame)) for time_s, frame in zip(log.time_s, log.frames, strict=True)]


def _shortened(run: re.Match[str]) -> str:
    length = len(run[0])
    return f"{run[1]}|{length:X}" if length < 16 else f"{run[1]}/{length:02X}"
