"""The `wayfix` command. Each subcommand imports what it needs when it runs, so that --help is quick."""

import gc
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from wayfix import __version__
from wayfix_sim.cli.batch import batch
from wayfix_sim.cli.calibrate import calibrate
from wayfix_sim.cli.check import check
from wayfix_sim.cli.convert import convert
from wayfix_sim.cli.demo import demo
from wayfix_sim.cli.deploy import deploy
from wayfix_sim.cli.emulate import emulate
from wayfix_sim.cli.fetch import fetch
from wayfix_sim.cli.hil import hil
from wayfix_sim.cli.inspect import inspect
from wayfix_sim.cli.isb import isb
from wayfix_sim.cli.orbits import orbits
from wayfix_sim.cli.output import BAD_INPUT, complain
from wayfix_sim.cli.play import play
from wayfix_sim.cli.replay import replay
from wayfix_sim.cli.report import report
from wayfix_sim.cli.run import run
from wayfix_sim.cli.score import score
from wayfix_sim.cli.simulate import simulate
from wayfix_sim.cli.stress import stress
from wayfix_sim.cli.survey import survey
from wayfix_sim.cli.vapour import vapour
from wayfix_sim.errors import InputError, cause_of

app = typer.Typer(
    help="A GNSS, IMU and wheel-speed vehicle navigator.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    demo,
    replay,
    calibrate,
    inspect,
    convert,
    score,
    report,
    batch,
    stress,
    survey,
    isb,
    orbits,
    vapour,
    simulate,
    run,
    deploy,
    check,
    fetch,
    hil,
    play,
    emulate,
):
    app.command()(command)


def _say_version(is_asked: bool) -> None:
    if is_asked:
        print(f"wayfix {__version__}")
        raise typer.Exit


@app.callback()
def _common_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_say_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    """Always ends in SystemExit: 0 done, 1 a limit was missed, 2 bad input or usage."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # on matrices this small, threads only spin
    gc.set_threshold(50_000)  # a replay makes millions of records and hardly a cycle
    try:
        app(arguments, prog_name="wayfix")
    except InputError as error:
        complain(error)
        sys.exit(BAD_INPUT)
    except OSError as error:  # such as a full disk under a temporary file, or under what is printed
        complain(InputError(error.filename or "input or output failed", cause_of(error)))
        sys.exit(BAD_INPUT)
