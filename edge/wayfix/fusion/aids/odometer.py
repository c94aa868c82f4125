"""Wheel speed: the rear axle's forward speed, averaged over the sensor's window, perhaps without a sign."""

import math

from wayfix.fusion.aids.row import Row, fuse
from wayfix.fusion.doubt import doubt_imu
from wayfix.fusion.history import LONGEST_AGE_S
from wayfix.fusion.ins import FORWARD, Ins
from wayfix.fusion.states import VELOCITY
from wayfix.geodesy.rotations import norm, scale
from wayfix.inertial.increments import STEP_S

SCALE_SIGMA = 0.03
_NOISE_MPS = 0.05
_NOISE_SHARE = 0.002
_SLOW_MPS = 1.0  # below this many sensors miss pulses, or read zero
_SLOW_NOISE_MPS = 0.3
_UNALIGNED_NOISE_MPS = 0.5
_REJECT_RATIO = 5.0
_SURE_OF_SIGN = 3.0  # the logarithm of the odds
_SILENT_S = 1.5
_MOST_WAITING = 30
_MOST_REJECTIONS = 30
_SCATTER_GAIN = 0.03
_BIN_S = 0.95 * STEP_S
_LONGEST_MEAN_S = 0.65
_BACKWARD_MPS = -_SLOW_MPS


class Reading:
    """The mean of several samples."""

    def __init__(self, time_s: float, speed_mps: float) -> None:
        self.first_time_s = self.time_s = time_s
        self.speed_mps = speed_mps
        self.samples = 1

    def absorb(self, time_s: float, speed_mps: float, samples: int) -> None:
        self.samples += samples
        share = samples / self.samples
        self.time_s += (time_s - self.time_s) * share
        self.speed_mps += (speed_mps - self.speed_mps) * share


class Odometer:
    def __init__(self, ins: Ins) -> None:
        self._ins = ins
        self._waiting: list[Reading] = []  # one for each step that the filter has not reached
        self._collected: Reading | None = None
        self._latest_mps: float | None = None
        self._latest_s = 0.0
        self._is_signed = ins.settings.wheel.signed
        self._rejections = 0
        self._scatter = self._innovation_mps = 0.0

    def add(self, time_s: float, speed_mps: float) -> None:
        waiting = self._waiting
        if speed_mps < _BACKWARD_MPS:
            self._is_signed = True
        if waiting and abs(time_s - waiting[-1].first_time_s) < _BIN_S:
            waiting[-1].absorb(time_s, speed_mps, 1)
        else:
            waiting.append(Reading(time_s, speed_mps))
            if len(waiting) > _MOST_WAITING:
                waiting.pop(0)

    def collect(self, time_s: float) -> None:
        """Gather the samples up to this time, for `take`."""
        while self._waiting and self._waiting[0].time_s <= time_s + 0.001:
            reading = self._waiting.pop(0)
            self._latest_s, self._latest_mps = reading.time_s, reading.speed_mps
            if self._collected and reading.time_s - self._collected.first_time_s < _LONGEST_MEAN_S:
                self._collected.absorb(reading.time_s, reading.speed_mps, reading.samples)
            else:
                self._collected = reading
        if self._latest_mps is not None and time_s - self._latest_s > _SILENT_S:
            self._ins.journal.tell(self._latest_s, "The wheel sensor stopped; going on without it.")
            self._latest_mps = None

    def take(self) -> "Reading | None":
        reading, self._collected = self._collected, None
        return reading

    def speed_mps(self) -> "float | None":
        """The last reading, or None while the sensor is silent."""
        return self._latest_mps

    def direction(self) -> int:
        speed_mps = self.speed_mps()
        return 0 if not speed_mps or not self._is_signed else 1 if speed_mps > 0 else -1

    def prediction(self, reading: Reading) -> "tuple[float, list[float]]":
        """What the sensor should read, with a sign, and its Jacobian."""
        ins = self._ins
        # One window stands for the sensor's and the mean's: it has the same middle and spread.
        window_s = math.sqrt(
            ins.settings.wheel.window_s**2 + (2 * (reading.time_s - reading.first_time_s)) ** 2
        )
        age_s = ins.time_s - reading.time_s - 0.5 * (window_s - ins.settings.wheel.window_s)
        if ins.is_aligned:
            age_s += ins.values[ins.layout.wheel_delay]
            velocity_mps = ins.axle_velocity_vehicle_mps()
            speed_mps = velocity_mps[FORWARD] - ins.history.forward_gain_mps(age_s, window_s)
            jacobian = ins.axle_velocity_row(FORWARD, velocity_mps, age_s + 0.5 * window_s)
            jacobian[ins.layout.wheel_delay] = -ins.history.forward_acceleration_mps2(age_s, window_s)
        else:
            speed_mps, jacobian = norm(ins.motion.velocity_ned_mps), ins.new_row()
            jacobian[VELOCITY : VELOCITY + 3] = scale(ins.motion.velocity_ned_mps, 1 / speed_mps)
        gain = 1 + ins.values[ins.layout.wheel_scale]
        jacobian = [slope * gain for slope in jacobian]
        jacobian[ins.layout.wheel_scale] = speed_mps
        return speed_mps * gain, jacobian

    def apply(self, reading: Reading) -> None:
        ins, measured_mps = self._ins, reading.speed_mps
        lag_s = ins.time_s - reading.time_s + ins.settings.wheel.window_s
        course_doubt_mps = 0.0 if ins.is_aligned else 3 * max(ins.sigma(VELOCITY), ins.sigma(VELOCITY + 1))
        if lag_s > LONGEST_AGE_S or norm(ins.motion.velocity_ned_mps) <= course_doubt_mps:
            return
        predicted_mps, jacobian = self.prediction(reading)
        is_slow = abs(measured_mps) < _SLOW_MPS
        variance = max(_SLOW_NOISE_MPS**2 if is_slow else _NOISE_MPS**2, self._scatter)
        variance += (_NOISE_SHARE * measured_mps) ** 2
        if not ins.is_aligned:  # nothing tells how the speed changed since the reading
            measured_mps, variance = abs(measured_mps), variance + _UNALIGNED_NOISE_MPS**2 + (2 * lag_s) ** 2
        elif measured_mps > 0 and not self._is_signed:
            odds = 2 * measured_mps * predicted_mps / (ins.ekf.expect(jacobian)[1] + _NOISE_MPS**2)
            if abs(odds) < _SURE_OF_SIGN:
                return
            measured_mps = measured_mps if odds > 0 else -measured_mps
        innovation_mps = measured_mps - predicted_mps
        if not fuse(ins, "wheel", Row(innovation_mps, jacobian, variance), _REJECT_RATIO):
            self._dispute(measured_mps, predicted_mps)
            return
        self._rejections = max(self._rejections - 1, 0)
        if ins.is_aligned and not is_slow:
            jump_mps = innovation_mps - self._innovation_mps  # a coarse sensor shows in it
            self._scatter += _SCATTER_GAIN * (jump_mps**2 / 2 - self._scatter)
            self._innovation_mps = innovation_mps

    def _dispute(self, measured_mps: float, predicted_mps: float) -> None:
        """A wheel slips for seconds. For longer, its scale is wrong; or without GNSS, the IMU is."""
        ins, index = self._ins, self._ins.layout.wheel_scale
        if measured_mps < 3 * _SLOW_MPS:
            return
        self._rejections += 1
        if ins.time_s - ins.gnss_time_s > _SILENT_S:
            if self._rejections > _MOST_REJECTIONS // 2 and ins.is_aligned:
                self._rejections = 0
                doubt_imu(ins, abs(measured_mps - predicted_mps), "the wheel")
        elif self._rejections > _MOST_REJECTIONS and predicted_mps > 3 * _SLOW_MPS:
            self._rejections = 0
            gain = (1 + ins.values[index]) * measured_mps / predicted_mps
            ins.values[index] = gain - 1
            ins.ekf.reset(index, SCALE_SIGMA * gain)
            ins.journal.tell(ins.time_s, f"The wheel reads {gain:.2f} times the true speed; check the rig.")
