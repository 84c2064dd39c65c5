"""The two SBAS services."""

from enum import StrEnum


class Service(StrEnum):
    """By the frequency that carries the messages."""

    L1 = "l1"  # single-frequency GPS, with an ionospheric grid
    L5 = "l5"  # dual-frequency, multi-constellation (DFMC)
