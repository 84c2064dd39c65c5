"""GPS observations as arrays: one station's, and a network's on a common grid of epochs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wad_core.arrays import Bools, Floats
from wad_core.descriptions import counted, listed, spanned
from wad_core.errors import InputError
from wad_core.gnss.satellites import GPS, SatelliteAxis
from wad_core.gnss.signals import L1_L2, SignalPair


@dataclass(frozen=True)
class Observations:
    """A stretch of one station's epochs. Signals are (epoch, satellite, band: L1, L2, L5), NaN if absent."""

    time_s: Floats  # the receiver's time tags, strictly increasing, in GPS seconds
    code_m: Floats
    carrier_m: Floats
    lost_lock: Bools  # the carrier may have slipped since the previous epoch
    snr_dbhz: NDArray[np.float32]
    antenna_enu_m: Floats  # (epoch, 3): from the marker to the antenna reference point

    def __len__(self) -> int:
        return len(self.time_s)

    def __repr__(self) -> str:
        return f"<Observations: {counted(len(self), 'epoch')}{spanned(self.time_s)}>"


@dataclass(frozen=True)
class NetworkBlock:
    """Several stations at evenly spaced epochs. Signals are (epoch, station, satellite, band of the pair)."""

    time_s: Floats  # whole GPS seconds
    tag_offset_s: Floats  # (epoch, station): the station's own tag minus time_s, at most 0.5; 0 if absent
    code_m: Floats
    carrier_m: Floats
    lost_lock: Bools
    antenna_ecef_m: Floats  # (epoch, station, 3), always finite
    station_ids: tuple[str, ...] = ()  # along the station axis; without them, the master station's order
    satellites: SatelliteAxis = GPS
    signals: SignalPair = L1_L2

    def __len__(self) -> int:
        return len(self.time_s)

    def require(self, satellites: SatelliteAxis, signals: SignalPair) -> None:
        """Raise InputError unless the block is on that satellite axis and holds that pair of signals."""
        if self.satellites != satellites:
            raise InputError(
                f"a block holds the satellites {self.satellites}, but {satellites} are expected."
            )
        if self.signals != signals:
            raise InputError(f"a block holds the signals {self.signals}, but {signals} are expected.")
        for name in ("code_m", "carrier_m", "lost_lock"):
            shape = getattr(self, name).shape
            if shape[2:] != (len(satellites), 2):
                raise InputError(
                    f"a block's {name} has the shape {shape}, but {satellites} on {signals} need "
                    f"(epoch, station, {len(satellites)}, 2)."
                )

    def __repr__(self) -> str:
        stations = counted(self.code_m.shape[1], "station")
        if self.station_ids:
            stations = listed(self.station_ids, "station")
        return f"<NetworkBlock: {counted(len(self), 'epoch')} of {stations}{spanned(self.time_s)}>"
