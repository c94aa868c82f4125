"""`wayfix hil`."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from wayfix_sim.cli.options import takes_options
from wayfix_sim.cli.output import LIMIT_MISSED, say, say_facts
from wayfix_sim.errors import InputError
from wayfix_sim.options import READ_FLAGS, ReplayOptions


@takes_options("rig", "fixes", "base", "base_position", "start", "end", "outages", "faults", *READ_FLAGS)
def hil(
    options: ReplayOptions,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="A recording, as for replay.")],
    port: Annotated[
        str | None, typer.Option("--port", metavar="PORT", help="The board's. Without it, one is emulated.")
    ] = None,
    baud: Annotated[int, typer.Option(metavar="N", min=1200, help="Of the board's prompt.")] = 115200,
    priors: Annotated[Path | None, typer.Option(metavar="FILE", help="Start from what was learned.")] = None,
    tolerance: Annotated[
        float, typer.Option(metavar="METRES", min=0, help="The largest difference.")
    ] = 0.001,
    junit: Annotated[Path, typer.Option(metavar="FILE", help="The JUnit XML to write.")] = Path("hil.xml"),
) -> None:
    """Stream a recording to a board, and compare its solutions with this computer's."""
    from wayfix_sim.board.emulated import EmulatedBoard
    from wayfix_sim.board.hil import run_in_the_loop
    from wayfix_sim.board.hil_input import open_input
    from wayfix_sim.board.hil_report import facts_of, write_junit
    from wayfix_sim.board.link import Link
    from wayfix_sim.cli.replay_summary import say_plan
    from wayfix_sim.formats.atomic import refuse_to_overwrite
    from wayfix_sim.formats.priors import read_priors
    from wayfix_sim.runtime import RuntimeUnavailableError

    options = replace(options, priors=read_priors(priors) if priors else None)
    recording, board = open_input(files, options), port or "an emulated board"
    refuse_to_overwrite(junit, recording.plan.paths + ([priors] if priors else []))
    if not junit.absolute().parent.is_dir():
        raise InputError(junit, "cannot be written: its folder does not exist")
    say_plan(recording.plan)
    say(f"Sending {recording.form} to {board}")
    with ExitStack() as cleanup:
        try:
            link = Link(port or cleanup.enter_context(EmulatedBoard()).port, baud)
        except RuntimeUnavailableError as error:
            raise InputError("hil", str(error)) from error
        outcome = run_in_the_loop(cleanup.enter_context(link), recording, tolerance)
    write_junit(junit, " ".join(map(str, files)), board, outcome)
    say_facts(facts_of(outcome))
    say(f"Wrote {junit}")
    for line in (f"Failed: {outcome.failure}" if outcome.failure else "Passed").splitlines():
        say(line)
    if outcome.failure:
        raise typer.Exit(LIMIT_MISSED)
