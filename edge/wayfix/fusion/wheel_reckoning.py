"""Rows through a short GNSS outage without an IMU: straight on, as far as the wheel says.

Nothing senses a turn, so the bound is the furthest that a car could have got from that line. The filter
takes no part in these rows.
"""

import math

from wayfix import exact
from wayfix.fusion.aids.odometer import Reading
from wayfix.fusion.ins import Ins
from wayfix.geodesy.earth import displace
from wayfix.geodesy.rotations import ZERO, scale
from wayfix.records import Solution

_BRIEF_S, _LONGEST_S = 2.5, 30.0
_PATIENCE_S = 1.0  # how much later than the last one an epoch may come
_SILENT_S = 1.5
_TIGHTEST_RADIUS_M, _HARDEST_SWERVE_MPS2, _STEEPEST_SLOPE = 6.0, 3.0, 0.12  # of a car in traffic
_SCALE_ERROR, _DELAY_ERROR_S = 0.05, 0.3
_STOPPED_MPS = 0.3  # from below this, a car may set off in reverse
_SIGMAS = 3.0


class WheelReckoning:
    def __init__(self, ins: Ins) -> None:
        self._ins, self._interval_s, self._start_s = ins, 1.0, 0.0
        self._readings: list[Reading] = []
        self._start: Solution | None = None

    def start(self, row: Solution, time_s: float, lag_s: float) -> None:
        """From a row that GNSS gave, `lag_s` after the wheel had reached its time."""
        if self._start:
            self._interval_s = min(self._interval_s, max(round(time_s - self._start_s, 1), 0.1))
        self._start = Solution(**row.__dict__)  # whoever gets the row may change it
        self._lag_s = max(lag_s, 0.0)
        self._start_s = self._time_s = time_s
        north_mps, east_mps, _ = row.velocity_ned_mps or ZERO
        self._first_mps = self._speed_mps = math.sqrt(north_mps**2 + east_mps**2)
        unsure_mps = _SIGMAS * max((row.velocity_sigma_ned_mps or ZERO)[:2])
        self._has_course = self._first_mps > unsure_mps
        self._course = (
            (north_mps / self._first_mps, east_mps / self._first_mps, 0.0) if self._has_course else ZERO
        )
        self._turn_rad = math.asin(unsure_mps / self._first_mps) if self._has_course else math.pi
        self._distance_m = self._astray_m = 0.0
        self._readings = [each for each in self._readings if each.time_s > time_s]

    def add(self, reading: Reading) -> "list[Solution]":
        if not 0.0 < reading.time_s - self._time_s < _LONGEST_S or self._time_s - self._start_s > _LONGEST_S:
            return []
        if len(self._readings) < 64:  # the odometer gives ten a second
            self._readings.append(reading)
        return self.rows_until(reading.time_s - self._lag_s - _PATIENCE_S)

    def rows_until(self, time_s: float) -> "list[Solution]":
        """Those that lie clearly before that time. They end for good where the wheel falls silent."""
        rows, readings = [], self._readings
        last_s = min(time_s - 0.5 * self._interval_s, self._start_s + _LONGEST_S + 1e-3)
        while self._start and (due_s := self._time_s + self._interval_s) <= last_s:
            speeds_mps = [abs(each.speed_mps) for each in readings if each.time_s <= due_s]
            self._readings = readings = readings[len(speeds_mps) :]
            if not speeds_mps and readings and readings[0].time_s - due_s < _SILENT_S:
                speeds_mps = [abs(readings[0].speed_mps)]
            if not speeds_mps:
                break
            gain = 1 + self._ins.values[self._ins.layout.wheel_scale]
            self._drive(sum(speeds_mps) / len(speeds_mps) / gain, self._interval_s)
            rows.append(self._row(self._start))
        return rows

    def astray(self) -> "tuple[float, float]":
        """Standard deviations of position and velocity about the straight line. Zero after a brief gap."""
        if self._time_s - self._start_s < _BRIEF_S:
            return 0.0, 0.0
        return self._astray_m / _SIGMAS, (self._first_mps + self._speed_mps) / _SIGMAS

    def _drive(self, speed_mps: float, span_s: float) -> None:
        rate_radps = min(speed_mps / _TIGHTEST_RADIUS_M, _HARDEST_SWERVE_MPS2 / (speed_mps + 0.1))
        turn_rad = math.pi if speed_mps < _STOPPED_MPS else self._turn_rad
        chord = (
            2 * math.sin(0.5 * min(turn_rad + 0.5 * rate_radps * span_s, math.pi))
            if self._has_course
            else 1.0
        )
        self._astray_m += (chord + _SCALE_ERROR) * speed_mps * span_s
        self._distance_m += speed_mps * span_s
        self._turn_rad, self._speed_mps = turn_rad + rate_radps * span_s, speed_mps
        self._time_s += span_s

    def _row(self, start: Solution) -> Solution:
        ins, (north_m, east_m, down_m) = self._ins, start.position_sigma_ned_m
        place = exact.radians(start.latitude_deg), exact.radians(start.longitude_deg), start.height_m
        latitude_rad, longitude_rad, height_m = displace(place, scale(self._course, self._distance_m))
        late_s = _DELAY_ERROR_S + 0.5 * ins.settings.wheel.window_s
        astray_m = self._astray_m + late_s * abs(self._speed_mps - self._first_mps)
        climbed_m = _STEEPEST_SLOPE * self._distance_m
        unsure_mps = self._speed_mps * min(self._turn_rad, 2.0) / _SIGMAS + _STOPPED_MPS
        return Solution(
            ins.clock.gps_time_s(self._time_s),
            exact.degrees(latitude_rad),
            exact.degrees(longitude_rad),
            height_m,
            "dead-reckoning",
            start.bound_h_m + astray_m,
            0,
            (north_m + astray_m / _SIGMAS, east_m + astray_m / _SIGMAS, down_m + climbed_m / _SIGMAS),
            scale(self._course, self._speed_mps),
            (unsure_mps, unsure_mps, _STEEPEST_SLOPE * self._speed_mps / _SIGMAS + _STOPPED_MPS),
            bound_v_m=(start.bound_v_m or 0.0) + climbed_m,
            faults=start.faults,
        )
