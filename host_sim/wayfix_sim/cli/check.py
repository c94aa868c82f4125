"""`wayfix check`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from wayfix_sim.cli.output import LIMIT_MISSED, progress_bar, say, say_facts
from wayfix_sim.errors import InputError


def check(
    rig: Annotated[Path, typer.Option(metavar="FILE", help="The vehicle and its [board] table (TOML).")],
    port: Annotated[str | None, typer.Option("--port", metavar="PORT", help="A microcontroller's.")] = None,
    duration: Annotated[float, typer.Option(metavar="S", help="How long to listen.")] = 45.0,
) -> None:
    """Try each part of a board at rest, and name the likely cause of what fails."""
    if not 0 < duration <= 86400:
        raise InputError("--duration", "must be above zero, and at most a day")
    if not port and not sys.platform.startswith("linux"):
        raise InputError("check", "give the board's --port")
    from wayfix_sim.board.check import check_board

    with progress_bar("Listening; keep it still") as progress:
        verdicts = check_board(rig, port, duration, progress)
    say_facts((part, f"{'pass' if has_passed else 'FAIL'}  {text}") for part, has_passed, text in verdicts)
    failed = [part for part, has_passed, _ in verdicts if not has_passed]
    say("Failed: " + ", ".join(failed) if failed else "Passed")
    if failed:
        raise typer.Exit(LIMIT_MISSED)
