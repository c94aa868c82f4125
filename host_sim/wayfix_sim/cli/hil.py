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


@takes_options(
    "rig", "fixes", "base", "base_position", "start", "end", "outages", "faults", "precision", *READ_FLAGS
)
def hil(
    options: ReplayOptions,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="A recording, as for replay.")],
    port: Annotated[
        str | None, typer.Option("--port", metavar="PORT", help="The board's. Without it, one is emulated.")
    ] = None,
    baud: Annotated[int, typer.Option(metavar="N", min=1200, help="Of the board's prompt.")] = 115200,
    priors: Annotated[Path | None, typer.Option(metavar="FILE", help="Start from what was learned.")] = None,
    tolerance: Annotated[
        float | None,
        typer.Option(
            metavar="METRES", min=0, help="The largest difference: 0.001, or 0.1 in single precision."
        ),
    ] = None,
    junit: Annotated[Path, typer.Option(metavar="FILE", help="The JUnit XML to write.")] = Path("hil.xml"),
    drivers: Annotated[
        bool, typer.Option("--drivers", help="Run the whole logger, on models of its devices.")
    ] = False,
    kind: Annotated[
        str | None,
        typer.Option("--board", metavar="esp32|teensy41|pico2", help="With --drivers, if not the rig's."),
    ] = None,
    power_cycle: Annotated[
        float | None,
        typer.Option(metavar="S", min=0, help="With --drivers: cut the power then; 15, or 0 for never."),
    ] = None,
    reference: Annotated[
        str | None, typer.Option(metavar="FILE|X,Y,Z", help="With --drivers: score the board's track.")
    ] = None,
    limits: Annotated[
        list[str] | None, typer.Option("--limit", metavar="NAME=VALUE", help="As for score. May be repeated.")
    ] = None,
) -> None:
    """Stream a recording to a board, and compare its solutions with this computer's."""
    is_single = options.precision == "single"
    if tolerance is None:
        tolerance = 0.1 if is_single else 0.001
    if drivers:
        if port or priors or options.base or options.precision != "double":
            cause = "runs on the emulated board alone; leave out --port, --priors, --base and --precision"
            raise InputError("--drivers", cause)
        from wayfix_sim.cli.hil_drivers import Trial, run_trial

        run_trial(files, options, Trial(kind, power_cycle, tolerance, reference, limits or [], junit))
        return
    if kind or reference or limits or power_cycle is not None:
        raise InputError("hil", "--board, --power-cycle, --reference and --limit need --drivers")
    from wayfix_sim.board.emulated import EmulatedBoard
    from wayfix_sim.board.hil import run_in_the_loop
    from wayfix_sim.board.hil_input import open_input
    from wayfix_sim.board.hil_report import check_junit, facts_of, write_junit
    from wayfix_sim.board.link import Link
    from wayfix_sim.cli.replay_summary import say_plan
    from wayfix_sim.formats.priors import read_priors
    from wayfix_sim.runtime import RuntimeUnavailableError

    options = replace(options, priors=read_priors(priors) if priors else None)
    recording, board = open_input(files, options), port or "an emulated board"
    check_junit(junit, recording.plan.paths + ([priors] if priors else []))
    say_plan(recording.plan)
    say(f"Sending {recording.form} to {board}")
    with ExitStack() as cleanup:
        link = None
        if port or not is_single:
            try:
                link = cleanup.enter_context(Link(port or cleanup.enter_context(EmulatedBoard()).port, baud))
            except RuntimeUnavailableError as error:
                raise InputError("hil", str(error)) from error
            if link.has_single_floats() != is_single:
                cure = "double floats; leave out" if is_single else "single floats; give"
                raise InputError(board, f"its firmware has {cure} --precision single")
        outcome = run_in_the_loop(link, recording, tolerance)
    write_junit(junit, " ".join(map(str, files)), board, outcome)
    say_facts(facts_of(outcome))
    say(f"Wrote {junit}")
    for line in (f"Failed: {outcome.failure}" if outcome.failure else "Passed").splitlines():
        say(line)
    if outcome.failure:
        raise typer.Exit(LIMIT_MISSED)
