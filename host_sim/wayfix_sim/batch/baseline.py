"""Holds each drive against an earlier run of the batch."""

import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from wayfix.geodesy.timescales import WEEK_S
from wayfix_sim.batch.drive import Drive
from wayfix_sim.batch.output_folder import JUNIT, STATE, TRACK, drive_folder
from wayfix_sim.batch.result import DriveResult
from wayfix_sim.batch.tolerances import Tolerances
from wayfix_sim.errors import InputError
from wayfix_sim.formats.details import file_digest, read_details
from wayfix_sim.score.comparison import compare_with_series
from wayfix_sim.score.limits import FIGURES, stated, unit_of
from wayfix_sim.score.series import Series, read_series


class Baseline:
    """Raises InputError for a folder that could not check any drive."""

    def __init__(self, folder: Path, output: Path, drives: Sequence[Drive], tolerances: Tolerances) -> None:
        self._folder, self._output, self._tolerances = folder, output, tolerances
        if folder.resolve() == output.resolve():
            raise InputError(folder, "is both the baseline and the output; choose another folder with -o")
        if not (folder / JUNIT).is_file():  # not its hidden mark, which CI servers leave out of artifacts
            raise InputError(folder, f"is not the output of a batch: it has no {JUNIT}")
        if not any((folder / drive_folder(drive.name) / STATE).is_file() for drive in drives):
            raise InputError(folder, "holds no result for any of these drives")

    def judge(self, result: DriveResult) -> None:
        """Adds to the result how it compares, and fails it if it got worse."""
        before, now = (each / drive_folder(result.name) for each in (self._folder, self._output))
        if result.outcome == "error":
            return
        if not (before / STATE).exists():
            result.warnings = [*result.warnings, "The baseline has no result for this drive."]
            return
        try:
            result.baseline_figures, faults = _stored(before)
            self._compare_figures(result)
            result.worse += [f"the fault {name} is new" for name in result.faults if name not in faults]
            if file_digest(before / TRACK) == file_digest(now / TRACK):
                result.baseline = "the track is the same as the baseline's"
            else:
                self._compare_tracks(result, read_series(before / TRACK), read_series(now / TRACK))
                result.worse += self._wheel_scale_change(before / TRACK, now / TRACK)
        except InputError as error:
            result.outcome, result.messages, result.worse = "error", [*result.messages, str(error)], []
        if result.worse:
            result.outcome, result.messages = "failed", result.messages + result.worse

    def _compare_figures(self, result: DriveResult) -> None:
        for name, key in FIGURES.items():
            before, now = result.baseline_figures.get(key), result.figures.get(key)
            if before is None:
                continue
            if now is None:
                loss, text = math.inf, f"{name} can no longer be taken; it was {stated(name, before)}"
            else:
                loss = before - now if unit_of(name) == "%" else now - before
                text = f"{name} went from {stated(name, before)} to {stated(name, now)}"
            if loss > self._tolerances.of(name, before):
                result.worse.append(text)
                result.worse_figures.append(name)
            elif -loss > self._tolerances.of(name, before):
                result.better.append(text)

    def _compare_tracks(self, result: DriveResult, before: Series, now: Series) -> None:
        """A change that no reference can judge counts as worse."""
        pair, most_m = compare_with_series(now, before, (-math.inf, math.inf)), self._tolerances.of("apart")
        apart_m = np.linalg.norm(pair.error_neu_m, axis=1)
        partings_s = np.concatenate((pair.time_s[apart_m > most_m], pair.epochs_s[~pair.is_covered]))
        result.baseline = f"the track stays within {most_m:g} m of the baseline's"
        if len(partings_s):
            result.baseline = f"the tracks first part at tow {partings_s.min() % WEEK_S:.1f}"
        if (apart_m > most_m).any():
            worst_s = pair.time_s[apart_m.argmax()] % WEEK_S
            result.baseline += f", and are {apart_m.max():.2f} m apart at most (tow {worst_s:.1f})"
            if "h_rms_m" not in result.figures:
                result.worse.append(f"the track moved by up to {apart_m.max():.2f} m, and has no reference")
        lost_percent = 100 * float(np.mean(~pair.is_covered))
        if lost_percent > self._tolerances.of("coverage"):
            result.worse.append(f"the track lacks {lost_percent:.1f}% of the baseline's rows")
        for name, turned_deg in zip(
            ("roll", "pitch", "heading"), pair.motion.attitude_rms_deg(), strict=True
        ):
            if FIGURES[name] not in result.figures and (turned_deg or 0) > self._tolerances.of("turned"):
                result.worse.append(f"{name} changed by {turned_deg:.1f} deg rms, and has no reference")
        if len(before.attitudes) and not len(now.attitudes) and "aligned" not in result.worse_figures:
            result.worse.append("the track no longer has an attitude")

    def _wheel_scale_change(self, before: Path, now: Path) -> Iterator[str]:
        """The filter learns a wrong scale away, so the errors hardly show it until GNSS is lost early."""
        old, new = _wheel_scale(before), _wheel_scale(now)
        if old and new and 100 * abs(new - old) > self._tolerances.of("wheelscale"):
            yield f"the learned wheel scale went from {old:.4f} to {new:.4f}"


def _stored(folder: Path) -> tuple[dict[str, float], list[str]]:
    """A drive's figures and faults."""
    try:
        state = json.loads((folder / STATE).read_bytes())
        figures = {str(key): float(value) for key, value in state["result"]["figures"].items()}
        return figures, list(state["result"].get("faults", []))
    except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(folder / STATE, "is damaged or unfinished; run the baseline again") from None


def _wheel_scale(track: Path) -> float | None:
    try:
        return float(read_details(track)["run"]["summary"]["learned"]["wheel scale"])
    except (InputError, KeyError, TypeError, ValueError):
        return None
