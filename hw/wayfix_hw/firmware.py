"""The entry point on a microcontroller: `main.py` calls `main()`. The core is imported after the checks."""

import json

from wayfix_hw import heap, requirements

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from wayfix.records import Solution
    from wayfix_hw.boards.base import Board
    from wayfix_hw.logger import Logger
    from wayfix_hw.settings import BoardSettings

RIG_FILE = "rig.json"
_STATUS_EVERY_S = 5.0


def main() -> None:
    """Returns if the firmware or the rig will not do. After a crash, the watchdog restarts the board."""
    started = start()
    if started:
        board, logger = started
        try:
            logger.run(_status_printer(board, logger))
        except KeyboardInterrupt:  # a user, or mpremote, wants the prompt
            board.close()
            _tell("stopped")


def start(on_solution: "Callable[[Solution], None] | None" = None) -> "tuple[Board, Logger] | None":
    """All of `main` but the loop. None if it has said why it cannot."""
    lacks = requirements.missing()
    for sentence in lacks:
        _tell(sentence)
    if lacks:
        return None
    heap.pack_tightly()
    from wayfix_hw.logger import Logger
    from wayfix_hw.settings import BoardSettings

    try:
        with open(RIG_FILE) as file:
            rig = json.load(file)
        settings = BoardSettings(rig)
        board = open_board(settings)
    except (OSError, ValueError) as error:
        _tell(f"{RIG_FILE}: {error}; run wayfix deploy again")
        return None
    return board, Logger(board, rig, settings, _tell, on_solution)


def open_board(settings: "BoardSettings") -> "Board":
    if settings.kind == "esp32":
        from wayfix_hw.boards.esp32 import Esp32

        return Esp32(settings)
    if settings.kind == "teensy41":
        from wayfix_hw.boards.teensy import Teensy41

        return Teensy41(settings)
    if settings.kind == "pico2":
        from wayfix_hw.boards.pico import Pico2

        return Pico2(settings)
    raise ValueError('board.kind: must be "esp32", "teensy41" or "pico2"')


def _tell(text: str) -> None:
    print("wayfix:", text)


def _status_printer(board: "Board", logger: "Logger") -> "Callable[[], bool]":
    from wayfix_hw.outputs.status import describe
    from wayfix_hw.ticks import Timer

    timer = Timer(board.ticks_us, _STATUS_EVERY_S)

    def show_status() -> bool:
        if timer.is_due():
            print("\n".join(f"{name:>9}  {value}" for name, value in describe(logger)) + "\n")
        return True

    return show_status
