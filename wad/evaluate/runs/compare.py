"""Several algorithms or configurations on the same data, read and filtered once."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import Enum
from pathlib import Path

from wad.evaluate.results import layout
from wad.evaluate.results.staging import publish, staging
from wad.evaluate.runs.master_run import monitor_blocks, monitor_markers, within_run
from wad.evaluate.runs.recorder import Recorder
from wad.evaluate.warning_log import collecting_warnings
from wad.inputs.dataset import Dataset
from wad.master.broadcast.run_ahead import RunAheadBroadcaster
from wad.master.estimator import Estimator
from wad.master.ionosphere.algorithms import BUILT_IN
from wad.master.ionosphere.settings import PAPER_ALGORITHMS
from wad.master.ionosphere.threats import read_threat_table
from wad.master.settings import MasterSettings
from wad.settings import Settings, load_settings
from wad.simulate.fault_kinds import Fault
from wad.simulate.faults import inject
from wad.simulate.truth import Truth
from wad_core.errors import InputError
from wad_core.formats.settings import nearest
from wad_core.progress import Progress, silent

NO_DETECTOR = "planar-no-detector"
ALGORITHMS = (BUILT_IN[0], NO_DETECTOR, *BUILT_IN[1:])  # the paper's baseline first
PROTECTED = "-protected"  # after the name of one of the paper's algorithms: as a replay runs it

_NAMES = (*ALGORITHMS, *(name + PROTECTED for name in (*PAPER_ALGORITHMS, NO_DETECTOR)))
_OWN_FILES = (layout.COMPARISON, layout.REPORT, layout.FIGURES)


class Protections(Enum):
    """Which cases keep the threat model and the grid monitor, as far as their settings turn them on."""

    PUBLISHED = "published"  # all but the paper's algorithms, unless their label ends in `PROTECTED`
    ALL = "all"
    NONE = "none"


def protections_named(name: str) -> Protections:
    """The choice that `--protections` names."""
    choices = {each.value: each for each in Protections}
    if name.lower() not in choices:
        raise InputError(f"--protections cannot be {name!r}. {nearest(name, choices)}")
    return choices[name.lower()]


def configurations(algorithms: Sequence[str] = (), configs: Sequence[Path | str] = ()) -> dict[str, Settings]:
    """Each algorithm under each settings file, by label.

    Without algorithms, several files each keep their own; with one file or none, all built-in ones run.
    """
    several = len(configs) > 1
    chosen: Sequence[str | None] = algorithms or ([None] if several else ALGORITHMS)
    stems = [Path(config).stem for config in configs]
    names = stems if len(set(stems)) == len(stems) else [str(config) for config in configs]
    files = [(name, load_settings(config)) for name, config in zip(names, configs, strict=True)]
    cases = {}
    for name, settings in files or [("", load_settings())]:
        for algorithm in chosen:
            label = " ".join(filter(None, (name * several, algorithm)))
            if label in cases:
                raise InputError(f"{label} is named twice. Give each algorithm and each settings file once.")
            cases[label] = _running(settings, algorithm)
    return _with_own_tables(cases)


def compare(
    dataset: Dataset,
    cases: Mapping[str, Settings],
    out: Path | str,
    *,
    truth: Truth | None = None,
    faults: Sequence[Fault] = (),
    report: bool = True,
    progress: Progress = silent,
    protections: Protections = Protections.PUBLISHED,
) -> dict[str, layout.Summary]:
    """Write a replay's results for each case to a folder of its own in `out`, and return the summaries.

    The first case is the baseline. By default the paper's algorithms run as in the paper, without the
    threat model and the grid monitor.
    """
    cases = {label: _protected(label, settings, protections) for label, settings in cases.items()}
    folders = _folders(list(cases))
    with collecting_warnings(), staging(Path(out)) as stage:
        monitors = monitor_markers(dataset)
        dataset = inject(dataset, faults)
        if not dataset.users:
            raise InputError("there is no user to compare the results at. Name some with --users.")
        filters = {label: _filtering(settings) for label, settings in cases.items()}
        estimators = {key: Estimator(monitors, dataset.ephemerides, key) for key in filters.values()}
        broadcasters = {label: RunAheadBroadcaster(monitors, each.master) for label, each in cases.items()}
        recorders = {
            label: Recorder(stage / folders[label], dataset, each, truth, faults)
            for label, each in cases.items()
        }
        for block in monitor_blocks(dataset, progress):
            estimates = {key: estimator.feed(block) for key, estimator in estimators.items()}
            for label, broadcaster in broadcasters.items():
                recorders[label].feed(within_run(broadcaster.feed(estimates[filters[label]]), dataset))
        suspects = {key: estimator.suspect_coordinates() for key, estimator in estimators.items()}
        summaries = {
            label: recorder.finish(
                broadcasters[label].grid, suspects[filters[label]], _named(progress, label)
            )
            for label, recorder in recorders.items()
        }
        layout.write_json(stage / layout.COMPARISON, {"runs": folders})
        publish(stage, Path(out))
    if report:
        from wad.evaluate.report import write_report  # plotting takes a second to import

        write_report(Path(out), progress=progress)
    return summaries


def _running(settings: Settings, algorithm: str | None) -> Settings:
    if algorithm is None:
        return settings
    if algorithm not in _NAMES and ":" not in algorithm:
        raise InputError(
            f"--iono: {algorithm!r} is neither built in nor module:name. {nearest(algorithm, _NAMES)}"
        )
    algorithm = algorithm.removesuffix(PROTECTED)
    if algorithm == NO_DETECTOR:
        return replace(
            settings, ionosphere=replace(settings.ionosphere, algorithm="planar", storm_detector=False)
        )
    return replace(settings, ionosphere=replace(settings.ionosphere, algorithm=algorithm))


def _with_own_tables(cases: Mapping[str, Settings]) -> dict[str, Settings]:
    """One settings file serves several algorithms, and its threat table goes to the one that it is for.

    A table that is for none of them stays, and is refused.
    """
    algorithms = {settings.ionosphere.algorithm for settings in cases.values()}
    served = dict(cases)
    for label, settings in cases.items():
        path = settings.ionosphere.threat_table
        others = algorithms - {settings.ionosphere.algorithm}
        if path is not None and read_threat_table(path).algorithm in others:
            served[label] = replace(settings, ionosphere=replace(settings.ionosphere, threat_table=None))
    return served


def _protected(label: str, settings: Settings, protections: Protections) -> Settings:
    """The settings of a case, less the protections that it is to run without."""
    as_published = settings.ionosphere.from_paper and not label.endswith(PROTECTED)
    if protections is Protections.ALL or (protections is Protections.PUBLISHED and not as_published):
        return settings
    return replace(
        settings,
        integrity=replace(settings.integrity, grid_monitor=False),
        ionosphere=replace(settings.ionosphere, threat_model=False),
    )


def _filtering(settings: Settings) -> MasterSettings:
    """Without what only the broadcaster reads: cases that are equal in this share an estimator."""
    plain = MasterSettings()
    integrity = replace(settings.integrity, grid_monitor=plain.integrity.grid_monitor)
    return replace(
        settings.master, integrity=integrity, broadcast=plain.broadcast, ionosphere=plain.ionosphere
    )


def _folders(labels: Sequence[str]) -> dict[str, str]:
    """A folder's name for each label, distinct even where letter case makes no difference."""
    if not labels:
        raise InputError("there is nothing to compare. Name at least one algorithm.")
    folders: dict[str, str] = {}
    for label in labels:
        name = layout.file_stem(label.replace(" ", "-").replace(":", "-")) or "case"
        while name.lower() in (*_OWN_FILES, *map(str.lower, folders.values())):
            name += "_"
        folders[label] = name
    return folders


def _named(progress: Progress, label: str) -> Progress:
    return lambda stage, fraction: progress(f"{stage}, {label}", fraction)
