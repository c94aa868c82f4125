"""Radio beacons at known places: what the aids of signal strength and of range share."""

import math

from wayfix.aid_settings import BeaconSettings, beacon_key
from wayfix.aiding import Aid, Filter, Gate
from wayfix.exact import degrees, radians, seconds, split_seconds
from wayfix.geodesy.earth import displace, offset_ned
from wayfix.geodesy.rotations import IDENTITY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from wayfix.geodesy.rotations import Vector

HOLD_S = 2.5
USUAL_ABOVE_M = 0.8  # from a car's roof or dashboard, or a hand, to a ceiling or a place high on a wall
ASSUMPTION = "beacon assumptions"
ALWAYS = Gate(1e3, 1e6)
_LEVEL_MPS = 0.3
_NAMED_S = 5.0


class Beacon:
    def __init__(self, entry: "list[Any]") -> None:
        self.name: str = entry[0]
        self.place: Vector = entry[1], entry[2], entry[3]
        self.rssi_at_1m_dbm: float | None = entry[4] if len(entry) > 4 else None
        self.is_moved = False


class Heard:
    """One beacon's readings in an interval, and how long before its end they were taken, on average."""

    def __init__(self, beacon: Beacon) -> None:
        self.beacon, self.before_s = beacon, 0.0
        self.values: list[float] = []


class Interval:
    def __init__(self, end_s: float) -> None:
        self.time_s = end_s
        self.heard: list[Heard] = []


def _radians(place: "Vector") -> "Vector":
    return radians(place[0]), radians(place[1]), place[2]


def apart_ned_m(origin: "Vector", place: "Vector") -> "Vector":
    return offset_ned(_radians(origin), _radians(place))


def moved(place: "Vector", offset_ned_m: "Vector") -> "Vector":
    latitude_rad, longitude_rad, height_m = displace(_radians(place), offset_ned_m)
    return degrees(latitude_rad), degrees(longitude_rad), height_m


class BeaconAid(Aid):
    """Gathers readings into intervals that end on the clock, so that rows have round times."""

    gives_position, status = True, "beacon"
    per_s, keeps_last = 1, False  # intervals; and whether a beacon's last reading stands for all in one
    limits = 0.0, 0.0

    def __init__(self, settings: BeaconSettings, beacons: "dict[str, Beacon]") -> None:
        self.settings, self._beacons = settings, beacons
        self.offset_m, self.delay_s = settings.offset_m, settings.delay_s
        self.above_m = USUAL_ABOVE_M if settings.above_m is None else settings.above_m
        self._interval = Interval(0.0)

    def gather(
        self, time_s: float, readings: "Iterable[tuple[str, float]]", nav: Filter
    ) -> "Interval | None":
        """Returns the interval that these readings close."""
        interval, closed = self._interval, None
        before_s = interval.time_s - time_s
        if not -1e-5 < before_s < 1 + 1 / self.per_s:  # a reading up to a second late still joins
            closed = interval if interval.heard and before_s < 0.0 else None
            whole_s, rest_s = split_seconds(time_s)
            end_s = math.ceil(rest_s * self.per_s - 1e-5) / self.per_s
            interval = self._interval = Interval(seconds(whole_s, end_s))
            before_s = end_s - rest_s
        for name, value in readings:
            beacon = self._beacons.get(name) or self._beacons.get(beacon_key(name))
            if beacon is None:
                nav.count("readings of beacons without a place")
            elif not self.limits[0] < value < self.limits[1]:
                nav.count("impossible beacon readings")
            else:
                self._add(interval, beacon, value, before_s)
        return closed

    def _add(self, interval: Interval, beacon: Beacon, value: float, before_s: float) -> None:
        for heard in interval.heard:
            if heard.beacon is beacon:
                break
        else:
            heard = Heard(beacon)
            interval.heard.append(heard)
        if self.keeps_last:
            heard.values, heard.before_s = [value], before_s
        elif len(heard.values) < 50:
            heard.values.append(value)
            heard.before_s += (before_s - heard.before_s) / len(heard.values)

    def trusted(self, interval: Interval, nav: Filter) -> "list[Heard]":
        found = [heard for heard in interval.heard if not heard.beacon.is_moved]
        if len(found) < len(interval.heard):
            nav.name_fault("beacon-moved", _NAMED_S)
        return found

    def distrust(self, beacon: Beacon, how: str, nav: Filter) -> None:
        beacon.is_moved = True
        nav.tell(f"Beacon {beacon.name} is {how} than its place allows: moved or covered; left out.")
        nav.name_fault("beacon-moved", _NAMED_S)

    def keep_level(self, span_s: float, nav: Filter) -> None:
        """Beacons at one height say little of the climb, so without an IMU it is taken to be slow."""
        sigma_mps = _LEVEL_MPS / math.sqrt(span_s)
        nav.fuse(-nav.velocity_ned_mps[2], sigma_mps, velocity=IDENTITY[2], name=ASSUMPTION, gate=ALWAYS)
