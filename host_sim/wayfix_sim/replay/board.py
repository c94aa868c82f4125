"""Replays a board's log as the board ran it: its settings and priors, its order of arrival, its clock."""

import copy
import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from wayfix.corrections import Weather
from wayfix.records import Epoch, Fix, ImuBlock, Interference, Record, Restart, Workload
from wayfix.settings import Settings
from wayfix_hw import entries
from wayfix_hw.entries import Entry
from wayfix_hw.intake.intake import Intake
from wayfix_sim.errors import InputError
from wayfix_sim.formats.board_log import BoardLog, is_board_log, read_entries, read_header
from wayfix_sim.formats.log_settings import LogSettings
from wayfix_sim.formats.opening import Progress, read_head
from wayfix_sim.formats.registry import files_in, is_rig
from wayfix_sim.formats.rig import Rig, read_anchored_rig
from wayfix_sim.formats.source import KIND_OF, Kind, Reading, Source, Timed
from wayfix_sim.inputs.aid_plan import fill_places
from wayfix_sim.inputs.merge import CLOCK_SLACK_S
from wayfix_sim.inputs.plan import Plan
from wayfix_sim.options import PathLike, ReplayOptions
from wayfix_sim.outages import Outage
from wayfix_sim.replay.feed import Feed
from wayfix_sim.times import LogClock
from wayfix_sim.weather.climate import record_climate

_ENTRIES_PER_REPORT = 200
_MOST_NOTES = 10
_NOT_EXACT = "from there on, this track is not exactly the board's"
_OUT_OF_MEMORY = "the board's memory ran out; from there on, this track may differ a little from the board's"


class BoardFeed(Feed):
    """Options, and the keys of a rig that is given, override what the log's header says."""

    def __init__(self, log_paths: list[Path], files: Sequence[PathLike], options: ReplayOptions) -> None:
        self.drive = drive = BoardDrive(log_paths)
        given = options.rig or next((file for file in files if is_rig(Path(file))), {})
        rig = options.applied_to(_merged(drive.setup["rig"], given))
        if options.start is not None:  # the saved pose is that of the drive's beginning
            rig.setdefault("vehicle", {})["warm_start"] = False
        options = replace(options, priors=options.priors or drive.setup.get("priors"))
        self.setup: dict[str, Any] = drive.setup | {"rig": rig, "priors": options.priors}
        if options.precision == "single":
            self.setup |= {"gnss": "fixes", "precision": "single"}
        elif drive.setup.get("precision") == "single" and (options.mode or _names_raw(given)):
            rig["gnss"]["enabled"] = True  # the board has only logged its raw measurements
            self.setup |= {"gnss": "raw", "precision": "double"}
        logs: list[Source] = [BoardLog(path, drive.headers[path]) for path in drive.paths]
        used = {kind: logs for kind in Kind if any(kind in log.kinds for log in logs)}
        if unused := {"raw": Kind.FIXES, "fixes": Kind.OBSERVATIONS}.get(self.setup["gnss"]):
            used.pop(unused, None)
        paths = drive.paths + ([] if isinstance(given, dict) else [Path(given)])
        super().__init__(Plan(rig, Settings(rig), used or {Kind.IMU: logs}, paths, drive.notes), options)
        self._board_notes: list[str] = []
        self._window_s = -math.inf, math.inf
        if options.outages or options.start is not None or options.end is not None:
            clock = self.clock()
            self._window_s = clock.window(options.start, options.end)
            self.outages = [Outage.parse(text, clock) for text in options.outages]

    def clock(self) -> LogClock:
        return LogClock(next(self._gnss_times_s(), 0.0), lambda: max(self._gnss_times_s(), default=0.0))

    def records(self, progress: Progress | None) -> Iterator[Record]:
        intake, fed = Intake(self.setup, self.keeps_blocks), Counter[str]()
        for record in self._navigated(intake, progress):
            if type(record) in KIND_OF and self._is_wanted(record):
                fed[KIND_OF[type(record)].value] += 1
                yield record
            elif isinstance(record, ImuBlock) and self._is_wanted(record):
                fed[Kind.IMU.value] += len(record.counts) // 6
                yield record
            elif isinstance(record, Interference | Workload | Restart) and self._is_wanted(record):
                yield record
            elif isinstance(record, Weather):
                self.atmosphere.climate = record_climate(record)
                yield record
        self.summary.fed = dict(fed)
        if intake.imu and intake.imu.saturated:
            self._board_notes.append(f"IMU samples at the end of their range: {intake.imu.saturated}")

    def _navigated(self, intake: Intake, progress: Progress | None) -> Iterator[Record]:
        """An entry's records wait for the next entry, which may say that the board lost some of them."""
        held: list[Record] = []
        for count, entry in enumerate(self.drive.entries()):
            if progress and count % _ENTRIES_PER_REPORT == 0:
                progress(self.drive.share_read())
            if entry.kind == entries.NOTE and len(self._board_notes) < _MOST_NOTES:
                self._board_notes.append("the board said: " + bytes(entry.payload).decode(errors="replace"))
            elif entry.kind == entries.FAILURE:
                held = held[: int.from_bytes(entry.payload[:2], "little")]
                if _OUT_OF_MEMORY not in self._board_notes:
                    self._board_notes.append(_OUT_OF_MEMORY)
            yield from held
            held = intake.take(entry.kind, entry.ticks, entry.payload)
        yield from held

    def _is_wanted(self, record: Record) -> bool:
        if not isinstance(record, Timed | Interference | ImuBlock):
            return True
        if not self._window_s[0] - CLOCK_SLACK_S <= record.time_s <= self._window_s[1] + CLOCK_SLACK_S:
            return False
        is_withheld = isinstance(record, Epoch | Fix | Interference) and any(
            outage.covers(record.time_s + CLOCK_SLACK_S) for outage in self.outages
        )
        self.summary.withheld += is_withheld and not isinstance(record, Interference)
        return not is_withheld

    def _gnss_times_s(self) -> Iterator[float]:
        intake = Intake(self.setup)
        for entry in self.drive.entries():
            if entry.kind == entries.GNSS:
                records = intake.take(entry.kind, entry.ticks, entry.payload)
                yield from (record.time_s for record in records if isinstance(record, Epoch | Fix))

    def sum_up(self) -> None:
        self.summary.remarks += self._board_notes + self.drive.remarks

    def no_solution(self) -> InputError:
        held = ", ".join(f"{kind} {count}" for kind, count in self.summary.fed.items()) or "nothing"
        return InputError(
            self.drive.paths[0], "; ".join([f"no position; it holds {held}", *self._board_notes])
        )


def _merged(own: Rig, given: PathLike | Rig) -> Rig:
    tables = copy.deepcopy(given) if isinstance(given, dict) else read_anchored_rig(Path(given))
    fill_places(tables, [], LogSettings())
    return {name: own.get(name, {}) | tables.get(name, {}) for name in own | tables}


def _names_raw(given: PathLike | Rig) -> bool:
    return bool(_merged({}, given).get("gnss", {}).get("enabled"))


def _is_log(path: Path) -> bool:
    try:
        return is_board_log(read_head(path))
    except InputError:
        return False


def board_logs_alone(files: Sequence[PathLike]) -> list[Path]:
    """The board logs among the files and folders. Empty if anything else is named, but for a rig."""
    logs: dict[str, Path] = {}
    for path in (Path(file) for file in files if not is_rig(Path(file))):
        found = [each for each in (files_in(path) if os.path.isdir(path) else [path]) if _is_log(each)]
        if not found:
            return []
        logs |= {os.path.realpath(each): each for each in found}
    return list(logs.values())


class BoardDrive:
    """`setup` is the first file's header. `remarks` is complete once `entries` has ended."""

    def __init__(self, paths: list[Path]) -> None:
        self.notes: list[str] = []
        self.remarks: list[str] = []
        self.headers: dict[Path, dict[str, Any]] = {}
        for path in paths:
            if header := read_header(path, read_head(path)):
                self.headers[path] = header
            else:
                self.notes.append(f"{path} is not used: its header is cut off or damaged")
        if not self.headers:
            raise InputError(paths[0], "this board log's header is cut off or damaged")
        self.paths = sorted(self.headers, key=lambda path: self.headers[path]["part"])
        self.setup = self.headers[self.paths[0]]
        self._check_one_drive()
        self._readings = [Reading() for _ in self.paths]
        if self.setup["part"]:
            self.notes.append("the drive's first part is missing, so the start is not the board's")

    def share_read(self) -> float:
        return sum(reading.share_read for reading in self._readings) / len(self._readings)

    def entries(self) -> Iterator[Entry]:
        self._readings = [Reading() for _ in self.paths]
        remarks, expected = [], None if self.setup["part"] else 0
        for path, reading in zip(self.paths, self._readings, strict=True):
            lost = 0
            for entry in read_entries(path, reading):
                lost += 0 if expected is None else (entry.sequence - expected) & entries.SEQUENCE_MASK
                expected = entry.sequence + 1
                yield entry
            remarks += [f"{path}: {remark}" for remark in reading.remarks()]
            if lost:
                remarks.append(f"{path}: at least {lost} entries are missing in or before it; {_NOT_EXACT}")
        self.remarks = remarks

    def _check_one_drive(self) -> None:
        for before, path in zip(self.paths, self.paths[1:], strict=False):
            header = self.headers[path]
            if any(header.get(key) != self.setup.get(key) for key in ("drive", "boot_ticks")):
                raise InputError(path, f"is of another drive than {self.paths[0]}; replay one at a time")
            if header["part"] == self.headers[before]["part"]:
                raise InputError(path, f"is the same part of the drive as {before}; give only one of them")
