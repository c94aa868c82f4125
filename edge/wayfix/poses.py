"""Poses between the filter's rows: at another rate, or at a recent time. Imported only if a rig asks.

Position follows a parabola between two rows, bent as their velocities say. Attitude turns from one row's
to the next's, by the gyro's samples in between. A correction of the filter is so spread over one step.
"""

import math

from wayfix import exact
from wayfix.geodesy.earth import displace, offset_ned
from wayfix.geodesy.rotations import (
    ZERO,
    Vector,
    add,
    add_scaled,
    from_euler,
    from_rotation_vector,
    multiply,
    norm,
    rotate,
    scale,
    subtract,
    to_euler,
    transpose,
)
from wayfix.records import Solution
from wayfix.settings import Settings

_LONGEST_GAP_S = 1.5  # a curve is no guess at what a vehicle did for longer
_SAME_TIME_S = 2e-6
_NEAR_S = 0.011  # a row without attitude serves the times this near: receivers' stamps stray so far
_FURTHEST_AHEAD_S = 0.2  # of the last row, which is up to a step old
_GYRO_SLACK_S = 1.0
_WILDEST_RADPS = 1e3
_RAD_PER_DEG = math.pi / 180


def _place(row: Solution) -> Vector:
    return exact.radians(row.latitude_deg), exact.radians(row.longitude_deg), row.height_m


def _moved(model: Solution, time_s: float, place: Vector) -> Solution:
    row = Solution(**model.__dict__)
    row.time_s, row.height_m = time_s, place[2]
    row.latitude_deg, row.longitude_deg = exact.degrees(place[0]), exact.degrees(place[1])
    return row


def _turned_deg(attitude_deg: Vector, angle_rad: Vector) -> Vector:
    turned = multiply(from_euler(*scale(attitude_deg, _RAD_PER_DEG)), from_rotation_vector(angle_rad))
    roll_deg, pitch_deg, heading_deg = scale(to_euler(turned), 1 / _RAD_PER_DEG)
    return roll_deg, pitch_deg, heading_deg % 360


def _turn_rad(first_deg: Vector, second_deg: Vector) -> Vector:
    """The rotation vector from one attitude to another, on the first's axes."""
    x, y, z = multiply(
        transpose(from_euler(*scale(first_deg, _RAD_PER_DEG))), from_euler(*scale(second_deg, _RAD_PER_DEG))
    )
    twice_sine = z[1] - y[2], x[2] - z[0], y[0] - x[1]
    size = norm(twice_sine)
    return scale(twice_sine, math.atan2(size, x[0] + y[1] + z[2] - 1) / size) if size else ZERO


def _mixed(first: "Vector | None", second: "Vector | None", share: float) -> "Vector | None":
    return add_scaled(first, subtract(second, first), share) if first and second else None


def _extrapolated(row: Solution, time_s: float) -> Solution:
    span_s = time_s - row.time_s
    found = _moved(row, time_s, displace(_place(row), scale(row.velocity_ned_mps or ZERO, span_s)))
    if row.attitude_deg and row.turn_rate_dps:
        found.attitude_deg = _turned_deg(row.attitude_deg, scale(row.turn_rate_dps, span_s * _RAD_PER_DEG))
    return found


class Poses:
    """Holds the rows of the last `output.history_s`, and at least two."""

    def __init__(self, settings: Settings) -> None:
        self._imu, self._output = settings.imu, settings.output
        self._rows: list[Solution] = []
        self._turns: list[tuple[float, Vector]] = []  # a time, and the gyro's integral until then
        self._gyro_radps = ZERO
        self._done_s = 0.0  # the last time that was due

    def due_after(self, time_s: float) -> float:
        rate_hz = self._output.rate_hz
        return ((time_s + _SAME_TIME_S) * rate_hz // 1 + 1) / rate_hz if rate_hz else 1e12

    def add_gyro(self, stamp_s: float, gyro_radps: Vector) -> None:
        turns, time_s = self._turns, stamp_s - self._imu.delay_s
        span_s = time_s - turns[-1][0] if turns else _LONGEST_GAP_S
        if not norm(gyro_radps) < _WILDEST_RADPS or -_LONGEST_GAP_S < span_s <= 0:
            return
        if abs(span_s) >= _LONGEST_GAP_S:
            self._turns = [(time_s, ZERO)]
        else:
            turns.append((time_s, add_scaled(turns[-1][1], add(self._gyro_radps, gyro_radps), 0.5 * span_s)))
            if time_s - turns[0][0] > self._output.history_s + 2 * _GYRO_SLACK_S:
                self._turns = turns[self._turn_from(turns[0][0] + _GYRO_SLACK_S) :]
        self._gyro_radps = gyro_radps

    def add(self, solution: Solution) -> "list[Solution]":
        """Takes the filter's next row, and returns the rows that are due up to its time."""
        rows, time_s, due = self._rows, solution.time_s, []
        if rows and time_s <= rows[-1].time_s:  # the filter has started again, at an earlier time
            rows.clear()
            self._done_s = 0.0
        if not rows or time_s - rows[-1].time_s > _LONGEST_GAP_S:
            self._done_s = max(self._done_s, time_s - _NEAR_S)
        rows.append(solution)
        while len(rows) > 2 and rows[1].time_s < time_s - self._output.history_s:
            rows.pop(0)
        until_s = time_s + (_SAME_TIME_S if solution.attitude_deg else _NEAR_S)
        while (due_s := self.due_after(self._done_s)) <= until_s:
            self._done_s = due_s
            if row := self.at(due_s):
                due.append(row)
        return due

    def at(self, time_s: float) -> "Solution | None":
        rows = self._rows
        after = len(rows)
        while after and rows[after - 1].time_s > time_s:
            after -= 1
        near = rows[max(after - 1, 0) : after + 1]
        for row in near:
            if abs(row.time_s - time_s) <= _SAME_TIME_S:
                return _moved(row, time_s, _place(row))
        if len(near) == 2 and near[1].time_s - near[0].time_s <= _LONGEST_GAP_S:
            return self._between(near[0], near[1], time_s)
        for row in near:
            is_latest = after == len(rows) and row.velocity_ned_mps
            if abs(row.time_s - time_s) <= (_FURTHEST_AHEAD_S if is_latest else _NEAR_S):
                return _extrapolated(row, time_s)
        return None

    def _between(self, first: Solution, second: Solution, time_s: float) -> Solution:
        """Status and uncertainties are those of the row with the wider bound."""
        span_s, start = second.time_s - first.time_s, _place(first)
        share, chord_m = (time_s - first.time_s) / span_s, offset_ned(start, _place(second))
        offset_m = scale(chord_m, share)
        if first.velocity_ned_mps and second.velocity_ned_mps:
            # A correction is in the chord but not in the velocities. So only their change bends the line.
            change_mps = subtract(second.velocity_ned_mps, first.velocity_ned_mps)
            offset_m = add_scaled(offset_m, change_mps, 0.5 * share * (share - 1) * span_s)
        row = _moved(
            first if first.bound_h_m >= second.bound_h_m else second, time_s, displace(start, offset_m)
        )
        if first.bound_v_m and second.bound_v_m:
            row.bound_v_m = max(first.bound_v_m, second.bound_v_m)
        row.velocity_ned_mps = _mixed(first.velocity_ned_mps, second.velocity_ned_mps, share)
        row.turn_rate_dps = _mixed(first.turn_rate_dps, second.turn_rate_dps, share)
        row.acceleration_mps2 = _mixed(first.acceleration_mps2, second.acceleration_mps2, share)
        if first.attitude_deg and second.attitude_deg:
            steady_rad = scale(_turn_rad(first.attitude_deg, second.attitude_deg), share)
            unsteady_rad = self._unsteady_turn_rad(first.time_s, second.time_s, share)
            row.attitude_deg = _turned_deg(first.attitude_deg, add(steady_rad, unsteady_rad))
        else:
            row.attitude_deg = row.attitude_sigma_deg = None
        return row

    def _turn_from(self, time_s: float) -> int:
        """The index of the first sample from that time on, or of the last."""
        low, high = 0, len(self._turns) - 1
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if self._turns[middle][0] < time_s else (low, middle)
        return low

    def _integral_rad(self, time_s: float) -> Vector:
        after = max(self._turn_from(time_s), 1)
        (first_s, first_rad), (second_s, second_rad) = self._turns[after - 1], self._turns[after]
        return add_scaled(
            first_rad, subtract(second_rad, first_rad), (time_s - first_s) / (second_s - first_s)
        )

    def _unsteady_turn_rad(self, first_s: float, last_s: float, share: float) -> Vector:
        """How far the gyro is ahead of a steady turn. Its bias cancels in this."""
        turns = self._turns
        if len(turns) < 2 or turns[0][0] > first_s or turns[-1][0] < last_s - 1e-3:
            return ZERO
        first_rad = self._integral_rad(first_s)
        part_rad = subtract(self._integral_rad(first_s + share * (last_s - first_s)), first_rad)
        whole_rad = subtract(self._integral_rad(last_s), first_rad)
        return rotate(self._imu.body_from_sensor, add_scaled(part_rad, whole_rad, -share))
