"""`wayfix calibrate`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from wayfix_sim.cli.options import takes_options
from wayfix_sim.cli.output import say, say_facts
from wayfix_sim.options import READ_FLAGS, ReplayOptions


@takes_options("fixes", "start", "end", *READ_FLAGS)
def calibrate(
    options: ReplayOptions,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The rig to write (TOML).")],
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Logs or folders of logs, in any order.")
    ],
    rig: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A rig to start from. Its other keys are kept.")
    ] = None,
) -> None:
    """Find the sensors' axes, delays, scale and offsets, and beacons' places, from a drive."""
    from wayfix_sim import calibrate as calibration
    from wayfix_sim.cli.replay_summary import say_found
    from wayfix_sim.times import describe_span

    result = calibration.calibrate(files, output, replace(options, rig=rig))
    say_found(result.plan)
    say(f"Calibrated on {describe_span(*result.span_s)}")
    say_facts((each.setting(), each.remark) for each in result.findings if each.value is not None)
    if unknown := [(each.key, each.remark) for each in result.findings if each.value is None]:
        say("The drive could not show")
        say_facts(unknown)
    say(f"Wrote {output}")
