"""`wayfix batch`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wayfix_sim.cli.output import BAD_INPUT, LIMIT_MISSED, say

if TYPE_CHECKING:
    from wayfix_sim.batch import DriveResult

_LIMIT_HELP = "A limit for every drive that does not set its own, as for score. May be repeated."
_TOLERANCE_HELP = "How much worse than the baseline is no failure, as in 10% or h95=0.2. May be repeated."


def batch(
    source: Annotated[
        Path, typer.Argument(metavar="LIST.toml|DIR", help="A list of drives, or a folder with one in each.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.")
    ] = Path("wayfix-batch"),
    limits: Annotated[
        list[str] | None, typer.Option("--limit", metavar="NAME=VALUE", help=_LIMIT_HELP)
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option("--jobs", "-j", metavar="N", min=1, help="Drives at once. Default: all cores."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster of this scheduler.")
    ] = None,
    baseline: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="An earlier run's output. A drive that got worse fails."),
    ] = None,
    tolerances: Annotated[
        list[str] | None, typer.Option("--tolerance", metavar="[NAME=]VALUE[%]", help=_TOLERANCE_HELP)
    ] = None,
) -> None:
    """Replay many drives, and hold each to its limits.

    Writes a table, JUnit XML and an index page.
    """
    from wayfix_sim.batch import batch as run_batch
    from wayfix_sim.batch.output_folder import INDEX, JUNIT, SUMMARY
    from wayfix_sim.batch.summaries import tally

    say(
        f"Running {source}"
        + (f" on {scheduler}; drives wait there until a worker is free" if scheduler else "")
    )
    results = run_batch(
        source,
        output,
        limits=limits or (),
        jobs=jobs,
        scheduler=scheduler,
        on_result=_say_result,
        baseline=baseline,
        tolerances=tolerances or (),
    )
    say(f"Drives: {tally(results)}")
    say(f"Wrote {output / INDEX}, {SUMMARY} and {JUNIT}")
    outcomes = {result.outcome for result in results}
    if outcomes != {"passed"}:
        raise typer.Exit(BAD_INPUT if "error" in outcomes else LIMIT_MISSED)


def _say_result(result: "DriveResult") -> None:
    facts = result.messages
    if not facts:
        h_95_m = result.figures.get("h_95_m")
        facts = [f"{result.rows} rows, no reference" if h_95_m is None else f"H 95% {h_95_m:.3f} m"]
    if result.faults:
        facts = [*facts, "faults: " + " ".join(result.faults)]
    skipped = " (skipped: unchanged)" if result.skipped else ""
    say(f"  {result.outcome:<6}  {result.name}: {'; '.join(facts)}{skipped}")
    lines = [f"better: {text}" for text in result.better] + [result.baseline] * bool(result.baseline)
    for line in lines + [f"warning: {text}" for text in result.warnings]:
        say(" " * 10 + " ".join(line.split()))
