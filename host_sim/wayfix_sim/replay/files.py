"""Feeds a replay from files: their streams merged in time, with ephemerides and corrections as due."""

import math
from collections.abc import Iterator
from itertools import chain

from wayfix.geodesy.earth import displace
from wayfix.geodesy.rotations import ZERO
from wayfix.records import Interference, Record, Solution
from wayfix.settings import Settings
from wayfix_sim.errors import InputError
from wayfix_sim.formats.opening import Progress
from wayfix_sim.formats.source import GNSS_KINDS, SENSOR_KINDS, Kind, Timed, names_of
from wayfix_sim.inputs.merge import CLOCK_SLACK_S, clock_of, merge_within
from wayfix_sim.inputs.navigation import NavigationSchedule
from wayfix_sim.inputs.plan import Plan
from wayfix_sim.inputs.stations import concurrent_stations
from wayfix_sim.inputs.stream import Stream
from wayfix_sim.options import ReplayOptions
from wayfix_sim.replay.base_check import BaseCheck
from wayfix_sim.replay.feed import Feed
from wayfix_sim.replay.interference import with_interference
from wayfix_sim.replay.local_models import LocalModels
from wayfix_sim.replay.network_check import sound_stations
from wayfix_sim.replay.precise_feed import PreciseFeed
from wayfix_sim.replay.weather_feed import with_weather
from wayfix_sim.times import LogClock

_MOST_BASES = 3  # at once, unless the rig says otherwise: more gain little, and the work grows as their cube


class FileFeed(Feed):
    def __init__(self, plan: Plan, options: ReplayOptions) -> None:
        super().__init__(plan, options)
        self._reading = reading = plan.reading(options)
        plan.stations = concurrent_stations(plan.used.get(Kind.BASE, []), reading)
        self._streams = [  # GNSS first
            Stream(kind, plan.used[kind], reading, kind.delay_s(plan.settings))
            for kind in (*SENSOR_KINDS, Kind.BASE)
            if kind in plan.used and not (kind is Kind.BASE and plan.stations)
        ]
        if plan.stations:
            self._streams += self._base_streams()
        self._navigation = NavigationSchedule(plan.used.get(Kind.NAVIGATION, []), reading)
        self._models = LocalModels(plan.settings, plan.used.get(Kind.MAPS, []))
        self._precise = PreciseFeed(plan, options, reading)
        self._merge = merge_within(self._streams, options)
        self.outages = self._merge.outages

    def _base_streams(self) -> list[Stream]:
        plan = self.plan
        plan.rig["gnss"].setdefault("bases", min(len(plan.stations), _MOST_BASES))
        plan.settings = Settings(plan.rig)
        plan.notes.append("the bases are " + ", ".join(station.name for station in plan.stations))
        return [
            station.fresh_stream() for station in sound_stations(plan, self._reading, self.summary.warnings)
        ]

    def clock(self) -> LogClock:
        return clock_of(self._streams)

    def records(self, progress: Progress | None) -> Iterator[Record]:
        records: Iterator[Record] = chain.from_iterable(self._batches(progress))
        if Kind.NAVIGATION in self.plan.used:
            records = self._navigation.interleave(records)
        if Kind.OBSERVATIONS in self.plan.used:
            records = self._models.interleave(self._precise.interleave(records))
        if self.atmosphere.model or self.atmosphere.measured:
            records = with_weather(records, self.atmosphere, self.plan.settings.gnss.systems)
        if Kind.BASE in self.plan.used:
            records = BaseCheck(self.plan.settings.gnss.systems, self.summary.warnings).watch(records)
        gnss = {source.path: source for kind in GNSS_KINDS for source in self.plan.used.get(kind, ())}
        if logs := [source for source in gnss.values() if Interference in source.report_types]:
            records = with_interference(records, logs, self._reading, self.outages)
        return records

    def _batches(self, progress: Progress | None) -> Iterator[list[Timed]]:
        readings = [part.reading for stream in self._streams for part in stream.parts]
        for batch in self._merge.batches():
            if progress:
                progress(sum(reading.share_read for reading in readings) / len(readings))
            yield batch

    def at_marker(self, solution: Solution) -> Solution:
        offset_ned_m = ZERO
        for part in self._streams[0].parts:
            for from_s, offset in part.reading.marker_offsets:
                offset_ned_m = offset if from_s <= solution.time_s + CLOCK_SLACK_S else offset_ned_m
        if offset_ned_m != ZERO:
            antenna_rad = math.radians(solution.latitude_deg), math.radians(solution.longitude_deg)
            *marker_rad, solution.height_m = displace((*antenna_rad, solution.height_m), offset_ned_m)
            solution.latitude_deg, solution.longitude_deg = map(math.degrees, marker_rad)
        return solution

    def sum_up(self) -> None:
        summary, tallies = self.summary, self._merge.tallies
        summary.fed = {}
        for tally in tallies:
            summary.fed[tally.stream.kind.value] = summary.fed.get(tally.stream.kind.value, 0) + tally.fed
        summary.withheld = sum(tally.withheld for tally in tallies)
        readings = [(part.source, part.reading) for stream in self._streams for part in stream.parts]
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
        summary.remarks += self._models.remarks + self._precise.remarks() + self.atmosphere.remarks()
        asked, served = self.plan.settings.gnss.ionosphere, summary.navigator.get("ionosphere")
        if served and asked not in ("auto", served):
            summary.remarks.append(f"the files hold no coefficients for {asked}; default ones were used")
        if self.options.outages and not summary.withheld:
            summary.remarks.append("--outage: no GNSS data falls inside it")

    def no_solution(self) -> InputError:
        gnss, stream = self.plan.settings.gnss, self._streams[0]
        cause = f"no position could be solved from its {self.summary.fed[stream.kind.value]} epochs"
        if stream.kind is Kind.OBSERVATIONS:
            cause += f" with systems {gnss.systems} above {gnss.mask_deg:g} degrees"
        counts = self.summary.navigator.get("counts", {})
        cause += "".join(f"; {phrase}: {count}" for phrase, count in counts.items() if count)
        return InputError(names_of(stream.sources), cause)
