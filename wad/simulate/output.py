"""A simulation as a folder: `stations.csv`, and a file a day in `obs` (per station), `nav` and `truth`."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from wad.simulate import rinex
from wad.simulate.constellation import SET_PERIOD_S
from wad.simulate.fault_kinds import Fault, LostMessages, WrongCoordinates
from wad.simulate.faults import check_faults, faulted_ephemerides, faulted_observations
from wad.simulate.receiver import SimulatedReceiver
from wad.simulate.truth import writing_truth
from wad.simulate.world import Simulation
from wad_core.arrays import Floats, take
from wad_core.errors import InputError
from wad_core.files import replacing
from wad_core.formats.stations import Station, write_stations
from wad_core.gnss.ephemerides import NONE
from wad_core.gnss.orbits import satellite_state
from wad_core.gnss.signals import C_M_S
from wad_core.gnss.time import DAY_S, to_datetime
from wad_core.progress import Progress, silent

_log = logging.getLogger(__name__)


def write_simulation(
    simulation: Simulation, folder: Path, faults: Sequence[Fault] = (), progress: Progress = silent
) -> list[Path]:
    """Write RINEX 3 and truth, with the faults in both, and return the files."""
    writer = _Writer(simulation, folder, faults)
    days_s = range(int(simulation.start_s // DAY_S) * DAY_S, int(simulation.end_s) + 1, DAY_S)
    files, steps = [folder / "stations.csv"], len(days_s) * len(simulation.stations)
    write_stations(files[0], simulation.stations)
    progress("Simulating", 0.0)
    for day, day_s in enumerate(days_s):
        files += [writer.navigation(day_s), writer.path("truth", "truth", day_s, "npz")]
        with (
            replacing(files[-1]) as scratch,
            writing_truth(scratch, simulation, simulation.fingerprint) as add,
        ):
            writer.satellite_truth(day_s, add)
            for done, station in enumerate(simulation.stations, day * len(simulation.stations) + 1):
                files.append(writer.observations(station, day_s, add))
                progress("Simulating", done / steps)
    _warn_of_leftovers(folder, files)
    return files


class _Writer:
    def __init__(self, simulation: Simulation, folder: Path, faults: Sequence[Fault]) -> None:
        check_faults(
            faults, simulation.stations, simulation.ephemerides, simulation.start_s, simulation.end_s
        )
        for number, fault in enumerate(faults, 1):
            if isinstance(fault, LostMessages | WrongCoordinates):
                raise InputError(
                    f"fault {number}: lost messages and wrong coordinates are not part of simulated RINEX. "
                    "Give them to `wad replay --faults` instead."
                )
        self._simulation, self._folder, self._faults = simulation, folder, faults
        self._on_air = faulted_ephemerides(faults, simulation.ephemerides)
        self._receivers = {
            name: SimulatedReceiver(site, simulation.interval_s) for name, site in simulation.sites.items()
        }

    def path(self, subfolder: str, name: str, day_s: int, ending: str = "rnx") -> Path:
        return self._folder / subfolder / f"{name}-{to_datetime(day_s):%Y-%j}.{ending}"

    def navigation(self, day_s: int) -> Path:
        sets, path = self._on_air, self.path("nav", "gps", day_s)
        rows = np.flatnonzero((sets.transmit_s > day_s - SET_PERIOD_S) & (sets.transmit_s < day_s + DAY_S))
        with replacing(path) as scratch:
            in_order = rows[np.argsort(sets.transmit_s[rows], kind="stable")]
            scratch.write_bytes(rinex.navigation_file(take(sets, in_order)))
        return path

    def observations(self, station: Station, day_s: int, add: Callable[[str, ArrayLike], None]) -> Path:
        simulation, path, delays_m = self._simulation, self.path("obs", station.id, day_s), []
        site = simulation.sites[station.id]
        with replacing(path) as scratch, scratch.open("wb") as file:
            for time_s in simulation.stretches(day_s, day_s + DAY_S):
                rays = site.rays(time_s)
                delays_m.append(rays.spread(rays.delay_m).astype(np.float32))
                sound = self._receivers[station.id].observe(rays)
                observed = faulted_observations(self._faults, simulation.ephemerides, station, sound)
                if not file.tell():
                    first_s = observed.time_s[0] if len(observed) else time_s[0]
                    file.write(
                        rinex.observation_header(station.id, site.ecef_m, simulation.interval_s, first_s)
                    )
                file.write(rinex.observation_records(observed))
        add(f"slant_delay_m/{station.id}", np.concatenate(delays_m))
        return path

    def satellite_truth(self, day_s: int, add: Callable[[str, ArrayLike], None]) -> None:
        pieces = [self._satellites(time_s) for time_s in self._simulation.stretches(day_s, day_s + DAY_S)]
        for name in pieces[0]:
            add(name, np.concatenate([piece[name] for piece in pieces]))

    def _satellites(self, time_s: Floats) -> dict[str, ArrayLike]:
        ecef_m, clock_s = self._simulation.satellites(time_s)
        for fault in self._faults:
            clock_s -= fault.clock_error_m(time_s) / C_M_S
        rows = self._on_air.newest(time_s)
        told_ecef_m, told_clock_s = satellite_state(self._on_air, rows, time_s[:, None])
        return {
            "time_s": time_s,
            "sat_ecef_m": ecef_m,
            "sat_clock_s": clock_s,
            "iode": np.where(rows == NONE, -1, self._on_air.iode[rows]).astype(np.int16),
            "orbit_error_m": (ecef_m - told_ecef_m).astype(np.float32),
            "clock_error_m": (C_M_S * (clock_s - told_clock_s)).astype(np.float32),
        }


def _warn_of_leftovers(folder: Path, files: Sequence[Path]) -> None:
    others = sorted(
        {path for name in ("obs", "nav", "truth") for path in (folder / name).glob("*")} - {*files}
    )
    if others:
        _log.warning(
            "%s also holds %d files from elsewhere, such as %s. A replay would read them too.",
            *(folder, len(others), others[0].relative_to(folder)),
        )
