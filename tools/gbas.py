"""Regenerate the figures and tables of docs/gbas.md: `python -m tools.gbas`."""

import shutil
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from tools.docs import REAL_DAY, ROOT, SHARED_DATA, replace_block
from wad.evaluate.results.tables import Table, number
from wad.inputs.dataset import open_dataset
from wad.plotting.style import BLACK, new_figure, save_figure, styled
from wad.settings.gbas import GbasSettings
from wad.simulate.scenario import Front, load_scenario
from wad.simulate.world import Simulation
from wad.studies.gbas import output, study
from wad.studies.gbas.figures import KIND_COLOURS
from wad.studies.gbas.tracking import tracks
from wad_core.arrays import Floats
from wad_core.formats.stations import Station
from wad_core.gnss.frames import geodetic_to_ecef
from wad_core.gnss.time import parse_iso
from wad_user.dual_frequency.smoothing import Smoothing

PAGE, FIGURES = "docs/gbas.md", ROOT / "docs" / "figures"
SETTINGS = GbasSettings()
FRONT = Front(slope_mm_km=300, width_km=100, speed_m_s=100, azimuth_deg=180, arrival_s=2700)
PAIR = (  # the aircraft is 10 km north, so the front reaches it first
    Station("GND", "monitor", geodetic_to_ecef(np.radians(36.0), np.radians(140.0), 50.0)),
    Station("AIR", "user", geodetic_to_ecef(np.radians(36.09), np.radians(140.0), 50.0)),
)


@dataclass(frozen=True)
class Passage:
    """The pair under one sky. Ranges are the aircraft's less the ground's, (epoch, satellite)."""

    time_s: Floats
    delay_m: Floats  # the true ionospheric delay
    range_m: dict[Smoothing, Floats]
    emulation: study.Emulation


def passage(front: Front) -> Passage:
    """Eighty simulated minutes at 2 s. Whatever the front, the noise is the same."""
    world = Simulation(PAIR, replace(load_scenario("quiet"), front=front), parse_iso("2024-03-20"), 4800, 2)
    dataset, time_s = world.dataset(), np.concatenate(list(world.stretches()))
    ground, air = (list(tracks(dataset, station.id, SETTINGS)) for station in PAIR)
    range_m = {}
    for kind in Smoothing:
        ground_m, air_m = (
            np.concatenate(
                [np.where(track.usable, track.ranges[kind].range_m, np.nan) for track in stretches]
            )
            for stretches in (ground, air)
        )
        range_m[kind] = air_m - ground_m
    delay_m = world.slant_delay_m("AIR", time_s) - world.slant_delay_m("GND", time_s)
    emulation = study.emulate(dataset, PAIR, study.model_stations(dataset, PAIR, SETTINGS), SETTINGS)
    return Passage(time_s - time_s[0], delay_m, range_m, emulation)


@styled
def _front_figure(calm: Passage, crossed: Passage) -> Figure:
    figure = new_figure(7.0, 5.0)
    ranges, heights = figure.subplots(2, sharex=True)
    minutes, spatial_m = calm.time_s / 60, crossed.delay_m - calm.delay_m
    added_m = {kind: crossed.range_m[kind] - calm.range_m[kind] for kind in Smoothing}
    whole = np.isfinite(added_m[Smoothing.DFREE][minutes > 5]).all(axis=0) & (spatial_m[0] == 0)
    satellite = np.where(whole, np.abs(spatial_m).max(axis=0), 0).argmax()
    for kind, colour in KIND_COLOURS.items():
        ranges.plot(minutes, added_m[kind][:, satellite], color=colour, linewidth=1.5, label=kind.label)
        heights.plot(minutes, crossed.emulation.positions[kind].error_enu_m[:, 2], color=colour)
    ranges.plot(minutes, spatial_m[:, satellite], ":", color=BLACK, label="True difference in delay")
    ranges.set(
        title=f"What a simulated front adds to the corrected range of G{satellite + 1:02d}",
        ylabel="Range (m)",
    )
    heights.set(title="Vertical error", ylabel="Up (m)", xlabel="Minutes", xlim=(0, minutes[-1]))
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def _front_table(calm: Passage, crossed: Passage) -> Table:
    spatial_m, rows = crossed.delay_m - calm.delay_m, []
    for kind in Smoothing:
        added_m = crossed.range_m[kind] - calm.range_m[kind]
        beyond_m = number(np.nanmax(np.abs(added_m - spatial_m))) if kind is not Smoothing.IFREE else "-"
        before, during = (
            study.statistics(sky.emulation.positions[kind], SETTINGS) for sky in (calm, crossed)
        )
        errors = [
            number(before["vertical_max_m"]),
            number(during["vertical_max_m"]),
            str(during["violations"]),
        ]
        rows.append([kind.label, number(np.nanmax(np.abs(added_m))), beyond_m, *errors])
    header = [
        "Added range error (m)",
        "Beyond the spatial difference (m)",
        "V error, calm (m)",
        "V error, front (m)",
    ]
    return Table("", ["Smoothing", *header, "Epochs above VPL"], rows)


def main() -> None:
    """Run the real pair, the real stations and the simulated front."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder)
        dataset = open_dataset([SHARED_DATA / "geonet-pair-2005-092"])
        summary = output.run_study(dataset, study.choose_pair(dataset, None, None), SETTINGS, out)
        replace_block(PAGE, "pair", Table("", *output.pair_table(summary)).markdown())
        network = output.run_study(open_dataset([REAL_DAY], REAL_DAY / "stations.csv"), None, SETTINGS, out)
        network["stations"] |= summary["stations"]
        replace_block(PAGE, "stations", Table("", *output.model_table(network)).markdown())
        FIGURES.mkdir(exist_ok=True)
        shutil.copyfile(out / "model-BRUX.png", FIGURES / "gbas-model.png")
    calm, crossed = passage(Front()), passage(FRONT)
    replace_block(PAGE, "front", _front_table(calm, crossed).markdown())
    save_figure(_front_figure(calm, crossed), FIGURES / "gbas-front.png", dpi=130)


if __name__ == "__main__":
    main()
