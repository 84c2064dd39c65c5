"""From observations and a message store to corrected ranges, a position and protection levels."""

from wad_user.receiver.receiver import Receiver, levels_at

__all__ = ["Receiver", "levels_at"]
