"""`wayfix hil --drivers`."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import typer

from wayfix.geodesy.timescales import to_week
from wayfix.records import Solution
from wayfix_hw.settings import BoardSettings
from wayfix_sim import score as scoring
from wayfix_sim.board.hil_drivers import run_drives, usual_rig
from wayfix_sim.board.hil_report import check_junit, facts_of, write_junit
from wayfix_sim.board.rig import read_board_rig
from wayfix_sim.board.timeline import Recording
from wayfix_sim.cli.output import LIMIT_MISSED, say, say_facts
from wayfix_sim.cli.replay_summary import say_plan
from wayfix_sim.cli.score import say_score
from wayfix_sim.errors import InputError
from wayfix_sim.formats.registry import is_rig
from wayfix_sim.formats.rig import Rig
from wayfix_sim.formats.track import write_track
from wayfix_sim.options import ReplayOptions
from wayfix_sim.replay import Replay
from wayfix_sim.runtime import RuntimeUnavailableError
from wayfix_sim.score.reference import read_reference

_POWER_CYCLE_S = 15.0
_KINDS = ("esp32", "teensy41", "pico2")


@dataclass
class Trial:
    kind: str | None
    power_cycle_s: float | None
    tolerance_m: float
    reference: str | None
    limits: list[str]
    junit: Path


def run_trial(files: list[Path], options: ReplayOptions, trial: Trial) -> None:
    limits = [scoring.Limit.parse(text) for text in trial.limits]
    if limits and not trial.reference:
        raise InputError("--limit", "needs a --reference")
    if trial.kind not in (None, *_KINDS):
        raise InputError("--board", "must be " + " or ".join(_KINDS))
    replay = Replay(files, options)
    check_junit(trial.junit, replay.plan.paths + ([Path(trial.reference)] if trial.reference else []))
    recording = Recording(replay)
    if trial.reference:
        read_reference(trial.reference, recording.start_s)  # a wrong name is told before the long run
    rig, settings = _board_of(replay, recording, trial.kind)
    cut_s = trial.power_cycle_s
    if cut_s is None:
        cut_s = _POWER_CYCLE_S if recording.duration_s > 2 * _POWER_CYCLE_S else 0.0
    say_plan(replay.plan)
    say(f"Playing {recording.duration_s:.0f} s through the drivers of an emulated {settings.kind}")
    for name, count in recording.left_out.items():
        say(f"Note: {count} records of the kind {name} are left out")
    with tempfile.TemporaryDirectory() as scratch:
        try:
            drives = run_drives(recording, rig, settings, cut_s, trial.tolerance_m, Path(scratch))
        except RuntimeUnavailableError as error:
            raise InputError("hil", str(error)) from error
        outcome = drives.outcome
        facts = [("the board said", note) for note in dict.fromkeys(drives.notes)] + facts_of(outcome)
        say_facts(facts + ([("warm start", drives.warm_start)] if drives.warm_start else []))
        if trial.reference and drives.track:
            span_s = recording.gnss[0].time_s, recording.gnss[-1].time_s
            board = _score(drives.track, Path(scratch, "board.csv"), trial.reference, span_s)
            say(f"The board's track against {trial.reference}")
            say_score(board)
            track = list(Replay(files, options).solutions())
            plain = _score(track, Path(scratch, "plain.csv"), trial.reference, span_s)
            say(f"A plain replay has an H rms of {plain.h_rms_m:.3f} m")
            outcome.missed_limits = tuple(miss for limit in limits if (miss := limit.miss(board)))
    write_junit(trial.junit, " ".join(map(str, files)), f"an emulated {settings.kind}", outcome)
    say(f"Wrote {trial.junit}")
    for line in (f"Failed: {outcome.failure}" if outcome.failure else "Passed").splitlines():
        say(line)
    if outcome.failure:
        raise typer.Exit(LIMIT_MISSED)


def _board_of(replay: Replay, recording: Recording, kind: str | None) -> tuple[Rig, BoardSettings]:
    """The rig's own board, if it is a microcontroller and no other is asked for."""
    rig_path = next((path for path in replay.plan.paths if is_rig(path)), None)
    if rig_path and "board" in replay.plan.rig:
        rig, settings = read_board_rig(rig_path)
        if settings.kind in _KINDS and kind in (None, settings.kind):
            return rig, settings
    rig = usual_rig(replay.plan.rig, recording, kind or "esp32")
    return rig, BoardSettings(rig)


def _score(track: list[Solution], path: Path, reference: str, span_s: tuple[float, float]) -> scoring.Score:
    """After a power cut the clock counts on from the last save, so a few rows may be out of order."""
    write_track(path, sorted({each.time_s: each for each in track}.values(), key=lambda each: each.time_s))
    return scoring.score(path, reference, start=to_week(span_s[0])[1], end=to_week(span_s[1])[1])
