"""Which protections a run's ionospheric grid had: the record of them, and its table in a comparison."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wad.evaluate.results.layout import Summary
from wad.evaluate.results.tables import NO_VALUE, Table
from wad.inputs.files import checksum
from wad.master.ionosphere.protection import Cover, threat_model
from wad.master.ionosphere.settings import IonosphereSettings
from wad.master.ionosphere.threats import read_threat_table

_WITH_DETECTOR = ("planar", "adaptive")


def threat_entries(settings: IonosphereSettings) -> dict[str, Any]:
    """The threat model and its tables, as entries of a run's record."""
    model = threat_model(settings)
    entries: dict[str, Any] = {"threat_model": model.cover.value}
    if model.own_table is not None:
        entries["threat_table"] = _table_entry(model.own_table)
    if model.kriging_table is not None:
        entries["kriging_threat_table"] = _table_entry(model.kriging_table)
    return entries


def protections_table(summaries: Mapping[str, Summary]) -> Table:
    """What was on in each case of a comparison."""
    rows = [[label, *_cells(summary["run"])] for label, summary in summaries.items()]
    protected = {(cover != Cover.NONE.value, monitor) for _, _, monitor, cover, _ in rows}
    note = ""
    if len(protected) > 1:
        note = (
            "The cases differ in their protections, which cost availability. "
            "For like with like, give --protections all or --protections none."
        )
    header = ["Configuration", "Storm detector", "Grid monitor", "Threat model", "Threat table"]
    return Table("Protections", header, rows, labels=len(header), note=note)


def _table_entry(path: Path) -> dict[str, str]:
    return {"label": read_threat_table(path).label, "sha256": checksum(path)}


def _cells(run: Mapping[str, Any]) -> list[str]:
    ionosphere = run["settings"]["ionosphere"]
    integrity = run["settings"]["integrity"]
    has_detector = ionosphere["algorithm"] in _WITH_DETECTOR
    table = run.get("threat_table") or run.get("kriging_threat_table")
    unrecorded = Cover.TABLE if table else Cover.NONE  # in results from when only kriging had a threat model
    return [
        _on_off(ionosphere["storm_detector"]) if has_detector else NO_VALUE,
        _on_off(integrity["monitors"] and integrity["grid_monitor"]),
        run.get("threat_model", unrecorded.value),
        table["label"] if table else NO_VALUE,
    ]


def _on_off(on: bool) -> str:
    return "on" if on else "off"
