"""A dataset served as RTCM 3 streams, as if its stations were sending now."""

from wad.live.play.player import Player, play

__all__ = ["Player", "play"]
