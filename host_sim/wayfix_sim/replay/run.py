"""One replay, from files to solutions."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

from wayfix.geodesy.earth import displace
from wayfix.geodesy.rotations import ZERO
from wayfix.gnss.precise.vapour import precipitable_water_mm
from wayfix.records import Record, Solution
from wayfix_sim.errors import InputError
from wayfix_sim.formats.atomic import refuse_to_overwrite
from wayfix_sim.formats.details import Snapshots, write_details
from wayfix_sim.formats.exports.geoid import NO_GEOID, find_geoid
from wayfix_sim.formats.source import Kind, Reading, Timed
from wayfix_sim.formats.track import is_csv, wants_geoid, write_track
from wayfix_sim.replay.base_check import BaseCheck
from wayfix_sim.replay.board_drive import board_logs_alone
from wayfix_sim.replay.inputs import merge_within, wishes_of
from wayfix_sim.replay.local_models import LocalModels
from wayfix_sim.replay.merge import CLOCK_SLACK_S
from wayfix_sim.replay.navigation import NavigationSchedule
from wayfix_sim.replay.options import PathLike, ReplayOptions
from wayfix_sim.replay.plan import Plan, make_plan, names_of
from wayfix_sim.replay.precise_feed import PreciseFeed
from wayfix_sim.replay.stream import Stream
from wayfix_sim.runtime import Run, run_navigator
from wayfix_sim.smooth import SmoothedRun


@dataclass
class ReplaySummary:
    statuses: Counter[str] = field(default_factory=Counter)  # the track's rows, by status
    first_s: float = math.nan
    last_s: float = math.nan
    fed: dict[str, int] = field(default_factory=dict)  # records that went in, by kind
    withheld: int = 0  # epochs and fixes inside outages
    remarks: list[str] = field(default_factory=list)  # what was wrong with the files
    warnings: list[str] = field(default_factory=list)  # what may have spoiled the track
    navigator: dict[str, Any] = field(default_factory=dict)  # Navigator.summary()
    priors: dict[str, Any] = field(default_factory=dict)  # Navigator.priors()


class Replay:
    """Opens and checks the files. Then run it once, by `solutions` or `write`; `summary` fills as it ends."""

    def __new__(cls, files: Sequence[PathLike], options: ReplayOptions | None = None) -> "Replay":
        """A board's log, given alone, is replayed as the board ran it."""
        from wayfix_sim.replay.board import BoardReplay

        is_board = board_logs_alone(files) and not (options and (options.fixes or options.base))
        return super().__new__(BoardReplay if is_board else cls)

    def __init__(self, files: Sequence[PathLike], options: ReplayOptions | None = None) -> None:
        from wayfix_sim.calibrate.check import check_rig  # not at the top: it reads through this package

        self._options = options = options or ReplayOptions()
        self.plan = plan = make_plan(files, options)
        self.summary = ReplaySummary()
        check_rig(plan, options)
        wishes = wishes_of(plan, options)
        self.streams = _open_streams(plan, wishes)
        self._navigation = NavigationSchedule(plan.used.get(Kind.NAVIGATION, []), wishes)
        self._models = LocalModels(plan.settings, plan.used.get(Kind.MAPS, []))
        self._precise = PreciseFeed(plan, options.antenna, wishes)
        self._merge = merge_within(self.streams, options)
        self._outages, self._snapshots = self._merge.outages, Snapshots()

    def records(self, progress: Callable[[float], None] | None = None) -> Iterator[Record]:
        """What the navigator is fed. `progress` is told the share of the files that has been read."""
        records: Iterator[Record] = chain.from_iterable(self._batches(progress))
        if Kind.OBSERVATIONS in self.plan.used:
            records = self._precise.interleave(self._models.interleave(self._navigation.interleave(records)))
        if Kind.BASE in self.plan.used:
            records = BaseCheck(self.plan.settings.gnss.systems, self.summary.warnings).watch(records)
        return records

    def _batches(self, progress: Callable[[float], None] | None) -> Iterator[list[Timed]]:
        readings = [part.reading for stream in self.streams for part in stream.parts]
        for batch in self._merge.batches():
            if progress:
                progress(sum(reading.share_read for reading in readings) / len(readings))
            yield batch

    def _start(self, records: Iterator[Record]) -> Run:
        options, rig = self._options, self.plan.rig
        watch = self._snapshots.add if options.details else None
        if not options.smooth:
            return run_navigator(rig, records, priors=options.priors, runtime=options.runtime, watch=watch)
        if self.plan.settings.gnss.mode == "single":
            raise InputError("--smooth", "single mode solves each epoch alone, so there is nothing to smooth")
        if options.runtime != "cpython":
            raise InputError("--smooth", "runs on the host only; leave out --runtime")
        return SmoothedRun(rig, records, options.priors, watch)

    def solutions(self, progress: Callable[[float], None] | None = None) -> Iterator[Solution]:
        summary, run = self.summary, self._start(self.records(progress))
        for solution in run:
            if not summary.statuses:
                summary.first_s = solution.time_s
            summary.statuses[solution.status] += 1
            summary.last_s = solution.time_s
            if solution.zenith_delay_m is not None:
                place = math.radians(solution.latitude_deg), solution.height_m
                air = self._options.pressure_hpa, self._options.temperature_c
                solution.water_mm = precipitable_water_mm(solution.zenith_delay_m, *place, *air)
            yield self._at_marker(solution)
        summary.navigator, summary.priors = run.summary, run.priors
        self._sum_up_files()
        if not summary.statuses:
            raise self._no_solution()

    def write(self, output: PathLike, progress: Callable[[float], None] | None = None) -> ReplaySummary:
        refuse_to_overwrite(Path(output), self.plan.paths)
        track = Path(output)
        geoid = find_geoid(self._options.geoid) if wants_geoid(track) else NO_GEOID
        write_track(track, self.solutions(progress), geoid)
        if wants_geoid(track):
            self.summary.remarks.append(f"{geoid.statement}; --geoid changes that")
        if self._options.details and is_csv(track) and track.is_file() and not track.is_symlink():
            self._write_details(track)
        return self.summary

    def _write_details(self, track: Path) -> None:
        files = [source.path.name for sources in self.plan.used.values() for source in sources]
        run: dict[str, Any] = {
            "choice": self.plan.choice(),
            "files": list(dict.fromkeys(files)),
            "notes": self.summary.warnings + self.plan.remarks(),
        }
        run |= {"remarks": self.summary.remarks, "summary": self.summary.navigator}
        run["mask_deg"] = self.plan.settings.gnss.mask_deg
        try:
            write_details(track, self._snapshots, self._outages, run)
        except InputError as error:  # the track itself is safe
            self.summary.remarks.append(str(error))

    def _at_marker(self, solution: Solution) -> Solution:
        offset_ned_m = ZERO
        for part in self.streams[0].parts:
            for from_s, offset in part.reading.marker_offsets:
                offset_ned_m = offset if from_s <= solution.time_s + CLOCK_SLACK_S else offset_ned_m
        if offset_ned_m != ZERO:
            antenna_rad = math.radians(solution.latitude_deg), math.radians(solution.longitude_deg)
            *marker_rad, solution.height_m = displace((*antenna_rad, solution.height_m), offset_ned_m)
            solution.latitude_deg, solution.longitude_deg = map(math.degrees, marker_rad)
        return solution

    def _sum_up_files(self) -> None:
        summary, tallies = self.summary, self._merge.tallies
        summary.fed = {tally.stream.kind.value: tally.fed for tally in tallies}
        summary.withheld = sum(tally.withheld for tally in tallies)
        readings = [(part.source, part.reading) for stream in self.streams for part in stream.parts]
        for source, reading in [*readings, *self._navigation.readings.items()]:
            summary.remarks += [f"{source.path}: {remark}" for remark in reading.remarks()]
        for tally in tallies:
            if not tally.fed:
                summary.remarks.append(f"{names_of(tally.stream.sources)}: nothing in the span replayed")
        if self._navigation.readings:
            summary.fed[Kind.NAVIGATION.value] = self._navigation.fed
        if self._navigation.bare_epochs:
            names = names_of(list(self._navigation.readings))
            summary.remarks.append(
                f"{names}: epochs left without ephemerides: {self._navigation.bare_epochs}"
            )
        summary.remarks += self._models.remarks + self._precise.remarks()
        asked, served = self.plan.settings.gnss.ionosphere, summary.navigator.get("ionosphere")
        if served and asked not in ("auto", served):
            summary.remarks.append(f"the files hold no coefficients for {asked}; default ones were used")
        if self._options.outages and not summary.withheld:
            summary.remarks.append("--outage: no GNSS data falls inside it")

    def _no_solution(self) -> InputError:
        gnss, stream = self.plan.settings.gnss, self.streams[0]
        cause = f"no position could be solved from its {self.summary.fed[stream.kind.value]} epochs"
        if stream.kind is Kind.OBSERVATIONS:
            cause += f" with systems {gnss.systems} above {gnss.mask_deg:g} degrees"
        counts = self.summary.navigator.get("counts", {})
        cause += "".join(f"; {phrase}: {count}" for phrase, count in counts.items() if count)
        return InputError(names_of(stream.sources), cause)


def _open_streams(plan: Plan, wishes: Reading) -> list[Stream]:
    """GNSS first."""
    settings = plan.settings
    delays_s = {
        Kind.OBSERVATIONS: 0.0,
        Kind.FIXES: settings.fixes.delay_s,
        Kind.IMU: settings.imu.delay_s,
        Kind.WHEEL: settings.wheel.delay_s,
        Kind.BASE: 0.0,
    }
    return [
        Stream(kind, plan.used[kind], wishes, delay_s)
        for kind, delay_s in delays_s.items()
        if kind in plan.used
    ]


def replay(
    files: Sequence[PathLike], output: PathLike, options: ReplayOptions | None = None
) -> ReplaySummary:
    """What `wayfix replay` does. Raises InputError, and then leaves an existing output as it was."""
    return Replay(files, options).write(output)
