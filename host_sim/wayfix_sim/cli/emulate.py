"""`wayfix emulate`."""

import contextlib
import threading
from pathlib import Path
from typing import Annotated

import typer

from wayfix_sim.cli.options import takes_options
from wayfix_sim.cli.output import say
from wayfix_sim.errors import InputError
from wayfix_sim.options import READ_FLAGS, ReplayOptions


@takes_options("fixes", "start", "end", "outages", *READ_FLAGS)
def emulate(
    options: ReplayOptions,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="A recording, as for replay.")],
    rig: Annotated[Path, typer.Option(metavar="FILE", help="The board to emulate: its [board] table.")],
) -> None:
    """Offer a blank board at a port, wired to models that play a recording, until Ctrl-C."""
    from wayfix_sim.board.emulated import EmulatedBoard
    from wayfix_sim.board.rig import read_board_rig
    from wayfix_sim.board.timeline import Recording
    from wayfix_sim.board.wired import Wired
    from wayfix_sim.replay import Replay
    from wayfix_sim.runtime import RuntimeUnavailableError

    values, settings = read_board_rig(rig)
    if settings.kind == "linux":
        raise InputError(rig, "is for a Linux board; only a microcontroller is emulated")
    wired = Wired(Recording(Replay(files, options)), values, settings)
    try:
        with (
            EmulatedBoard(is_blank=True, wired=wired, tell=say) as board,
            contextlib.suppress(KeyboardInterrupt),
        ):
            say(f"An emulated {settings.kind} is at {board.port}; Ctrl-C switches it off")
            threading.Event().wait()
    except RuntimeUnavailableError as error:
        raise InputError("emulate", str(error)) from error
