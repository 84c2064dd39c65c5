"""Risk inputs from the overbounds that `wad audit` measured on a replay."""

import json
import logging
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wad.master.monitors.code_carrier import undetected_var_m2
from wad.master.settings import IntegritySettings
from wad.studies.risk.inputs import Give, IndexedOverbound, MonitorRow, RiskInputs
from wad_core.errors import InputError
from wad_core.formats.text import read_text
from wad_core.sbas.indicators import UDRE_VAR_M2

_AUDIT_FILE, _AUDIT_VERSION = "audit.json", 1
_REMEDY = f"Give the {_AUDIT_FILE} that wad audit wrote."

_log = logging.getLogger(__name__)


def audit_path(path: Path) -> Path:
    """The audit's file, given it or its folder."""
    return path / _AUDIT_FILE if path.is_dir() else path


def with_measured(
    inputs: RiskInputs, master: IntegritySettings, nominal: Path, storm: Path | None = None
) -> RiskInputs:
    """The inputs for wad's own broadcast: the audits' overbounds, its own monitors, and no GEO to range on.

    Without an audit of a storm, each storm overbound is the larger of the measured and the inputs' largest.
    """
    udre, give, simulated = _read(nominal)
    if not udre:
        raise InputError(
            f"{nominal}: holds no overbound of the UDRE. Repeat the audit with --orbits, or a longer one."
        )
    if not give:
        _log.warning("%s: holds no overbound of the GIVE, so the assumed ones stand in.", nominal)
    stormy: tuple[IndexedOverbound, ...]
    if storm:
        _, stormy, storm_simulated = _read(storm)
        simulated |= storm_simulated
        if not stormy:
            raise InputError(f"{storm}: holds no overbound of the GIVE. Audit a longer replay of the storm.")
    else:
        sigma = max(row.sigma for row in inputs.give.storm)
        mean = max(abs(row.mean) for row in inputs.give.storm)
        stormy = tuple(
            replace(row, sigma=max(row.sigma, sigma), mean=max(abs(row.mean), mean)) for row in give
        )
    measured = "UDRE and GIVE overbounds" if give else "UDRE overbounds"
    note = (
        f"The {measured} were measured on {'SIMULATED' if simulated else 'real'} data. "
        f"The {'' if storm else 'storm overbounds, '}priors and biases were not.\n"
        "The monitors are wad's, at their least sensitive. It has no signal quality monitor (SQM)."
    )
    try:
        gps = replace(inputs.gps, udre=udre)  # checks the indicators
        gps = replace(gps, udre=_with_small_delta_udre(udre, master.udre_floor_m))
        states = Give(give or inputs.give.nominal, stormy or inputs.give.storm)
    except ValueError as error:
        raise InputError(f"{nominal}: {error}. {_REMEDY}") from None
    return _with_own_monitors(replace(inputs, note=note, gps=gps, give=states, geos=()), master)


def _with_small_delta_udre(
    measured: tuple[IndexedOverbound, ...], floor_m: float
) -> tuple[IndexedOverbound, ...]:
    """Each UDREI down to the floor's, with the worst ratios measured at or above it.

    wad's δUDRE is below 1 inside the network. A range then has the sigma of a lower UDREI, against which the
    nominal bias weighs more, but the ratios of its own.
    """
    indices = [row.index for row in measured]
    floor = max(int(np.searchsorted(UDRE_VAR_M2, floor_m**2, side="right")) - 1, 0)
    rows = []
    for index in range(min(floor, *indices), max(indices) + 1):
        above = [row for row in measured if row.index >= index]
        sigma, mean = max(row.sigma for row in above), max(abs(row.mean) for row in above)
        rows.append(IndexedOverbound(sigma, mean, index=index))
    return tuple(rows)


def _with_own_monitors(inputs: RiskInputs, master: IntegritySettings) -> RiskInputs:
    """The master station's thresholds at each UDREI. Its measured error stands for the range test's noise."""
    # The UDRE holds the coherence test's variance this many times over.
    inflation = undetected_var_m2(np.ones((1, 2, 1)), master.coherence_sigmas).item()
    coherence, held = [], []
    for row in inputs.gps.udre:
        sigma_m = math.sqrt(UDRE_VAR_M2[row.index])
        noisiest_m = sigma_m / math.sqrt(inflation)  # with more noise, the UDREI would be higher
        coherence.append(MonitorRow(row.index, master.coherence_sigmas * noisiest_m, noisiest_m))
        held.append(MonitorRow(row.index, master.held_range_sigmas * sigma_m, row.sigma * sigma_m))
    blind = [MonitorRow(0, bias_m=(0, 1), missed=(1, 1))]
    return replace(
        inputs,
        ccc_gps=replace(inputs.ccc_gps, monitor=tuple(coherence if master.monitors else blind), scaled=False),
        udre_gps=replace(inputs.udre_gps, monitor=tuple(held if master.monitors else blind), scaled=False),
        sqm_gps=replace(inputs.sqm_gps, monitor=tuple(blind), scaled=False),
    )


def _read(path: Path) -> tuple[tuple[IndexedOverbound, ...], tuple[IndexedOverbound, ...], bool]:
    """Overbounds by UDREI and by GIVEI, and whether the data were simulated."""
    text = read_text(path)
    try:
        audit = json.loads(text)
        version = audit["format_version"]
        if version == _AUDIT_VERSION:
            udre, give = (_rows(audit["overbounds"][name], name, path) for name in ("udrei", "givei"))
            return udre, give, bool(audit["simulated"])
    except (KeyError, TypeError, ValueError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{path}: is not the result of an audit ({cause}). {_REMEDY}") from None
    raise InputError(
        f"{path}: has format_version {version!r}, but this wad reads {_AUDIT_VERSION}. Update wad."
    )


def _rows(rows: list[dict[str, Any]], name: str, path: Path) -> tuple[IndexedOverbound, ...]:
    if few := [str(row["indicator"]) for row in rows if row["ratio"] is None]:
        message = "%s: too few samples to bound %s %s; the result does not cover them."
        _log.warning(message, path, name.upper(), ", ".join(few))
    return tuple(
        IndexedOverbound(float(row["ratio"]), float(row["mean_ratio"]), index=int(row["indicator"]))
        for row in rows
        if row["ratio"] is not None
    )
