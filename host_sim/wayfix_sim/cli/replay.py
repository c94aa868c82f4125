"""`wayfix replay`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from wayfix_sim.cli.options import takes_options
from wayfix_sim.cli.output import progress_bar, say
from wayfix_sim.errors import InputError
from wayfix_sim.options import FLAGS, ReplayOptions


def _starting_priors(priors: Path | None, save_priors: Path | None, output: Path) -> dict[str, Any] | None:
    from wayfix_sim.formats.priors import check_replaceable, read_priors

    if output.resolve() in [path.resolve() for path in (priors, save_priors) if path]:
        raise InputError(output, "is the priors file too; choose another name for the output")
    if save_priors:
        check_replaceable(save_priors)
    if priors and save_priors and priors.resolve() == save_priors.resolve() and not priors.exists():
        say(f"Note: {priors} does not exist yet, so this run starts without priors")
        return None
    return read_priors(priors) if priors else None


@takes_options(*FLAGS)
def replay(
    options: ReplayOptions,
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="The track: .csv, .nmea, .gpx, .geojson, .kml, .pos, .tum, .parquet or .mcap.",
        ),
    ],
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="Logs or folders of logs, in any order.")
    ] = None,
    priors: Annotated[Path | None, typer.Option(metavar="FILE", help="Start from what was learned.")] = None,
    save_priors: Annotated[Path | None, typer.Option(metavar="FILE", help="Store what was learned.")] = None,
) -> None:
    """Run logs through the navigator and write a track."""
    from wayfix_sim.cli.replay_summary import say_plan, say_summary
    from wayfix_sim.formats.priors import write_priors
    from wayfix_sim.replay import Replay
    from wayfix_sim.runtime import RuntimeUnavailableError

    options = replace(options, priors=_starting_priors(priors, save_priors, output))
    if options.runtime.lower() not in ("cpython", "micropython"):
        raise InputError("--runtime", f"must be cpython or micropython, not {options.runtime!r}")
    run = Replay(files or [], replace(options, runtime=options.runtime.lower()))
    say_plan(run.plan)
    try:
        with progress_bar("Replaying") as progress:
            summary = run.write(output, progress)
    except RuntimeUnavailableError as error:
        raise InputError("--runtime", str(error)) from error
    say_summary(summary, output)
    if save_priors:
        write_priors(save_priors, summary.priors)
        say(f"Wrote {save_priors}")
