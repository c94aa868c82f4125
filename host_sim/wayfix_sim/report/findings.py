"""Everything that a report knows about one track."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path

from wayfix.geodesy.timescales import WEEK_S, leap_seconds
from wayfix_sim.errors import InputError
from wayfix_sim.formats.details import details_path
from wayfix_sim.outages import Outage
from wayfix_sim.report.fault_rows import FaultRow, find_faults
from wayfix_sim.report.outage_rows import OutageRow, find_outages
from wayfix_sim.report.run_details import RunDetails, read_run_details
from wayfix_sim.report.stretches import Stretch, stretches_above, wide_bound_m
from wayfix_sim.report.track_data import Track, read_track
from wayfix_sim.score.comparison import Comparison, compare
from wayfix_sim.score.figures import Score, figures_of
from wayfix_sim.score.reference import Reference, read_reference
from wayfix_sim.score.series import Floats, Series, within


@dataclass
class Findings:
    name: str
    track: Track
    week_start_s: float  # times are shown as seconds from it
    is_ever_aligned: bool  # also outside the span shown
    details: RunDetails | None = None
    no_details: str = ""  # why
    reference: Series | Floats | None = None
    comparison: Comparison | None = None
    score: Score | None = None
    outages: list[OutageRow] = field(default_factory=list)
    faults: list[FaultRow] = field(default_factory=list)
    wide: list[Stretch] = field(default_factory=list)  # where the bound is
    is_cut_short: bool = False  # by --to

    @property
    def reference_name(self) -> str:
        return self.reference.path.name if isinstance(self.reference, Series) else "the fixed point"

    def tow(self, time_s: float) -> str:
        return f"tow {time_s - self.week_start_s:.0f}"

    def utc(self, time_s: float) -> str:
        return f"{datetime(1980, 1, 6) + timedelta(seconds=round(time_s - leap_seconds(time_s))):%H:%M:%S}"


def gather(
    tracks: Sequence[Path],
    reference: Reference | None,
    start: str | float | None = None,
    end: str | float | None = None,
    outages: Sequence[str] = (),
) -> list[Findings]:
    """Raises InputError."""
    wholes, gathered = [read_track(path) for path in tracks], []
    first_s = wholes[0].series.clock.first_s
    truth = None if reference is None else read_reference(reference, first_s)
    for whole, name in zip(wholes, _names(tracks), strict=True):
        series = whole.series
        window_s = series.clock.window(start, end)
        track = whole.part(within(whole.time_s, *window_s))
        if not len(track.time_s):
            cause = f"has no rows within --from and --to; it runs {series.describe_span()}"
            raise InputError(series.path, cause)
        found = Findings(name, track, first_s // WEEK_S * WEEK_S, whole.is_ever_aligned, reference=truth)
        found.is_cut_short = bool(track.time_s[-1] < whole.time_s[-1])
        _add_details(found, series.path, window_s)
        if truth is not None:
            found.comparison = compare(series, truth, window_s)
            found.score = figures_of(found.comparison, series, truth, outages)
        withheld = [Outage.parse(text, series.clock) for text in outages]
        withheld += found.details.outages if found.details else []
        found.outages = find_outages(track, withheld, found.comparison)
        found.faults = find_faults(track, found.comparison)
        found.wide = stretches_above(track.time_s, track.bound_m, wide_bound_m(track))
        gathered.append(found)
    return gathered


def _names(tracks: Sequence[Path]) -> list[str]:
    """The shortest that tell them apart."""
    for depth in (1, 2, 3):
        names = ["/".join(path.absolute().parts[1:][-depth:]) for path in tracks]
        if len(set(names)) == len(names):
            return names
    return [f"{path.name} ({number})" for number, path in enumerate(tracks, 1)]


def _add_details(found: Findings, path: Path, window_s: tuple[float, float]) -> None:
    if not os.path.exists(details_path(path)):
        found.no_details = f"{details_path(path).name}, which wayfix replay writes, is not beside the track"
        return
    try:
        found.details = read_run_details(path, *found.track.time_s[[0, -1]])
        found.details.limit_to(*window_s)
    except InputError as error:
        found.no_details = f"{details_path(path).name} is ignored ({error.cause})"
