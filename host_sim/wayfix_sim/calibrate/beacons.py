"""Finds beacons' places and path loss from a drive past them."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from wayfix.aid_records import BeaconRanges, SignalStrengths
from wayfix.aid_settings import BeaconSettings, beacon_key
from wayfix.aids.beacons import USUAL_ABOVE_M, apart_ned_m, moved
from wayfix.arrays import Array
from wayfix.records import Fix, Record, Solution
from wayfix.settings import Table
from wayfix_sim.calibrate.beacon_fit import Located, Strengths, fit_path_loss, locate_by_ranges
from wayfix_sim.calibrate.parameter import Parameter, rounded
from wayfix_sim.formats.rig import Rig
from wayfix_sim.formats.source import BEACON_KINDS, SENSOR_KINDS, Kind
from wayfix_sim.formats.tables.aids import BeaconPlace
from wayfix_sim.inputs.merge import merge_within
from wayfix_sim.inputs.navigation import NavigationSchedule
from wayfix_sim.inputs.plan import Plan
from wayfix_sim.inputs.stream import Stream
from wayfix_sim.options import ReplayOptions
from wayfix_sim.smooth import SmoothedRun

_WORST_BOUND_M, _LONGEST_GAP_S = 15.0, 3.0
_FEWEST_READINGS, _FEWEST_CELLS = 20, 5
_WORST_SIGMA_M = 5.0
_MOST_NAMED = 8


@dataclass
class Survey:
    parameters: list[Parameter] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    span_s: tuple[float, float] = (math.nan, math.nan)


class _Track:
    """Where the radio was, in metres from its start: the smoothed track, or without an IMU the fixes."""

    def __init__(self, plan: Plan, rig: Rig, records: Iterable[Record], offset_m: object) -> None:
        if Kind.IMU in plan.used or Kind.FIXES not in plan.used:
            point = {"at": list(offset_m) if isinstance(offset_m, tuple) else "antenna"}
            rows: Iterable[Solution | Fix] = SmoothedRun(
                rig | {"beacons": {"enabled": False}, "output": point}, records
            )
        else:
            rows = (each for each in records if isinstance(each, Fix))
        kept = [
            (row.time_s, row.latitude_deg, row.longitude_deg, row.height_m or 0.0)
            for row in rows
            if isinstance(row, Fix) or row.bound_h_m < _WORST_BOUND_M
        ]
        self.origin = kept[0][1:] if kept else (0.0, 0.0, 0.0)
        self.times_s = np.array([each[0] for each in kept])
        self._points_m = np.array([apart_ned_m(self.origin, each[1:]) for each in kept])

    def beside(self, readings: list[tuple[float, float]]) -> tuple[Array, Array]:
        """The points of those readings that the track covers, and their values."""
        times_s, values = np.array(readings).T
        after = np.clip(np.searchsorted(self.times_s, times_s), 1, len(self.times_s) - 1)
        from_s, to_s = self.times_s[after - 1], self.times_s[after]
        is_covered = (from_s <= times_s) & (times_s <= to_s) & (to_s - from_s < _LONGEST_GAP_S)
        points_m = [np.interp(times_s[is_covered], self.times_s, axis) for axis in self._points_m.T]
        return np.column_stack(points_m), values[is_covered]


def survey_beacons(plan: Plan, rig: Rig, options: ReplayOptions) -> Survey:
    """`rig` has what the drive has shown of the other sensors. A place that it gives is kept.

    If nothing is found, the notes say why.
    """
    settings, reading = BeaconSettings(Table(rig.get("beacons", {}))), plan.reading(options)
    streams = [
        Stream(kind, plan.used[kind], reading, kind.delay_s(plan.settings))
        for kind in SENSOR_KINDS
        if kind in plan.used
    ]
    heard: dict[Kind, dict[str, list[tuple[float, float]]]] = {
        kind: defaultdict(list) for kind in BEACON_KINDS
    }

    def others() -> Iterable[Record]:
        for record in merge_within(streams, options):
            if isinstance(record, SignalStrengths):
                for name, rssi_dbm in (pair for pair in record.rssi_dbm if -125 < pair[1] < -5):
                    heard[Kind.RSSI][beacon_key(name)].append((record.time_s - settings.delay_s, rssi_dbm))
            elif isinstance(record, BeaconRanges):
                for name, range_m in (pair for pair in record.ranges_m if pair[1] > 0):
                    true_m = range_m - settings.range_bias_m
                    heard[Kind.RANGES][beacon_key(name)].append((record.time_s - settings.delay_s, true_m))
            else:
                yield record

    records = others()
    if Kind.OBSERVATIONS in plan.used:
        records = NavigationSchedule(plan.used[Kind.NAVIGATION], reading).interleave(records)
    track = _Track(plan, rig, records, settings.offset_m)
    survey = _fit(track, heard, settings) if len(track.times_s) > 1 else Survey()
    if not survey.parameters:
        cause = (
            "no beacon was heard for long enough where the track is known; drive round them, not only past"
        )
        if not heard[Kind.RSSI] and heard[Kind.RANGES].keys() <= {
            beacon_key(at[0]) for at in settings.places
        }:
            cause = "every beacon has its place already, and ranges show nothing else"
        survey.notes.insert(0, cause)
    return survey


def _fit(
    track: _Track, heard: dict[Kind, dict[str, list[tuple[float, float]]]], settings: BeaconSettings
) -> Survey:
    survey = Survey(span_s=(float(track.times_s[0]), float(track.times_s[-1])))
    above_m = USUAL_ABOVE_M if settings.above_m is None else settings.above_m
    places = {beacon_key(entry[0]): list(entry) for entry in settings.places}
    ranged, strengths = (
        {
            name: pair
            for name, each in heard[kind].items()
            if len((pair := track.beside(each))[1]) >= _FEWEST_READINGS
        }
        for kind in (Kind.RANGES, Kind.RSSI)
    )
    found = {name: locate_by_ranges(*pair, above_m) for name, pair in ranged.items() if name not in places}
    known_m = {name: np.array(apart_ned_m(track.origin, tuple(entry[1:4]))) for name, entry in places.items()}
    known_m |= {name: each.point_m for name, each in found.items() if each.sigma_m < _WORST_SIGMA_M}
    cells = {name: Strengths(*pair, above_m, known_m.get(name)) for name, pair in strengths.items()}
    cells = {name: each for name, each in cells.items() if len(each.levels_dbm) >= _FEWEST_CELLS}
    own_dbm = {}
    if cells:
        loss = fit_path_loss(list(cells.values()))
        for name, each in cells.items():
            located, own_dbm[name] = loss.locate(each)
            found |= {} if name in known_m else {name: located}
        remark = f"of {len(cells)} beacons; it leaves {loss.scatter_db:.1f} dB"
        survey.parameters += [
            Parameter("beacons.rssi_at_1m_dbm", rounded(loss.at_1m_dbm, 1), remark),
            Parameter("beacons.path_loss_exponent", rounded(loss.exponent, 2), remark),
        ]
    sure = {name: each for name, each in sorted(found.items()) if each.sigma_m < _WORST_SIGMA_M}
    places |= {name: _entry(name, track, each) for name, each in sure.items()}
    for name in own_dbm.keys() & places.keys():
        places[name][4:] = [rounded(own_dbm[name], 1)]
    if unplaced := sorted({name for each in heard.values() for name in each} - places.keys()):
        more = f" and {len(unplaced) - _MOST_NAMED} more" if len(unplaced) > _MOST_NAMED else ""
        survey.notes.append(
            f"the drive does not show where these are: {', '.join(unplaced[:_MOST_NAMED])}{more}"
        )
    if not (sure or own_dbm.keys() & places.keys()):
        return Survey(notes=survey.notes)
    remark = f"{len(places) - len(sure)} as given"
    if sure:
        worst_m = max(each.sigma_m for each in sure.values())
        remark = (
            f"{len(sure)} found, the least sure +/- {worst_m:.1f} m beside the track's own error; {remark}"
        )
    survey.parameters.append(Parameter("beacons.places", list(places.values()), remark))
    return survey


def _entry(name: str, track: _Track, located: Located) -> BeaconPlace:
    latitude_deg, longitude_deg, height_m = moved(track.origin, tuple(located.point_m.tolist()))
    return [name, rounded(latitude_deg, 8), rounded(longitude_deg, 8), rounded(height_m, 2)]
