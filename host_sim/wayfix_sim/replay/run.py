"""One replay, from files to solutions."""

import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from wayfix.records import Record, Solution
from wayfix_sim.calibrate.check import check_rig
from wayfix_sim.errors import InputError
from wayfix_sim.faults import Injector, parse_fault
from wayfix_sim.formats.atomic import refuse_to_overwrite
from wayfix_sim.formats.details import Snapshots, write_details
from wayfix_sim.formats.exports.frames import parse_frame
from wayfix_sim.formats.exports.geoid import NO_GEOID, find_geoid
from wayfix_sim.formats.track import frame_for, is_csv, wants_geoid, write_track
from wayfix_sim.inputs.plan import make_plan
from wayfix_sim.options import PathLike, ReplayOptions
from wayfix_sim.replay.board import BoardFeed, board_logs_alone
from wayfix_sim.replay.feed import Feed, ReplaySummary
from wayfix_sim.replay.files import FileFeed
from wayfix_sim.replay.resampling import Resampler
from wayfix_sim.runtime import Run, run_navigator
from wayfix_sim.smooth import SmoothedRun


class Replay:
    """Opens and checks the files. Then run it once, by `solutions` or `write`; `summary` fills as it ends."""

    def __init__(
        self, files: Sequence[PathLike], options: ReplayOptions | None = None, calibrates: bool = True
    ) -> None:
        """Without `calibrates`, the rig is taken as it is."""
        options = options or ReplayOptions()
        if options.times and options.rate_hz:
            raise InputError("--times", "gives the rows' times; leave out --rate")
        self.frame = parse_frame(options.frame)
        self.feed = _open_feed(files, options, calibrates)
        self.plan, self.summary, self._options = self.feed.plan, self.feed.summary, self.feed.options
        self._snapshots = Snapshots()
        faults = [parse_fault(text, self.feed.clock()) for text in self._options.faults]
        self.injector = Injector(faults, self.plan)
        self._resampler, self._rows_without_heading = None, 0
        if options.times or self.plan.settings.output.rate_hz:
            times = Path(options.times) if options.times else None
            self._resampler = Resampler(self.plan.settings, times, self.feed.clock().first_s)

    def records(self, progress: Callable[[float], None] | None = None) -> Iterator[Record]:
        """What the navigator is fed. `progress` is told the share of the files that has been read."""
        return self.injector.inject(self.feed.records(progress))

    def _start(self, records: Iterator[Record]) -> Run:
        # A replay fills every column, and changes the rate itself so that it can do that after smoothing.
        options, rig = (
            self._options,
            self.plan.rig | {"output": {"at": self.plan.settings.output.at, "motion": True}},
        )
        watch = self._snapshots.add if options.details else None
        if not options.smooth:
            return run_navigator(
                rig,
                records,
                priors=options.priors,
                runtime=options.runtime,
                watch=watch,
                precision=options.precision,
            )
        if self.plan.settings.gnss.mode == "single":
            raise InputError("--smooth", "single mode solves each epoch alone, so there is nothing to smooth")
        if options.runtime != "cpython":
            raise InputError("--smooth", "runs on the host only; leave out --runtime")
        if options.precision != "double":
            raise InputError("--smooth", "no board smooths; leave out --precision")
        return SmoothedRun(rig, records, options.priors, watch)

    def solutions(self, progress: Callable[[float], None] | None = None) -> Iterator[Solution]:
        self.feed.keeps_blocks = not (self._options.faults or self._resampler)
        summary, records, resampler = self.summary, self.records(progress), self._resampler
        run = self._start(resampler.watch(records) if resampler else records)
        is_of_antenna, headings = self.plan.settings.output.at == "antenna", 0
        for solution in resampler.rows(run) if resampler else run:
            headings += bool(solution.attitude_deg)
            if not summary.statuses:
                summary.first_s = solution.time_s
            summary.statuses[solution.status] += 1
            summary.last_s = solution.time_s
            if solution.zenith_delay_m is not None:
                place = (
                    math.radians(solution.latitude_deg),
                    math.radians(solution.longitude_deg),
                    solution.height_m,
                )
                solution.water_mm = self.feed.atmosphere.water_mm(
                    solution.zenith_delay_m, solution.time_s, place
                )
            yield self.feed.at_marker(solution) if is_of_antenna else solution
        summary.navigator, summary.priors = run.summary, run.priors
        self.feed.sum_up()
        summary.remarks += self.injector.remarks() + (resampler.remarks if resampler else [])
        self._rows_without_heading = summary.statuses.total() - headings
        if self._rows_without_heading and not is_of_antenna:
            summary.remarks.append(
                f"--at: {self._rows_without_heading} rows have no heading; they lie above or below the "
                "antenna, and their bound takes in the distance to the point"
            )
        if not summary.statuses:
            raise self.feed.no_solution()

    def write(self, output: PathLike, progress: Callable[[float], None] | None = None) -> ReplaySummary:
        refuse_to_overwrite(Path(output), [*self.plan.paths, *map(Path, filter(None, [self._options.times]))])
        track = Path(output)
        geoid = find_geoid(self._options.geoid) if wants_geoid(track) else NO_GEOID
        frame = frame_for(track, self.frame)
        write_track(track, self.solutions(progress), geoid, frame)
        if frame:
            self.summary.remarks.append(frame.statement)
        if track.suffix.lower() == ".tum" and (count := self._rows_without_heading):
            fate = "left out" if count < self.summary.statuses.total() else "written with no rotation"
            self.summary.remarks.append(f"{track}: {count} rows have no heading, and are {fate}")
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
        if places := self.plan.rig.get("beacons", {}).get("places"):
            run["beacons"] = [place[:4] for place in places]
        run["mask_deg"] = self.plan.settings.gnss.mask_deg
        try:
            write_details(track, self._snapshots, self.feed.outages, run)
        except InputError as error:  # the track itself is safe
            self.summary.remarks.append(str(error))


def _open_feed(files: Sequence[PathLike], options: ReplayOptions, calibrates: bool) -> Feed:
    """A board's log, given alone, is replayed as the board ran it. Other files are calibrated first."""
    if not options.fixes and not options.base and (logs := board_logs_alone(files)):
        return BoardFeed(logs, files, options)
    plan = make_plan(files, options)
    if calibrates:
        check_rig(plan, options)
    return FileFeed(plan, options)


def replay(
    files: Sequence[PathLike], output: PathLike, options: ReplayOptions | None = None
) -> ReplaySummary:
    """What `wayfix replay` does. Raises InputError, and then leaves an existing output as it was."""
    return Replay(files, options).write(output)
