"""The satellites as the IGS saw them, brought to the conventions of the broadcast ephemeris."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wad_core.arrays import Floats, concatenate, dot, norm, take
from wad_core.errors import InputError
from wad_core.formats.products import read_antenna_offsets, read_code_biases, read_sp3
from wad_core.gnss.ephemerides import NONE, Ephemerides
from wad_core.gnss.frames import enu_axes
from wad_core.gnss.satellites import GPS
from wad_core.gnss.signals import C_M_S
from wad_core.gnss.time import DAY_S, day_of_year
from wad_core.lagrange import ORBIT_NODES, interpolated

_log = logging.getLogger(__name__)


class PreciseTruth:
    """Truth from SP3 files of one centre, a day each. Between their epochs the clocks are taken as linear."""

    def __init__(
        self,
        orbits: Sequence[Path],
        ephemerides: Ephemerides,
        code_biases: Path | None = None,
        antennas: Path | None = None,
    ) -> None:
        files = sorted(map(read_sp3, orbits), key=lambda file: file.time_s[0])
        joined = concatenate(files)
        if np.any(np.diff(joined.time_s) < 0) or len(set(joined.time_s)) < ORBIT_NODES:
            raise InputError(
                f"{', '.join(map(str, orbits))}: the orbits overlap in time, or are too few. "
                "Give one whole file for each day."
            )
        self._orbits = take(joined, np.unique(joined.time_s, return_index=True)[1])
        self.epochs_s = self._orbits.time_s
        self._ephemerides = ephemerides
        self._bias_m = read_code_biases(code_biases) if code_biases else np.zeros(len(GPS))
        self._offset_m = (
            read_antenna_offsets(antennas, self.epochs_s[0]) if antennas else np.zeros((len(GPS), 3))
        )

    def satellites(self, time_s: Floats) -> tuple[Floats, Floats]:
        """Antenna position (epoch, satellite, 3) and L1 C/A clock with the broadcast TGD; NaN if unknown."""
        centre_m = interpolated(self.epochs_s, self._orbits.ecef_m, time_s, ORBIT_NODES)
        velocity_m_s = (
            interpolated(self.epochs_s, self._orbits.ecef_m, time_s, ORBIT_NODES, later_s=1.0) - centre_m
        )
        relativity_s = -2 * dot(centre_m + velocity_m_s / 2, velocity_m_s) / C_M_S**2
        rows = self._ephemerides.newest(time_s)
        tgd_s = np.where(rows == NONE, np.nan, self._ephemerides.tgd_s[rows])
        clock_s = interpolated(self.epochs_s, self._orbits.clock_s, time_s, 2) + relativity_s
        offset_m = np.einsum("si,esij->esj", self._offset_m, _body_axes(centre_m, time_s))
        return centre_m + offset_m, clock_s - tgd_s + self._bias_m / C_M_S


def precise_truth(
    orbits: Sequence[Path], ephemerides: Ephemerides, code_biases: Path | None, antennas: Path | None
) -> PreciseTruth | None:
    """The truth from whichever files a user gave, with a warning of what the missing ones cost."""
    if not orbits:
        if code_biases or antennas:
            raise InputError(f"{code_biases or antennas}: serves only with true orbits. Give --orbits too.")
        return None
    for path, option in ((code_biases, "--code-biases"), (antennas, "--antennas")):
        if path is None:
            _log.warning("without %s the truth is up to a metre off, which counts against the stream", option)
    return PreciseTruth(orbits, ephemerides, code_biases, antennas)


def _body_axes(ecef_m: Floats, time_s: Floats) -> Floats:
    """Rows x, y and z of the nominal attitude: z to the Earth, and x on the Sun's side. Good to 4°."""
    declination_rad = np.radians(-23.44) * np.cos(2 * np.pi * (day_of_year(time_s) + 10) / 365.25)
    sun = enu_axes(declination_rad, np.pi - 2 * np.pi * (time_s % DAY_S) / DAY_S)[:, None, 2]
    z = -ecef_m / norm(ecef_m)[..., None]
    y = np.cross(z, sun)
    y /= norm(y)[..., None]
    return np.stack([np.cross(y, z), y, z], axis=-2)
