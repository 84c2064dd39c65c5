from pathlib import Path
from typing import Annotated

import typer

from wad.cli import options, study_options
from wad_core.errors import InputError


def command(
    inputs: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="Inputs (TOML) that override those of the paper's case."),
    ] = None,
    overbounds: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Bound wad's own broadcast: audit.json of wad audit.")
    ] = None,
    storm_overbounds: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With --overbounds: the audit of a storm day.")
    ] = None,
    alpha: Annotated[
        str | None, typer.Option(metavar="A,A", help="Only the bounds: each broadcast over actual sigma.")
    ] = None,
    gamma: Annotated[
        str | None, typer.Option(metavar="G,G", help="With --alpha: each bias over actual sigma.")
    ] = None,
    k: Annotated[
        float | None, typer.Option("--k", help="With --alpha: the level's multiplier (default: 5.33).")
    ] = None,
    template: Annotated[bool, typer.Option("--template", help="Print the shipped inputs, to edit.")] = False,
    out: study_options.Out = None,
    as_json: study_options.Json = False,
    config: options.Config = None,
    quiet: options.Quiet = False,
) -> None:
    """Bound, for any geometry, the risk that range biases and faults put an error over its level."""
    for_cases = any((inputs, overbounds, storm_overbounds, out, config))
    if (alpha, gamma, k) != (None, None, None):
        if alpha is None or gamma is None or for_cases or template:
            raise InputError("--alpha and --gamma go together, and with no other options but --k and --json.")
        _bounds(alpha, gamma, k, as_json)
        return
    from wad.studies.risk.inputs import SHIPPED_INPUTS, load_inputs

    if template:
        if for_cases or as_json:
            raise InputError("--template only prints. Give it alone, and keep what it prints with > FILE.")
        typer.echo(SHIPPED_INPUTS.read_bytes(), nl=False)
        return
    from wad.settings import load_settings
    from wad.studies.risk import output
    from wad.studies.risk.cases import analyse
    from wad.studies.risk.measured import audit_path, with_measured
    from wad_core.formats.json_files import json_text

    if storm_overbounds and not overbounds:
        raise InputError("--storm-overbounds needs --overbounds, the audit of a day without a storm.")
    study_options.prepare(out)
    audits = [audit_path(path) for path in (overbounds, storm_overbounds) if path]
    given, settings = load_inputs(inputs), load_settings(config)
    analysis = analyse(
        with_measured(given, settings.integrity, *audits) if audits else given, settings.receiver
    )
    sources = [SHIPPED_INPUTS, *filter(None, [inputs]), *audits]
    files = output.write_analysis(analysis, sources, out) if out else []
    if as_json:
        print(json_text(output.summary(analysis, sources)))
        return
    title = "Risk per approach (NPA: per hour). A fault is worst at UDREI/GIVEI, size"
    study_options.show(title, *output.table(analysis), labels=3, note=analysis.inputs.note)
    over = (case for case in analysis.cases if not case.passed)
    failed = [case.description + f" ({case.faulted})" * bool(case.worst) for case in over]
    print(f"OVER ITS ALLOCATION: {', '.join(failed)}." if failed else "Every case is within its allocation.")
    study_options.show_files(files)


def _bounds(alpha: str, gamma: str, k: float | None, as_json: bool) -> None:
    import json

    from wad.studies.risk.bound import both_bounds
    from wad_user.receiver.protection import K_VERTICAL

    k = K_VERTICAL if k is None else k
    bounds = both_bounds(study_options.numbers(alpha, "--alpha"), study_options.numbers(gamma, "--gamma"), k)
    if as_json:
        print(json.dumps({"format_version": 1, "k": k, "simple": bounds[0], "optimal": bounds[1]}))
    else:
        print(f"simple  {bounds[0]:.3e}  equation (7), one tail, at K = {k:g}")
        print(f"optimal {bounds[1]:.3e}  equation (A.21), both tails")
