"""The few sentences at the top of a report."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from wayfix_sim.report.attention import needing_attention
from wayfix_sim.report.findings import Findings
from wayfix_sim.report.pairing import differences, separation, shared_h_95_m
from wayfix_sim.report.wording import counted, duration, metres, percent
from wayfix_sim.score.series import Series

_ALIKE = 0.05
_LEAST_BEYOND_S = 5.0
_MOST_NAMED = 3


@dataclass(frozen=True)
class Verdict:
    sentences: list[str]
    attention: list[str]


def judge(findings: Sequence[Findings], alerts: Sequence[str] = ()) -> Verdict:
    if len(findings) == 1:
        (found,) = findings
        sentences = [*_accuracy(found), *_outages(found), *_unscored(found)]
        return Verdict(sentences, [*alerts, *needing_attention(found)])
    attention = [f"{found.name}: {text}" for found in findings for text in needing_attention(found)]
    return Verdict(list(_comparison(*findings)), [*alerts, *attention])


def _accuracy(found: Findings) -> Iterator[str]:
    score, bound_m = found.score, found.track.bound_m
    if score:
        yield (
            f"The track is within {metres(score.h_95_m)} of {found.reference_name} 95% of the time, and "
            f"{metres(score.h_max_m)} off at worst (tow {score.h_max_tow_s:.0f})."
        )
        if score.within_bound_percent is not None and score.within_bound_percent >= 99:
            yield f"Its own error bound held {percent(score.within_bound_percent)} of the time."
        return
    yield "There is no reference, so the true error is not known."
    if np.isfinite(bound_m).any():
        worst = int(np.nanargmax(bound_m))
        yield (
            f"By the navigator's own bound, it is typically under {metres(float(np.nanmedian(bound_m)))}, "
            f"and under {metres(bound_m[worst])} at worst ({found.tow(found.track.time_s[worst])})."
        )


def _outages(found: Findings) -> Iterator[str]:
    if not found.outages:
        return
    count, length_s = len(found.outages), sum(row.end_s - row.start_s for row in found.outages)
    sentence = f"It had {counted(count, 'GNSS outage')} of {duration(length_s)}{' in all' * (count > 1)}"
    if largest_m := [row.h_max_m for row in found.outages if row.h_max_m is not None]:
        is_whole = all((row.scored_percent or 0) >= 90 for row in found.outages)
        sentence += f"; {'there' if is_whole else 'where scored,'} the error reached {metres(max(largest_m))}"
    if drifting := [row for row in found.outages if row.drift_m is not None]:
        worst = max(drifting, key=lambda row: row.drift_m or 0.0)
        sentence += f", and drift was {'at most ' * (count > 1)}{metres(worst.drift_m)}"
        if worst.drift_percent is not None:
            sentence += f", or {percent(worst.drift_percent, 2)} of the distance"
    yield sentence + "."


def _unscored(found: Findings) -> Iterator[str]:
    if found.score and (missing := 100 - (found.score.referenced_percent or 0.0)) >= 2:
        yield f"The reference is missing for {percent(missing, 0)} of the track, which is not scored."
    if isinstance(found.reference, Series) and found.comparison and len(found.comparison.epochs_s):
        beyond_s = found.comparison.epochs_s[-1] - found.track.time_s[-1]
        if beyond_s > max(_LEAST_BEYOND_S, 2 * found.track.series.interval_s):
            yield f"The reference runs on for {duration(beyond_s)} after the track ends."


def _comparison(first: Findings, second: Findings) -> Iterator[str]:
    ours_m, theirs_m = shared_h_95_m(first, second), shared_h_95_m(second, first)
    if ours_m is not None and theirs_m is not None:
        (best_m, best), (worst_m, worst) = sorted([(ours_m, first.name), (theirs_m, second.name)])
        lead = (
            "The two are about as accurate"
            if best_m >= (1 - _ALIKE) * worst_m
            else f"{best} is the more accurate"
        )
        yield (
            f"{lead}: where both have positions, {best} is within {metres(best_m)} of "
            f"{first.reference_name} 95% of the time, and {worst} within {metres(worst_m)}."
        )
    elif first.score is None:
        yield "There is no reference, so it is not known which track is the more accurate."
    apart = separation(first, second)
    apart_m = apart.horizontal_m
    if len(apart_m):
        usual, most = metres(float(np.median(apart_m))), metres(apart_m.max())
        when = first.tow(apart.time_s[apart_m.argmax()])
        yield f"They are typically {usual} apart, and {most} at most ({when})."
        yield from _where_apart(first, second)
    else:
        yield "The two tracks have no time in common."
    for found in (first, second):
        yield from (found.name + text.removeprefix("It") for text in _outages(found))


def _where_apart(first: Findings, second: Findings) -> Iterator[str]:
    threshold_m, stretches = differences(first, second)
    largest = sorted(stretches, key=lambda each: -each.peak_m)[:_MOST_NAMED]
    spans = [
        f"from {first.tow(each.start_s)} for {duration(each.end_s - each.start_s)}"
        for each in stretches
        if each in largest
    ]
    if len(stretches) > len(spans):
        spans.append(f"{counted(len(stretches) - len(spans), 'more time')}")
    if spans:
        yield f"They differ by over {metres(threshold_m)} {', and '.join(spans)}."
