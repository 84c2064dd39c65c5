"""What was found in one log of messages, whatever its format."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wad_core.arrays import Bools, take
from wad_core.errors import InputError
from wad_core.formats.rinex.epochs import misdated
from wad_core.sbas.headers import FRAME_STARTS
from wad_core.sbas.log import MessageLog

_NEAR_S = 10
_MOST = 0.9  # the share of a file's frames that shows a convention rather than damage
_L1_ONLY_STARTS = (0x53, 0xC6)  # two of L1's three preambles; on L5 they would begin unassigned types
_L1_ONLY_SHARE = 0.25  # of a GEO's frames; an L1 stream has two thirds


class NoMessages(InputError):
    """A file holds no message of the wanted service. That ends a run if the file was asked for by name."""

    def __init__(self, name: str, cause: str, remedy: str) -> None:
        super().__init__(f"{name}: {cause}. {remedy}")
        self.name = name
        self.cause = cause

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        return InputError, (str(self),)  # so that it can pass between processes


class OtherService(NoMessages):
    """A sound log, but of the service that was not asked for."""


class OnlyL5(OtherService):
    """A log of L5, read as L1."""

    def __init__(self, name: str) -> None:
        remedy = "Give an L1 log, or add --service l5 to wad decode, check or convert."
        super().__init__(name, "holds L5 (dual-frequency) messages, not L1", remedy)


class OnlyL1(OtherService):
    """A log of L1, read as L5."""

    def __init__(self, name: str) -> None:
        super().__init__(name, "holds L1 messages, not L5", "Give an L5 log, or use --service l1.")


@dataclass(frozen=True)
class LogFile:
    """Everything found in a file."""

    log: MessageLog  # in time order; frames that fail their CRC are still here
    corrupt_lines: list[int]
    out_of_order: MessageLog  # the messages that followed a later one of their GEO
    misdated: Bools  # of `log`: single messages whose time tag, which no CRC covers, must be damaged
    cut_short: bool  # the compressed data end early or are damaged
    damage: tuple[str, ...] = ()  # any other, in words
    name: str = ""  # the path, then the name within each archive
    path: Path | None = None  # None for several files read as one


def in_time_order(log: MessageLog, corrupt_lines: Sequence[int] = (), damage: Sequence[str] = ()) -> LogFile:
    """Sort messages that are in the order of their file, and note those that were out of place."""
    by_geo = take(log, np.argsort(log.prn, kind="stable"))
    backwards = np.flatnonzero((np.diff(by_geo.time_s) < 0) & (np.diff(by_geo.prn) == 0)) + 1
    backwards = backwards[np.argsort(by_geo.time_s[backwards], kind="stable")]
    order = np.argsort(log.time_s, kind="stable")
    return LogFile(
        log=take(log, order),
        corrupt_lines=sorted(corrupt_lines),
        out_of_order=take(by_geo, backwards),
        misdated=_misdated(log)[order],
        cut_short=False,
        damage=tuple(damage),
    )


def preamble_shift_s(log: MessageLog) -> int:
    """The second to add to the times so that most preambles fit them; 0 if they do, or if none helps."""
    for shift_s in (-1, 1):
        fitting = FRAME_STARTS[log.service].fits(log.frames, log.time_s + shift_s)
        if len(log) and fitting.mean() >= _MOST:
            return shift_s
    return 0


def without_l1_format(log: MessageLog, name: str, band_is_named: bool) -> MessageLog:
    """A log read as L5, without the GEOs whose frames are in L1's format. Some send those on L5 too."""
    l1_only = np.isin(log.frames[:, 0], _L1_ONLY_STARTS)
    geos = np.unique(log.prn).tolist()
    foreign = [prn for prn in geos if l1_only[log.prn == prn].mean() > _L1_ONLY_SHARE]
    if not foreign:
        return log
    cause = f"the frames of PRN {', '.join(map(str, foreign))} are in the format of L1"
    if foreign != geos:
        logging.getLogger(__name__).warning(f"{name}: {cause}; passed over.")
        return take(log, ~np.isin(log.prn, foreign))
    if band_is_named:
        raise NoMessages(name, f"{cause}, though marked L5", "Give the log of a dual-frequency service.")
    raise OnlyL1(name)


def _misdated(log: MessageLog) -> Bools:
    """Messages dated far from their neighbours in the file, unless they fill a hole elsewhere."""
    wrong = np.zeros(len(log), bool)
    for prn in np.unique(log.prn):
        rows = np.flatnonzero(log.prn == prn)
        time_s = log.time_s[rows]
        odd, sorted_s = np.flatnonzero(misdated(time_s.astype(float))), np.sort(time_s)
        same, near = (
            np.searchsorted(sorted_s, time_s[odd] + within_s, "right")
            - np.searchsorted(sorted_s, time_s[odd] - within_s)
            for within_s in (0, _NEAR_S)
        )
        wrong[rows[odd]] = (same > 1) | (near == 1)
    return wrong
