"""Sums IMU samples into steps of a tenth of a second, with coning and sculling terms."""

from wayfix import exact
from wayfix.geodesy.rotations import IDENTITY, add_scaled, cross, rotate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from wayfix.geodesy.rotations import Matrix, Vector

STEPS_PER_S = 10
STEP_S = 1 / STEPS_PER_S
LONGEST_BRIDGED_GAP_S = 5.0

# Time is counted in ticks. A step's sum of 16-bit counts times ticks is then a small integer on a board,
# and makes no garbage.
_TICKS_PER_S = 250_000
_STEP, _HALF = _TICKS_PER_S // STEPS_PER_S, _TICKS_PER_S // STEPS_PER_S // 2
_GAP = 3 * _HALF  # samples further apart than this miss real motion
_SAME_TIME = 25
_SMALL_RAD, _SMALL_BELOW_RAD = 0.01, -0.01  # within this, second order in the angle is 20 micro-g


class Step:
    """Rotation and velocity change over the step that ends at `time_s`, on the body axes at its start."""

    def __init__(
        self, time_s: float, angle_rad: "Vector", velocity_mps: "Vector", gap_s: float = 0.0
    ) -> None:
        self.time_s = time_s
        self.angle_rad = angle_rad
        self.velocity_mps = velocity_mps
        self.gap_s = gap_s  # length of the gap in the samples that this step lies in


class Integrator:
    """Steps end on whole tenths of GPS time, where receivers measure too. Samples are joined by lines.

    Coning and sculling come from the step's two halves, by the two-sample formulas of Savage, J. Guid.
    Control Dyn. 21 (1998).
    """

    def __init__(self, body_from_sensor: "Matrix") -> None:
        self._body_from_sensor = None if body_from_sensor == IDENTITY else body_from_sensor
        self.time_s: float | None = None  # of the last sample
        self._values: Sequence[float] = ()  # which ends these
        self._second_s = 0.0  # the ticks count from here
        self._last = self._end = 0  # the last sample, and the end of this half step
        self._owed = 0  # the weight that the last sample has earned, and that is not yet in the sums
        self._sums: list[float] = [0] * 12  # velocity and angle of this step so far, then of its first half
        self._halves = 0  # those since the start that have ended
        self.set_units(1.0, 1.0)

    def restart(self) -> None:
        self.time_s = None

    def set_units(self, accel_mps2: float, gyro_radps: float) -> None:
        """What a value of 1 stands for."""
        self.accel_mps2, self.gyro_radps = accel_mps2, gyro_radps
        self._mps, self._rad = accel_mps2 / _TICKS_PER_S, gyro_radps / _TICKS_PER_S
        self._sculling_mps, self._coning_rad = self._mps * 2 / 3, self._rad * 2 / 3
        self.restart()

    def add(self, time_s: float, values: "Sequence[float]", span_s: float = 0.0) -> "list[Step] | None":
        """Take evenly spaced samples of six values each, and return the steps that they complete.

        The first is later than all before. The last is at `time_s`, and `span_s` after the first.
        """
        last_s, self.time_s, size = self.time_s, time_s, len(values)
        if last_s is None or time_s - last_s >= LONGEST_BRIDGED_GAP_S + span_s:
            self._second_s, last_s = exact.seconds(exact.split_seconds(time_s)[0]), None
        final, steps = round((time_s - self._second_s) * _TICKS_PER_S), None
        span = round(span_s * _TICKS_PER_S) if span_s else 0
        before, before_at = self._values, len(self._values) - 6
        for at in range(0, size, 6):
            now = final - span * (size - 6 - at) // (size - 6) if span else final
            if last_s is None and not at:
                self._end, self._owed, self._halves = (now + _SAME_TIME) // _HALF * _HALF + _HALF, 0, 0
            elif now < self._end - _SAME_TIME:
                half = (now - self._last) >> 1
                self._sum(before, before_at, self._owed + half)
                self._owed = now - self._last - half
            else:
                steps = self._cross_ends(now, before, before_at, values, at, steps)
            self._last, before, before_at = now, values, at
        self._values = values
        if self._end > _TICKS_PER_S:
            whole_s = self._end // _TICKS_PER_S
            self._second_s += whole_s
            self._last, self._end = self._last - whole_s * _TICKS_PER_S, self._end - whole_s * _TICKS_PER_S
        return steps

    def _sum(self, values: "Sequence[float]", at: int, weight: int) -> None:
        sums = self._sums
        sums[0] += values[at] * weight
        sums[1] += values[at + 1] * weight
        sums[2] += values[at + 2] * weight
        sums[3] += values[at + 3] * weight
        sums[4] += values[at + 4] * weight
        sums[5] += values[at + 5] * weight

    def _cross_ends(
        self,
        now: int,
        before: "Sequence[float]",
        before_at: int,
        values: "Sequence[float]",
        at: int,
        steps: "list[Step] | None",
    ) -> "list[Step] | None":
        """Share the line between two samples among the half steps that it touches."""
        done = last = self._last
        sums = self._sums
        while True:
            reach = now if now < self._end else self._end
            newer = ((reach - done) * (done + reach - 2 * last) + now - last) // (2 * (now - last) or 1)
            self._sum(before, before_at, self._owed + reach - done - newer)
            if now < self._end - _SAME_TIME:
                self._owed = newer
                return steps
            self._sum(values, at, newer)
            done, self._owed = reach, 0
            if self._end % _STEP:
                sums[6], sums[7], sums[8] = sums[0], sums[1], sums[2]
                sums[9], sums[10], sums[11] = sums[3], sums[4], sums[5]
            else:
                if self._halves > 1:  # the first half step after a start is not whole
                    steps = steps or []
                    steps.append(self._close((now - last) / _TICKS_PER_S if now - last > _GAP else 0.0))
                sums[0] = sums[1] = sums[2] = sums[3] = sums[4] = sums[5] = 0
            self._end += _HALF
            self._halves += self._halves < 2
            if done == now:
                return steps

    def _close(self, gap_s: float) -> Step:
        """With a and v for the whole step, and a1 and v1 for its first half, the step is

        a + 2/3 a1 x a, and v + 1/2 a x v + 2/3 (a1 x v + v1 x a).
        """
        sums, unit = self._sums, self._mps
        vx, vy, vz, unit = sums[0] * unit, sums[1] * unit, sums[2] * unit, self._rad
        ax, ay, az, unit = sums[3] * unit, sums[4] * unit, sums[5] * unit, self._sculling_mps
        ux, uy, uz, unit = sums[6] * unit, sums[7] * unit, sums[8] * unit, self._coning_rad
        bx, by, bz = sums[9] * unit, sums[10] * unit, sums[11] * unit
        angle = ax + by * az - bz * ay, ay + bz * ax - bx * az, az + bx * ay - by * ax
        bx, by, bz = bx + 0.5 * ax, by + 0.5 * ay, bz + 0.5 * az
        velocity = (
            vx + by * vz - bz * vy + uy * az - uz * ay,
            vy + bz * vx - bx * vz + uz * ax - ux * az,
            vz + bx * vy - by * vx + ux * ay - uy * ax,
        )
        if max(ax, ay, az) > _SMALL_RAD or min(ax, ay, az) < _SMALL_BELOW_RAD:
            whole = ax, ay, az
            velocity = add_scaled(velocity, cross(whole, cross(whole, (vx, vy, vz))), 1 / 6)
        if axes := self._body_from_sensor:
            angle, velocity = rotate(axes, angle), rotate(axes, velocity)
        return Step(self._second_s + self._end / _TICKS_PER_S, angle, velocity, gap_s)
