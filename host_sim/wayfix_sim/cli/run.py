"""`wayfix run`."""

import math
import sys
from pathlib import Path
from typing import Annotated

import typer

from wayfix_sim.cli.output import say, say_facts
from wayfix_sim.errors import InputError


def run(
    rig: Annotated[Path, typer.Option(metavar="FILE", help="The vehicle and its [board] table (TOML).")],
    duration: Annotated[float | None, typer.Option(metavar="S", help="Stop after this many seconds.")] = None,
) -> None:
    """Navigate and log on this Linux board, until Ctrl-C."""
    if duration is not None and not duration > 0:
        raise InputError("--duration", "must be above zero")
    if not sys.platform.startswith("linux"):
        raise InputError("run", "the logger runs on Linux, or on a microcontroller by wayfix deploy")
    from wayfix_sim.board.run import run_logger

    status = run_logger(rig, say, duration or math.inf)
    say("Stopped")
    say_facts(status)
