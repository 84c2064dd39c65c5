"""The two editions of the L5 messages. No bit says which one a stream uses."""

from enum import StrEnum


class Edition(StrEnum):
    """They differ in types 32, 37 and 40."""

    FIRST = "first"  # ED-259, which SouthPAN and BDSBAS send and gLAB reads
    A = "a"  # ED-259A
