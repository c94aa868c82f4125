"""ESF-MEAS and ESF-RAW: the IMU and the wheel input of a dead-reckoning module."""

import math

from wayfix.records import ImuSample, WheelSample
from wayfix.wire.ubx.sensor_clock import SensorClock, difference_s

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.context import Context

_AXES = {16: 0, 17: 1, 18: 2, 14: 3, 13: 4, 5: 5}  # by data type: accelerometer x, y, z, then gyro
_ALL_AXES = 0b111111
_REAR_LEFT, _REAR_RIGHT, _SINGLE_TICK, _SPEED = 8, 9, 10, 11
_ACCEL_MPS2 = 2.0**-10
_GYRO_RADPS = math.radians(2.0**-12)
_SENSOR_TICK_S = 1 / 25600
_BACKWARD = 0x800000
_TICK_MASK = 0x7FFFFF
_SILENCE_S = 1.5
_FASTEST_MPS = 150.0
_SAME_SAMPLE_S = 0.008  # the gyro's and the accelerometer's messages may be tagged a few ms apart


def _field(payload: memoryview, at: int) -> int:
    return payload[at] | payload[at + 1] << 8 | payload[at + 2] << 16


def _signed(field: int) -> int:
    return (field ^ 0x800000) - 0x800000


def _tag_ms(payload: memoryview, at: int) -> int:
    return _field(payload, at) | (payload[at + 3] & 0x1F) << 24


class Sensors:
    def __init__(self, context: "Context") -> None:
        self._context = context
        self.clock = SensorClock()
        self._axes = [0] * 6
        self._held = 0
        self._held_ms = 0
        self._raw_ms: int | None = None
        self._imu_s = 0.0
        self._ticks: dict[int, tuple[int, int]] = {}  # tag and count, by data type
        self._wheel_kind = _SPEED
        self._wheel_s = 0.0

    def read_raw(self, payload: memoryview) -> None:
        """The header, officially reserved, is the first sample's tag. The sensor's clock spaces the rest."""
        tag_ms, first_tick = _tag_ms(payload, 0), _field(payload, 8)
        if not tag_ms:
            self._context.counts.undated += 1
            return
        self._raw_ms, self._held, held_tick = tag_ms, 0, first_tick
        span_ticks = (_field(payload, len(payload) - 4) - first_tick) & 0xFFFFFF
        self.clock.note(tag_ms + int(min(span_ticks * _SENSOR_TICK_S, 1.0) * 1000))
        start_s = self.clock.time_s(tag_ms)
        for at in range(4, len(payload) - 7, 8):
            tick = _field(payload, at + 4)
            if tick != held_tick:
                self._held, held_tick = 0, tick
            if self._hold_axis(payload, at):
                self._add_imu(start_s + ((tick - first_tick) & 0xFFFFFF) * _SENSOR_TICK_S)

    def read_measured(self, payload: memoryview) -> None:
        # A tag that came with outside data is on the sender's clock; the calibrated one is the receiver's.
        end = len(payload) - 4 if payload[4] & 8 else len(payload)
        tag_ms = _tag_ms(payload, end if payload[4] & 8 else 0)
        self.clock.note(tag_ms)
        time_s = self.clock.time_s(tag_ms)
        # ESF-RAW has the same motion at a higher rate.
        wants_imu = self._raw_ms is None or abs(difference_s(tag_ms, self._raw_ms)) > _SILENCE_S
        if abs(difference_s(tag_ms, self._held_ms)) > _SAME_SAMPLE_S:
            self._held, self._held_ms = 0, tag_ms
        wheels = {}
        for at in range(8, end - 3, 4):
            kind = payload[at + 3] & 0x3F
            if _REAR_LEFT <= kind <= _SPEED:
                wheels[kind] = _field(payload, at)
            elif wants_imu and self._hold_axis(payload, at):
                self._add_imu(time_s)
        if wheels:
            self._read_wheels(wheels, tag_ms, time_s)

    def _hold_axis(self, payload: memoryview, at: int) -> bool:
        """Whether this value completes a sample."""
        axis = _AXES.get(payload[at + 3] & 0x3F)
        if axis is not None:
            self._axes[axis] = _signed(_field(payload, at))
            self._held |= 1 << axis
        return self._held == _ALL_AXES

    def _add_imu(self, time_s: float) -> None:
        self._held, axes = 0, self._axes
        if 0.0 <= self._imu_s - time_s < _SILENCE_S:  # the other message has covered this time
            return
        self._imu_s = time_s
        accel_mps2 = axes[0] * _ACCEL_MPS2, axes[1] * _ACCEL_MPS2, axes[2] * _ACCEL_MPS2
        gyro_radps = axes[3] * _GYRO_RADPS, axes[4] * _GYRO_RADPS, axes[5] * _GYRO_RADPS
        self._context.records.append(ImuSample(time_s, accel_mps2, gyro_radps))

    def _read_wheels(self, wheels: "dict[int, int]", tag_ms: int, time_s: float) -> None:
        if _SPEED in wheels:
            self._add_wheel(_SPEED, time_s, _signed(wheels[_SPEED]) / 1000)
            return
        metres_per_pulse = self._context.metres_per_pulse
        if metres_per_pulse is None:
            self._context.counts.unscaled_ticks += 1
            return
        kinds = (_SINGLE_TICK,) if _SINGLE_TICK in wheels else tuple(sorted(wheels))
        rates = [self._tick_rate(kind, wheels[kind], tag_ms) for kind in kinds]
        known = [rate for rate in rates if rate]
        if len(known) == len(kinds):
            speed_mps = sum(rate[0] for rate in known) / len(known) * metres_per_pulse
            self._add_wheel(kinds[0], time_s - known[0][1] / 2, speed_mps)

    def _tick_rate(self, kind: int, field: int, tag_ms: int) -> "tuple[float, float] | None":
        """Ticks per second since the last count, and that interval."""
        previous, self._ticks[kind] = self._ticks.get(kind), (tag_ms, field & _TICK_MASK)
        if previous is None:
            return None
        interval_s = difference_s(tag_ms, previous[0])
        ticks = ((field - previous[1] + 0x400000) & _TICK_MASK) - 0x400000
        if not 0 < interval_s < _SILENCE_S or (ticks < 0 and not field & _BACKWARD):  # a gap, or a restart
            return None
        return (-abs(ticks) if field & _BACKWARD else ticks) / interval_s, interval_s

    def _add_wheel(self, kind: int, time_s: float, speed_mps: float) -> None:
        """Keeps to one kind of wheel data while it lasts: a module may echo the same motion in several."""
        is_other = kind != self._wheel_kind and abs(time_s - self._wheel_s) < _SILENCE_S
        if not is_other and abs(speed_mps) < _FASTEST_MPS:
            self._wheel_kind, self._wheel_s = kind, time_s
            self._context.records.append(WheelSample(time_s, speed_mps))
