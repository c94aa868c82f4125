"""`wayfix check`, on this Linux board or on a microcontroller at a serial port."""

import json
import math
from collections.abc import Callable
from pathlib import Path

from wayfix_hw.check.survey import Survey
from wayfix_hw.check.verdicts import judge
from wayfix_hw.settings import BoardSettings
from wayfix_sim.board.abilities import Abilities
from wayfix_sim.board.link import BoardError, Link
from wayfix_sim.board.rig import check_accounts, read_board_rig, require_packages
from wayfix_sim.errors import InputError
from wayfix_sim.formats.rig import Rig

Verdict = tuple[str, bool, str]
Progress = Callable[[float], None] | None

_STRETCH_S = 2.0
_MODULES = "json, wayfix_hw.firmware, wayfix_hw.settings, wayfix_hw.check.survey, wayfix_hw.check.verdicts"
_START = """
rig = json.loads({rig!r})
settings = wayfix_hw.settings.BoardSettings(rig)
survey = wayfix_hw.check.survey.Survey(wayfix_hw.firmware.open_board(settings), rig, settings)
"""


def check_board(
    rig_path: Path, port: str | None, duration_s: float, progress: Progress = None
) -> list[Verdict]:
    rig, settings = read_board_rig(rig_path)
    if settings.kind == "linux" and port:
        raise InputError(rig_path, "is for a Linux board; run wayfix check there, without --port")
    if settings.kind == "linux":
        return _check_here(rig_path, rig, settings, duration_s, progress)
    if not port:
        raise InputError(rig_path, "is for a microcontroller; give its --port")
    with Link(port) as link:
        link.check_kind(settings.kind)
        link.load("wayfix_hw.heap")
        is_frozen = not link.evaluate("wayfix_hw.heap.__file__").startswith(("/", "lib/"))
        firmware = ("firmware", *Abilities.of(link, is_frozen).judge(rig))
        if not firmware[1]:
            return [firmware]
        link.run("wayfix_hw.heap.pack_tightly()")
        link.load(_MODULES)
        try:
            link.run(_START.format(rig=json.dumps(rig)))
            _in_stretches(lambda span_s: link.run(f"survey.run_for({span_s})"), duration_s, progress)
            verdicts: list[Verdict] = link.evaluate("wayfix_hw.check.verdicts.judge(survey)")
            link.run("survey.close()")
        except BoardError as error:
            part = "free heap" if "MemoryError" in str(error) else "board"
            return [firmware, (part, False, "the logger failed: " + " ".join(str(error).split()))]
    return [firmware, *verdicts]


def _check_here(
    rig_path: Path, rig: Rig, settings: BoardSettings, duration_s: float, progress: Progress
) -> list[Verdict]:
    from wayfix_hw.boards.linux import Linux, packages_needed
    from wayfix_hw.boards.linux_devices import port_advice

    require_packages(str(rig_path), packages_needed(settings), "pi")
    check_accounts(rig_path, settings)
    survey = Survey(Linux(settings), rig, settings)
    try:
        _in_stretches(survey.run_for, duration_s, progress)
        advice = port_advice(settings.gnss.serial)
        return ([("port", False, advice)] if advice else []) + judge(survey)
    finally:
        survey.close()


def _in_stretches(run_for: Callable[[float], object], duration_s: float, progress: Progress) -> None:
    count = math.ceil(duration_s / _STRETCH_S)
    for done in range(1, count + 1):
        run_for(duration_s / count)
        if progress:
            progress(done / count)
