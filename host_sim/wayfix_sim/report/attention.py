"""What in a drive needs a look. docs/report.md lists these checks."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from wayfix_sim.calibrate.parameter import is_rig_warning
from wayfix_sim.report.findings import Findings
from wayfix_sim.report.run_details import RunDetails
from wayfix_sim.report.stretches import wide_bound_m
from wayfix_sim.report.track_data import gaps_before
from wayfix_sim.report.wording import counted, duration, metres, percent
from wayfix_sim.score import Score
from wayfix_sim.score.figures import LEAST_REFERENCED_PERCENT
from wayfix_sim.score.series import within

_PROMISED_PERCENT = 99.0
_LEAST_COVERAGE_PERCENT = 95.0
_LEAST_OFFSET_M = 1.0
_STEADY_SHARE = 0.9  # of the rms error
_MOST_DRIFT_PERCENT, _LEAST_DRIFT_M = 2.0, 1.0
_LEAST_GAP_S = 2.0
_LEAST_TAIL_S = 30.0
_MOST_REJECTED = 0.1
_LEAST_MEASUREMENTS = 50
_MOST_WHEEL_SCALE_ERROR = 0.05
_ROUTINE_EVENTS = ("Aligned.",)
_MOST_EVENTS = 4


def needing_attention(found: Findings) -> Iterator[str]:
    if found.details:
        yield from _of_rig(found.details)
    if found.score:
        yield from _of_score(found.score)
        yield from _of_coverage(found)
    yield from _of_faults(found)
    yield from _of_bound(found)
    yield from _of_track(found)
    if found.details:
        yield from _of_sensors(found.details, found.is_ever_aligned)
        yield from _of_events(found.details, found)


def _of_rig(details: RunDetails) -> Iterator[str]:
    """First, since a wrong rig is the likely cause of the rest."""
    for note in filter(is_rig_warning, details.notes):
        yield f"{note[0].upper()}{note[1:].replace('`', '')}."


def _of_score(score: Score) -> Iterator[str]:
    if score.within_bound_percent is not None and score.within_bound_percent < _PROMISED_PERCENT:
        held = percent(score.within_bound_percent)
        yield f"The error bound held only {held} of the time, where it should hold 99%."
    if score.within_bound_v_percent is not None and score.within_bound_v_percent < _PROMISED_PERCENT:
        held = percent(score.within_bound_v_percent)
        yield f"The vertical bound held only {held} of the time. Are the reference's heights ellipsoidal?"
    if score.wrong_fixes:
        yield f"The position was over 0.1\u00a0m off in {counted(score.wrong_fixes, 'fixed epoch')}."
    offset_m = math.hypot(score.mean_north_m, score.mean_east_m)
    if offset_m > max(_LEAST_OFFSET_M, _STEADY_SHARE * score.h_rms_m):
        yield (
            f"Most of the error is a steady offset of {metres(offset_m)}. The ionosphere can cause that on "
            "one frequency, and so can a reference in another datum or at another antenna."
        )


def _of_coverage(found: Findings) -> Iterator[str]:
    """Between the track's own ends: a reference may well have been recorded for longer."""
    assert found.comparison and found.score
    during = within(found.comparison.epochs_s, *found.track.time_s[[0, -1]])
    is_covered = found.comparison.is_covered | found.track.is_unbroken_at(found.comparison.epochs_s)
    covered = 100 * float(np.mean(is_covered[during])) if during.any() else 100.0
    if covered < _LEAST_COVERAGE_PERCENT:
        yield f"The track has a position at only {percent(covered)} of the reference's epochs."
    if (referenced := found.score.referenced_percent or 0.0) < LEAST_REFERENCED_PERCENT:
        yield f"The reference covers only {percent(referenced)} of the track."


def _of_bound(found: Findings) -> Iterator[str]:
    if found.wide:
        worst = max(found.wide, key=lambda each: each.peak_m)
        length = duration(sum(each.end_s - each.start_s for each in found.wide))
        where = f"in {len(found.wide)} stretches, {length} in all" if found.wide[1:] else f"for {length}"
        yield (
            f"The bound is over {metres(wide_bound_m(found.track))} {where}, and reaches "
            f"{metres(worst.peak_m)} at {found.tow(worst.peak_s)}."
        )


def _of_faults(found: Findings) -> Iterator[str]:
    names = list(dict.fromkeys(row.name for row in found.faults))
    for name in names[:_MOST_EVENTS]:
        first, *later = rows = [row for row in found.faults if row.name == name]
        end = found.tow(first.end_s) if first.has_ended else "the end"
        sentence = f"The navigator found the fault {name} from {found.tow(first.start_s)} to {end}"
        if later:
            in_all = duration(sum(row.end_s - row.start_s for row in rows))
            sentence += f", and {counted(len(later), 'more time')}: {in_all} in all"
        yield sentence + "."
    if len(names) > _MOST_EVENTS:
        yield f"It found {counted(len(names) - _MOST_EVENTS, 'more fault')}; see Distrust."


def _of_track(found: Findings) -> Iterator[str]:
    time_s = found.track.time_s
    steps_s = np.diff(time_s, prepend=time_s[0]) * gaps_before(time_s, 2.5)
    gaps_s = steps_s[steps_s > _LEAST_GAP_S]
    if len(gaps_s):
        longest = f"{duration(gaps_s.max())}, from {found.tow(time_s[steps_s.argmax() - 1])}"
        which = "a gap of" if len(gaps_s) == 1 else f"{len(gaps_s)} gaps; the longest is"
        yield f"The track has {which} {longest}."
    drifting = [
        row
        for row in found.outages
        if (row.drift_percent or 0) > _MOST_DRIFT_PERCENT and (row.drift_m or 0) > _LEAST_DRIFT_M
    ]
    if drifting:
        worst = max(drifting, key=lambda row: row.drift_percent or 0)
        yield (
            f"In {counted(len(drifting), 'outage')} the drift was over {_MOST_DRIFT_PERCENT:g}% of the "
            f"distance, and {percent(worst.drift_percent)} from {found.tow(worst.start_s)}. Check the rig's "
            "delays and the wheel speed."
        )
    last = found.outages[-1] if found.outages and not found.is_cut_short else None
    if last and not last.is_withheld and last.start_s + _LEAST_TAIL_S < last.end_s == time_s[-1]:
        yield (
            f"GNSS ends at {found.tow(last.start_s)}, so the last {duration(last.end_s - last.start_s)} "
            "are dead reckoning."
        )


def _of_sensors(details: RunDetails, is_ever_aligned: bool) -> Iterator[str]:
    if "IMU" in details.choice and not is_ever_aligned:
        yield "The IMU was never aligned, so it did not help. Alignment needs motion under open sky."
    for name, totals in details.totals.items():
        if sum(totals) >= _LEAST_MEASUREMENTS and totals[2] > _MOST_REJECTED * sum(totals):
            yield f"{percent(100 * totals[2] / sum(totals), 0)} of the {name} measurements were rejected."
    scale = details.learned["wheel scale"][-1, 0] if "wheel scale" in details.learned else 1.0
    if abs(scale - 1) > _MOST_WHEEL_SCALE_ERROR:
        yield f"The wheel scale ended at {scale:.3f}. Check the wheel's unit or metres per pulse in the rig."


def _of_events(details: RunDetails, found: Findings) -> Iterator[str]:
    events = [(time_s, text) for time_s, text in details.events if text not in _ROUTINE_EVENTS]
    first_s = {text: time_s for time_s, text in reversed(events)}
    repeats = list(Counter(text for _, text in events).items())
    for text, count in repeats[:_MOST_EVENTS]:
        when = found.tow(first_s[text]) + (f" and {counted(count - 1, 'more time')}" if count > 1 else "")
        yield f"At {when}: {text}"
    if len(repeats) > _MOST_EVENTS:
        yield f"The navigator told of {counted(len(repeats) - _MOST_EVENTS, 'more event')}; see the end."
