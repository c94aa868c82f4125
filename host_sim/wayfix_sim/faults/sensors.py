"""Faults of the IMU, of the wheel speed, and of the clock that stamps both."""

import math

from wayfix.geodesy.rotations import add_scaled, cross, dot
from wayfix.records import ImuSample, Record, WheelSample
from wayfix_sim.faults.spoiler import Dropout, Frozen, Spoiler, changed
from wayfix_sim.formats.source import Vector

_NUDGE_S = 1.0
_KMPH_MPS = 1 / 3.6


class ImuDropout(Dropout):
    takes = (ImuSample,)


class ImuFrozen(Frozen):
    takes = (ImuSample,)


class _ImuSpoiler(Spoiler):
    takes = (ImuSample,)

    @property
    def down(self) -> Vector:
        """The vehicle's downward axis, on the sensor's axes."""
        return self.settings.imu.body_from_sensor[2]


class GyroBias(_ImuSpoiler):
    """About the vertical axis, where nothing but a change of course shows it."""

    def bias_dps(self, elapsed_s: float) -> float:
        return self.size

    def spoil(self, record: ImuSample, elapsed_s: float) -> list[Record]:
        bias_radps = math.radians(self.bias_dps(elapsed_s))
        return [changed(record, gyro_radps=add_scaled(record.gyro_radps, self.down, bias_radps))]


class GyroDrift(GyroBias):
    def bias_dps(self, elapsed_s: float) -> float:
        return self.size * elapsed_s / 60


class ImuClipped(_ImuSpoiler):
    def spoil(self, record: ImuSample, elapsed_s: float) -> list[Record]:
        limit_radps = math.radians(self.size)
        clipped = tuple(min(max(rate, -limit_radps), limit_radps) for rate in record.gyro_radps)
        return [changed(record, gyro_radps=clipped)]


def _turned(vector: Vector, axis: Vector, angle_rad: float) -> Vector:
    """Rodrigues' rotation formula."""
    along = dot(axis, vector) * (1 - math.cos(angle_rad))
    x, y, z = (part * math.cos(angle_rad) for part in vector)
    return add_scaled(add_scaled((x, y, z), cross(axis, vector), math.sin(angle_rad)), axis, along)


class ImuNudged(_ImuSpoiler):
    """Turned to the right in the fault's first second, and back after its end. The gyro feels both turns."""

    aftermath_s = _NUDGE_S

    def spoil(self, record: ImuSample, elapsed_s: float) -> list[Record]:
        # Eased, so that samples of the rate add up to the angle whatever their times.
        angle_rad = rate_radps = 0.0
        for sign, since_s in ((1, elapsed_s), (-1, elapsed_s - self.fault.length_s)):
            phase, whole_rad = math.tau * min(max(since_s / _NUDGE_S, 0), 1), sign * math.radians(self.size)
            angle_rad += whole_rad * (phase - math.sin(phase)) / math.tau
            rate_radps += whole_rad * (1 - math.cos(phase)) / _NUDGE_S
        accel_mps2, gyro_radps = (
            _turned(each, self.down, -angle_rad) for each in (record.accel_mps2, record.gyro_radps)
        )
        return [ImuSample(record.time_s, accel_mps2, add_scaled(gyro_radps, self.down, rate_radps))]


class ClockStep(Spoiler):
    takes = (ImuSample, WheelSample)

    def spoil(self, record: ImuSample | WheelSample, elapsed_s: float) -> list[Record]:
        return [changed(record, time_s=record.time_s + self.size)]


class ClockDrift(Spoiler):
    takes = (ImuSample, WheelSample)

    def spoil(self, record: ImuSample | WheelSample, elapsed_s: float) -> list[Record]:
        return [changed(record, time_s=record.time_s + self.size * 1e-6 * elapsed_s)]


class WheelDropout(Dropout):
    takes = (WheelSample,)


class WheelStuck(Frozen):
    takes = (WheelSample,)


class WheelScaled(Spoiler):
    """A cut wire is a factor of zero."""

    takes = (WheelSample,)

    def spoil(self, record: WheelSample, elapsed_s: float) -> list[Record]:
        return [WheelSample(record.time_s, record.speed_mps * self.size)]


class WheelCoarse(Spoiler):
    """As OBD-II gives speed: once a second, and rounded down."""

    takes = (WheelSample,)
    _second = -1

    def spoil(self, record: WheelSample, elapsed_s: float) -> list[Record]:
        if int(elapsed_s) == self._second:
            return []
        self._second, step_mps = int(elapsed_s), self.size * _KMPH_MPS
        return [WheelSample(record.time_s, math.trunc(record.speed_mps / step_mps) * step_mps)]
