"""Choosing one GEO in a log that may hold several."""

import logging

import numpy as np

from wad_core.errors import InputError
from wad_core.sbas.log import MessageLog


def choose_geo(log: MessageLog, prn: int = 0, source: str = "the message log") -> MessageLog:
    """The messages of GEO `prn`. With 0: of the GEO that sent most, preferring one that sends no type 0."""
    present = np.unique(log.prn).tolist()
    listed = ", ".join(map(str, present)) or "none"
    if not present or (prn and prn not in present):
        wanted = f" from PRN {prn}" if prn else ""
        raise InputError(f"{source}: has no message{wanted}. Choose among its GEOs: {listed}.")
    if not prn:
        prn = max(present, key=lambda geo: _merit(log.of_geo(geo)))
        if len(present) > 1:
            logging.getLogger(__name__).warning(
                f"{source}: holds GEOs {listed}; using {prn}. Choose with --geo."
            )
    return log.of_geo(prn)


def _merit(log: MessageLog) -> tuple[bool, int]:
    return not np.any(log.types == 0), len(log)
