"""The figures of a score. H is horizontal error; all lengths are metres."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from wayfix.geodesy.timescales import WEEK_S
from wayfix_sim.outages import Outage
from wayfix_sim.score.comparison import Comparison, compare
from wayfix_sim.score.reference import Reference, read_reference
from wayfix_sim.score.series import FIXED, Floats, Series, read_series, within

# A track that stops in an outage must not score better for it.
_LEAST_COVERED_SHARE = 0.9
LEAST_REFERENCED_PERCENT = 50.0
_WRONG_FIX_M = 0.1  # half a wavelength of L1


@dataclass(frozen=True)
class OutageScore:
    start_tow_s: float
    length_s: float
    epochs: int
    covered: int
    h_max_m: float | None


@dataclass(frozen=True)
class Score:
    """A figure is None where the files cannot give it."""

    epochs: int  # of the reference, within --from and --to
    covered: int
    coverage_percent: float
    compared: int
    method: str
    h_rms_m: float
    h_95_m: float
    h_max_m: float
    h_max_tow_s: float
    v_rms_m: float | None
    rms_3d_m: float | None
    mean_north_m: float
    mean_east_m: float
    mean_up_m: float | None
    within_bound_percent: float | None
    median_bound_m: float | None
    outages: list[OutageScore]
    outage_mean_h_max_m: float | None
    remarks: list[str]
    within_bound_v_percent: float | None = None
    median_bound_v_m: float | None = None
    roll_rms_deg: float | None = None
    pitch_rms_deg: float | None = None
    heading_rms_deg: float | None = None
    velocity_rms_mps: float | None = None
    fixed_percent: float | None = None
    wrong_fixes: int | None = None
    first_position_s: float | None = None
    alignment_s: float | None = None
    referenced_percent: float | None = None  # of the track's rows


def score(
    track: str | os.PathLike[str],
    reference: Reference,
    *,
    start: str | float | None = None,
    end: str | float | None = None,
    outages: Sequence[str] = (),
) -> Score:
    """What `wayfix score` does. `reference` is a file of positions, or ECEF X,Y,Z. Raises InputError."""
    ours = read_series(Path(track))
    window_s = ours.clock.window(start, end)
    theirs = read_reference(reference, ours.clock.first_s)
    return figures_of(compare(ours, theirs, window_s), ours, theirs, outages)


def figures_of(
    comparison: Comparison, track: Series, reference: Series | Floats, outages: Sequence[str]
) -> Score:
    series = [track, reference] if isinstance(reference, Series) else [track]
    remarks, scored = [remark for each in series for remark in each.remarks], []
    if isinstance(reference, Series) and track.path.samefile(reference.path):
        remarks.append(f"{track.path} is both the track and the reference")
    for text in outages:
        scored += (repeats := _outage_scores(Outage.parse(text, track.clock), comparison))
        if not repeats:
            remarks.append(f"--outage {text} holds none of the epochs scored; START is in seconds of week")
    figures = _figures(comparison, all(each.has_heights for each in series), scored, remarks)
    roll_deg, pitch_deg, heading_deg = comparison.motion.attitude_rms_deg()
    fixed_percent, wrong_fixes = _fixes(comparison, figures)
    rows_s = track.time_s[within(track.time_s, *comparison.window_s)]
    referenced = (
        100 * float(np.mean(reference.is_near(rows_s)))
        if isinstance(reference, Series) and len(rows_s)
        else 100.0
    )
    if referenced < LEAST_REFERENCED_PERCENT:
        remarks.append(f"the reference covers only {referenced:.1f}% of the track; the rest is not scored")
    start_s = max(comparison.window_s[0], min(float(each.time_s[0]) for each in series))
    if len(series) == 1 and math.isfinite(comparison.window_s[0]):
        start_s = comparison.window_s[0]
    return replace(
        figures,
        roll_rms_deg=roll_deg,
        pitch_rms_deg=pitch_deg,
        heading_rms_deg=heading_deg,
        velocity_rms_mps=comparison.motion.velocity_rms_mps(),
        fixed_percent=fixed_percent,
        wrong_fixes=wrong_fixes,
        first_position_s=_wait_s(track.time_s, start_s, comparison.window_s[1]),
        alignment_s=_wait_s(track.attitudes[:, 0], start_s, comparison.window_s[1]),
        referenced_percent=referenced,
    )


def _wait_s(time_s: Floats, start_s: float, end_s: float) -> float | None:
    inside_s = time_s[within(time_s, start_s, end_s)]
    return max(round(float(inside_s[0]) - start_s, 3), 0.0) if len(inside_s) else None


def _fixes(comparison: Comparison, figures: Score) -> tuple[float | None, int | None]:
    """The share of fixed epochs, in which an epoch without a position counts as not fixed; and the wrong."""
    fixed = comparison.track_values[:, FIXED]
    if not np.isfinite(fixed).any():
        return None, None
    errors_m = comparison.error_neu_m[:, : 2 if figures.v_rms_m is None else 3]
    is_fixed, is_off = fixed > 0.999, np.linalg.norm(errors_m, axis=1) > _WRONG_FIX_M
    return float(np.mean(is_fixed)) * figures.coverage_percent, int(np.sum(is_fixed & is_off))


def _outage_mean_m(outages: list[OutageScore]) -> float | None:
    largest_m = [
        each.h_max_m
        for each in outages
        if each.h_max_m is not None and each.covered >= _LEAST_COVERED_SHARE * each.epochs
    ]
    return sum(largest_m) / len(outages) if outages and len(largest_m) == len(outages) else None


def _outage_scores(outage: Outage, comparison: Comparison) -> list[OutageScore]:
    """Each repeat in which the reference has epochs."""
    scores, horizontal_m = [], comparison.horizontal_m
    epochs_s = comparison.epochs_s if len(comparison.epochs_s) else comparison.time_s
    for start_s in outage.starts_around_s((epochs_s + 1e-4).tolist()):
        span_s = [start_s - 1e-4, start_s + outage.length_s - 1e-4]
        covered = comparison.is_covered[slice(*np.searchsorted(comparison.epochs_s, span_s))]
        errors_m = horizontal_m[slice(*np.searchsorted(comparison.time_s, span_s))]
        if len(covered):
            largest_m = float(errors_m.max()) if len(errors_m) else None
            scores.append(
                OutageScore(start_s % WEEK_S, outage.length_s, len(covered), int(covered.sum()), largest_m)
            )
    return scores


def _rms(values: Floats) -> float:
    return math.sqrt(np.mean(values**2))


def _figures(
    comparison: Comparison, has_heights: bool, outages: list[OutageScore], remarks: list[str]
) -> Score:
    horizontal_m, errors_m, bound_m = comparison.horizontal_m, comparison.error_neu_m, comparison.bound_m
    has_bounds = bool(np.isfinite(bound_m).any())
    has_bounds_v = has_heights and bool(np.isfinite(comparison.bound_v_m).any())
    is_within_v = np.abs(errors_m[:, 2]) <= comparison.bound_v_m
    north_m, east_m, up_m = (float(mean) for mean in errors_m.mean(axis=0))
    epochs, covered = len(comparison.epochs_s), int(comparison.is_covered.sum())
    return Score(
        epochs=epochs,
        covered=covered,
        coverage_percent=100 * covered / max(epochs, 1),
        compared=len(horizontal_m),
        method=comparison.method,
        h_rms_m=_rms(horizontal_m),
        h_95_m=float(np.percentile(horizontal_m, 95)),
        h_max_m=float(horizontal_m.max()),
        h_max_tow_s=round(float(comparison.time_s[horizontal_m.argmax()]) % WEEK_S, 3),
        v_rms_m=_rms(errors_m[:, 2]) if has_heights else None,
        rms_3d_m=math.hypot(_rms(horizontal_m), _rms(errors_m[:, 2])) if has_heights else None,
        mean_north_m=north_m,
        mean_east_m=east_m,
        mean_up_m=up_m if has_heights else None,
        within_bound_percent=100 * float(np.mean(horizontal_m <= bound_m)) if has_bounds else None,
        median_bound_m=float(np.nanmedian(bound_m)) if has_bounds else None,
        outages=outages,
        outage_mean_h_max_m=_outage_mean_m(outages),
        remarks=remarks,
        within_bound_v_percent=100 * float(np.mean(is_within_v)) if has_bounds_v else None,
        median_bound_v_m=float(np.nanmedian(comparison.bound_v_m)) if has_bounds_v else None,
    )
