"""The logger loop on Linux, with its status view."""

import math
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from wayfix_hw.boards.linux import Linux, packages_needed
from wayfix_hw.boards.linux_devices import port_advice
from wayfix_hw.logger import Logger
from wayfix_hw.outputs.status import describe
from wayfix_hw.ticks import Timer
from wayfix_sim.board.rig import check_accounts, read_board_rig, require_packages
from wayfix_sim.errors import InputError

Facts = list[tuple[str, str]]

_VIEW_EVERY_S = 0.5


def run_logger(rig_path: Path, tell: Callable[[str], None], duration_s: float = math.inf) -> Facts:
    """Until the time is up, or SIGINT, SIGTERM or SIGHUP. Returns the last status."""
    rig, settings = read_board_rig(rig_path)
    if settings.kind != "linux":
        raise InputError(
            rig_path, "this rig is for a microcontroller; put it on the board with wayfix deploy"
        )
    require_packages(str(rig_path), packages_needed(settings), "pi")
    check_accounts(rig_path, settings)
    if advice := port_advice(settings.gnss.serial):
        tell(advice)
    board, end_s = Linux(settings), time.monotonic() + duration_s
    logger, view_timer = Logger(board, rig, settings, tell), Timer(board.ticks_us, _VIEW_EVERY_S)
    with _stop_signals() as signals, _live_view() as show:

        def goes_on() -> bool:
            if show and view_timer.is_due():
                show(describe(logger))
            return not signals and time.monotonic() < end_s

        try:
            logger.run(goes_on)
        finally:
            board.close()
    return describe(logger)


@contextmanager
def _stop_signals() -> Iterator[list[int]]:
    """They are only noted, so that a turn of the loop is never cut short."""
    received: list[int] = []
    stops = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    wanted = [stop for stop in stops if signal.getsignal(stop) != signal.SIG_IGN]  # as under nohup
    before = {stop: signal.signal(stop, lambda number, _: received.append(number)) for stop in wanted}
    try:
        yield received
    finally:
        for stop, handler in before.items():
            signal.signal(stop, handler)


@contextmanager
def _live_view() -> Iterator[Callable[[Facts], None] | None]:
    if not sys.stdout.isatty():
        yield None
        return
    from rich.live import Live
    from rich.table import Table
    from rich.text import Text

    with Live(auto_refresh=False, transient=True) as live:

        def show(facts: Facts) -> None:
            table = Table.grid(padding=(0, 2))
            for name, value in facts:
                table.add_row(Text(name, "bold"), Text("".join(filter(str.isprintable, value))))
            live.update(table, refresh=True)

        yield show
