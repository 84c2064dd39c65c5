"""Type 0, by which a test bed tells safety-of-life receivers not to use it, and any to drop their data."""

from wad_core.sbas.log import MessageLog

_LAST_TWO_BITS = 0b11  # of the second byte: they follow the six bits of the type


def marked_as_test(log: MessageLog) -> MessageLog:
    """With type 0 in place of each type 2, and that message's content. SouthPAN's test signal is so."""
    if not len(log):
        return log
    frames = log.frames.copy()
    frames[log.types == 2, 1] &= _LAST_TWO_BITS
    return MessageLog.sealed(log.time_s, int(log.prn[0]), frames)


def erasing_until(log: MessageLog, last_s: float) -> MessageLog:
    """With an empty type 0 in place of each message up to that second."""
    erasing = log.time_s <= last_s
    if not erasing.any():
        return log
    frames = log.frames.copy()
    frames[erasing] = 0
    return MessageLog.sealed(log.time_s, int(log.prn[0]), frames)
