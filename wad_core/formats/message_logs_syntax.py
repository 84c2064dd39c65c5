"""The text of the message log formats: ESA's EMS, plain or multi-band, RTKLIB's .sbs, and RINEX-B."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wad_core.arrays import Bools, Ints
from wad_core.gnss.time import DAY_S, WEEK_S, from_datetime64, to_datetime64
from wad_core.sbas.frames import COVERED_BYTES, FRAME_BYTES
from wad_core.sbas.log import MessageLog
from wad_core.sbas.service import Service

NumberedLines = Iterable[tuple[int, str]]

_LONGEST_RECORD = 4096  # characters; RINEX-B allows 999 bytes, which take three each


class Syntax(NamedTuple):
    """One format. A record is a line, or in RINEX-B the lines of one message joined."""

    record: re.Pattern[str]  # groups: whole numbers, and hexadecimal bytes
    n_numbers: int
    n_bytes: int
    identify: Callable[[Ints], tuple[Ints, Ints, Bools]]  # numbers -> T, PRN, and whether the time exists
    header: bytes
    text: Callable[[MessageLog], bytes]
    names_band: bool = False


def _calendar_seconds(numbers: Ints) -> tuple[Ints, Bools]:
    year, month, day, hour, minute, second = numbers.T
    months = ((year + 20) % 100 + 10) * 12 + month - 1  # two-digit years run from 1980 to 2079
    first, following = (from_datetime64((months + k).astype("datetime64[M]")) for k in (0, 1))
    time_s = first.astype(np.int64) + (day - 1) * DAY_S + hour * 3600 + minute * 60 + second
    in_month = (month >= 1) & (month <= 12) & (day >= 1) & (time_s < following)
    return time_s, in_month & (hour < 24) & (minute < 60) & (second < 60)


def _identify_ems(numbers: Ints) -> tuple[Ints, Ints, Bools]:
    tag_s, exists = _calendar_seconds(numbers[:, 1:7])
    return tag_s - 1, numbers[:, 0], exists  # tagged with the second in which the last bit arrives


def _identify_sbs(numbers: Ints) -> tuple[Ints, Ints, Bools]:
    return numbers[:, 0] * WEEK_S + numbers[:, 1], numbers[:, 2], numbers[:, 1] < WEEK_S


def _identify_rinex(numbers: Ints) -> tuple[Ints, Ints, Bools]:
    tag_s, exists = _calendar_seconds(numbers[:, 1:7])
    return tag_s, numbers[:, 0], exists


def rinex_records(lines: NumberedLines) -> Iterator[tuple[int, str]]:
    """The records that follow a RINEX-B header, each with the number of its first line."""
    start, record = 0, ""
    for number, line in lines:
        if 0 < len(record) < _LONGEST_RECORD and line[0].isspace():
            record += line
            continue
        if record:
            yield start, record
        start, record = number, line
    if record:
        yield start, record


Columns = NDArray[np.uint8]  # (message, character); a zero byte is dropped from the text


def _decimal(values: Ints, width: int, fill: str = "0") -> Columns:
    powers = 10 ** np.arange(width - 1, -1, -1)
    leading = (values[:, None] < powers) & (powers > 1)
    return np.where(leading, ord(fill), values[:, None] // powers % 10 + ord("0")).astype(np.uint8)


def _hexadecimal(frames: NDArray[np.uint8], spaced: bool = False) -> Columns:
    digits = frames.tobytes().hex(" ") + " " if spaced else frames.tobytes().hex()
    columns = np.frombuffer(digits.upper().encode(), np.uint8).reshape(len(frames), -1)
    return columns[:, :-1] if spaced else columns


def _calendar(time_s: Ints) -> Iterator[Columns | bytes]:
    moments = to_datetime64(time_s)
    months = moments.astype("datetime64[M]")
    day = (moments.astype("datetime64[D]") - months).astype(np.int64) + 1
    year, month = np.divmod(months.astype(np.int64), 12)
    for values in ((year + 70) % 100, month + 1, day, time_s // 3600 % 24, time_s // 60 % 60, time_s % 60):
        yield b" "
        yield _decimal(values, 2)


def _join(n: int, *parts: Columns | bytes) -> bytes:
    columns = [np.tile(np.frombuffer(p, np.uint8), (n, 1)) if isinstance(p, bytes) else p for p in parts]
    return np.hstack(columns).tobytes().replace(b"\0", b"")


def _ems_text(log: MessageLog) -> bytes:
    head = _decimal(log.prn, 3), *_calendar(log.time_s + 1)
    return _join(len(log), *head, b" ", _decimal(log.types, 2, "\0"), b" ", _hexadecimal(log.frames), b"\n")


def _sbs_text(log: MessageLog) -> bytes:
    body = log.frames[:, :COVERED_BYTES].copy()
    body[:, -1] &= 0xC0
    numbers = (log.time_s // WEEK_S, 4), (log.time_s % WEEK_S, 6), (log.prn, 3), (log.types, 2)
    head = [part for values, width in numbers for part in (_decimal(values, width, " "), b" ")]
    return _join(len(log), *head, b": ", _hexadecimal(body), b"\n")


def _rinex_text(log: MessageLog) -> bytes:
    first = (
        _decimal(log.prn, 3),
        *_calendar(log.time_s),
        f".1  {log.service.name}    32     0   SBA\n".encode(),
    )
    second = _decimal(log.types, 3, " "), b"    ", _hexadecimal(log.frames[:, :18], spaced=True), b"\n"
    return _join(len(log), *first, *second, b" " * 7, _hexadecimal(log.frames[:, 18:], spaced=True), b"\n")


_RINEX_HEADER = "".join(
    f"{content:60}{label:20}\n"
    for content, label in (
        ("     2.10           B SBAS DATA", "RINEX VERSION / TYPE"),
        ("wad", "PGM / RUN BY / DATE"),  # no date, so that the same messages give the same bytes
        ("", "END OF HEADER"),
    )
).encode()

_HEX = "[0-9A-Fa-f]"
EMS = Syntax(
    re.compile(rf"\s*(\d{{3}}(?:\s+\d\d?){{7}})\s+({_HEX}{{64}})\s*", re.ASCII),
    n_numbers=8,
    n_bytes=FRAME_BYTES,
    identify=_identify_ems,
    header=b"",
    text=_ems_text,
)
SBS = Syntax(
    re.compile(rf"\s*(\d{{1,4}}\s+\d{{1,6}}\s+\d{{3}}\s+\d\d?)\s*:\s*({_HEX}{{58}})\s*", re.ASCII),
    n_numbers=4,
    n_bytes=COVERED_BYTES,
    identify=_identify_sbs,
    header=b"",
    text=_sbs_text,
)


def _rinex_b(service: Service) -> Syntax:
    first_line = rf"(\d{{3}}(?: +\d\d?){{6}})\.\d+ +{service.name} .*\n"
    payload = rf"\s*\d\d?((?:\s+{_HEX}{{2}}){{32}})(?:\s+{_HEX}{{2}})*\s*"
    return Syntax(
        re.compile(first_line + payload, re.ASCII),
        n_numbers=7,
        n_bytes=FRAME_BYTES,
        identify=_identify_rinex,
        header=_RINEX_HEADER,
        text=_rinex_text,
        names_band=True,
    )


def _multi_band_ems(service: Service) -> Syntax:
    """EMS with a fraction of the second, the band and the length. It is written back as plain EMS."""
    tag = r"\s*(\d{3}(?:\s+\d\d?){6})\.\d+"
    record = re.compile(rf"{tag}\s+{service.name}\s+{_HEX}{{4}}\s+\d\d?\s+({_HEX}{{64}})\s*", re.ASCII)
    return EMS._replace(record=record, n_numbers=7, names_band=True)


RINEX_B_OF = {service: _rinex_b(service) for service in Service}
MULTI_BAND_EMS_OF = {service: _multi_band_ems(service) for service in Service}
RINEX_B = RINEX_B_OF[Service.L1]  # either one writes the band of the log that it is given
