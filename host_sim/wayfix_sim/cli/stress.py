"""`wayfix stress`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wayfix_sim.cli.options import takes_options
from wayfix_sim.cli.output import LIMIT_MISSED, progress_bar, say
from wayfix_sim.errors import InputError
from wayfix_sim.options import FLAGS, ReplayOptions

if TYPE_CHECKING:
    from wayfix_sim.stress import Stress

_NOT_TAKEN = (
    "faults",
    "geoid",
    "details",
    "pressure_hpa",
    "temperature_c",
    "at",
    "rate_hz",
    "times",
    "frame",
)
_FAULT_HELP = "Run this fault: all, a KIND for stress to place, or a whole one. May be repeated."
_INSIDE_HELP = (
    "The least share inside the bound. Default: 99 for the clean run, 90 for a start, 95 for a fault."
)


@takes_options(*(name for name in FLAGS if name not in _NOT_TAKEN))
def stress(
    options: ReplayOptions,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="Logs or folders of logs, as for replay.")
    ] = None,
    reference: Annotated[
        str | None, typer.Option(metavar="FILE|X,Y,Z", help="The truth. Without it, the clean run stands in.")
    ] = None,
    starts: Annotated[
        str | None,
        typer.Option(metavar="EVERY[:LENGTH]", help="Run starts this many seconds apart, and long."),
    ] = None,
    faults: Annotated[
        list[str] | None, typer.Option("--fault", metavar="KIND[:START:LENGTH[:SIZE]]", help=_FAULT_HELP)
    ] = None,
    fault_every: Annotated[
        float | None, typer.Option(metavar="SECONDS", min=1, help="Place each fault all along the drive.")
    ] = None,
    inside: Annotated[
        float | None, typer.Option(metavar="PERCENT", min=0, max=100, help=_INSIDE_HELP)
    ] = None,
    slack: Annotated[
        float,
        typer.Option(metavar="METRES", min=0, help="Added to the bounds, for the reference's own error."),
    ] = 0.0,
    heights: Annotated[bool, typer.Option(help="Judge the vertical bound too.")] = True,
    priors: Annotated[Path | None, typer.Option(metavar="FILE", help="Start from what was learned.")] = None,
    jobs: Annotated[
        int | None,
        typer.Option("--jobs", "-j", metavar="N", min=1, help="Cases at once. Default: all cores."),
    ] = None,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write JUnit XML.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the results as JSON.")] = False,
) -> None:
    """Replay a drive from many starts and under faults, and check that its error bound holds."""
    import json
    import math

    from wayfix_sim.formats.atomic import refuse_to_overwrite
    from wayfix_sim.formats.priors import read_priors
    from wayfix_sim.runtime import RUNTIMES, RuntimeUnavailableError
    from wayfix_sim.stress import Stress, StressOptions, reporting

    for flag, value in (("--fault-every", fault_every), ("--inside", inside), ("--slack", slack)):
        if not math.isfinite(value or 0):
            raise InputError(flag, "must be a number")
    if options.runtime.lower() not in RUNTIMES:
        raise InputError("--runtime", f"must be cpython or micropython, not {options.runtime!r}")
    options = replace(
        options, priors=read_priors(priors) if priors else None, runtime=options.runtime.lower()
    )
    chosen = StressOptions(
        reference=reference,
        starts=starts,
        faults=faults or (),
        fault_every_s=fault_every,
        least_inside_percent=inside,
        slack_m=slack,
        heights=heights,
        jobs=jobs,
    )
    test = Stress(files or [], options, chosen)
    if junit:
        refuse_to_overwrite(junit, test.plan.paths + [Path(each) for each in (priors, reference) if each])
        if not junit.absolute().parent.is_dir():
            raise InputError(junit, "cannot be written: its folder does not exist")
    try:
        if as_json:
            list(test.results())
            print(json.dumps(reporting.as_json(test), indent=2))
        else:
            _run_aloud(test, reference)
    except RuntimeUnavailableError as error:
        raise InputError("--runtime", str(error)) from error
    if junit:
        reporting.write_results(junit, " ".join(map(str, files or test.plan.paths)), test)
        if not as_json:
            say(f"Wrote {junit}")
    if test.has_failed:
        raise typer.Exit(LIMIT_MISSED)


def _run_aloud(test: "Stress", reference: str | None) -> None:
    from wayfix_sim.cli.replay_summary import say_plan
    from wayfix_sim.stress.reporting import closing_lines, head_line, result_line

    say_plan(test.plan)
    with progress_bar("Replaying the clean run") as progress:
        results = test.results(progress)
        clean = next(results)
    width = max(len(case.name) for case in test.cases)
    say(f"Against {reference or 'the clean run'} (H is horizontal error; bound is the median bound)")
    say(head_line(width))
    say(result_line(clean, width))
    for result in results:
        say(result_line(result, width))
    for line in closing_lines(test):
        say(line)
