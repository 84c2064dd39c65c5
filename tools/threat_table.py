"""Rebuild data/threat-table.toml from simulated days: python -m tools.threat_table."""

from collections.abc import Sequence

import numpy as np

from tools.docs import ROOT, replace_block
from wad.evaluate.threat.model import survey_network, tabulate
from wad.evaluate.threat.survey import ThreatSurvey
from wad.inputs.stations import load_stations
from wad.master.ionosphere.threats import write_threat_table
from wad.master.settings import MasterSettings
from wad.simulate.scenario import load_scenario
from wad.simulate.world import Simulation
from wad_core.formats.stations import Station
from wad_core.gnss.frames import geodetic_to_ecef
from wad_core.gnss.time import parse_iso

# Made-up networks, as latitude and longitude in degrees.
NETWORKS: dict[str, list[tuple[float, float]]] = {
    "europe": [(48, -4), (51, 4), (42, 12), (60, 10), (38, 24), (37, -6), (47, 8), (52, 21)],
    "small": [(40, -105), (42, -102), (39, -101), (40.5, -103)],
    "america": [
        (47, -122),
        (35, -118),
        (41, -112),
        (35, -107),
        (39, -95),
        (30, -95),
        (42, -88),
        (34, -84),
        (39, -77),
    ],
    "australia": [(-34, 151), (-38, 145), (-35, 139), (-27, 153), (-31, 146), (-43, 147)],
    "brazil": [(-23, -43), (-16, -48), (-8, -35), (-25, -49), (-13, -38), (-20, -44), (-20, -55)],
    "india": [(13, 78), (19, 73), (23, 88), (29, 77), (17, 78), (8, 77), (23, 77)],
}
# Network, scenario and seeds. The figures in the manual use other seeds.
DAYS = [
    ("geonet", "storm", (201, 202, 203, 204)),
    ("geonet", "equatorial", (205, 206, 207)),
    ("europe", "storm", (208, 209)),
    ("small", "storm", (210, 211, 212)),
    ("america", "storm", (213, 214)),
    ("australia", "storm", (215, 216)),
    ("brazil", "equatorial", (217, 218)),
    ("india", "equatorial", (219, 220)),
]


def placed(places_deg: Sequence[tuple[float, float]]) -> list[Station]:
    """Monitors at these latitudes and longitudes."""
    return [
        Station(f"S{number:03}", "monitor", geodetic_to_ecef(np.radians(lat_deg), np.radians(lon_deg), 100.0))
        for number, (lat_deg, lon_deg) in enumerate(places_deg)
    ]


def simulation(network: str, scenario: str, seed: int) -> Simulation:
    """One day. The seed also picks the month, and so the season and the satellites' places."""
    stations = placed(NETWORKS[network]) if network in NETWORKS else load_stations(network)
    return Simulation(stations, load_scenario(scenario), parse_iso(f"2024-{seed % 12 + 1:02}-15"), seed=seed)


def main() -> None:
    settings = MasterSettings()
    survey = ThreatSurvey(settings.ionosphere)
    for network, scenario, seeds in DAYS:
        for seed in seeds:
            note = f"network {network}, scenario {scenario}, seed {seed}"
            print(note, flush=True)
            survey_network(survey, simulation(network, scenario, seed).dataset(), settings, note)
    networks = len({network for network, _, _ in DAYS})
    table = survey.table(f"default: SIMULATED storm and equatorial days over {networks} networks")
    write_threat_table(ROOT / "data" / "threat-table.toml", table)
    replace_block("docs/ionosphere.md", "threat-table", tabulate(table).markdown())


if __name__ == "__main__":
    main()
