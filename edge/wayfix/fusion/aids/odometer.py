"""The odometer: the rear axle's forward speed, averaged over the sensor's window, perhaps without a sign."""

import math

from wayfix.fusion.aid import Aid, Cycle, Rows
from wayfix.fusion.history import LONGEST_AGE_S
from wayfix.fusion.ins import FORWARD
from wayfix.fusion.states import POSITION, VEHICLE, VELOCITY
from wayfix.geodesy.rotations import norm, scale
from wayfix.inertial.increments import STEP_S
from wayfix.outliers import Gate
from wayfix.records import WheelSample
from wayfix.settings import Settings

# The noises and the gate were chosen on the Tokyo and California drives.
_NOISE_MPS = 0.05
_NOISE_SHARE = 0.002
SLOW_MPS = 1.0  # below this many sensors miss pulses, or read zero
_SLOW_NOISE_MPS = 0.3
_UNALIGNED_NOISE_MPS = 0.5
_SURE_OF_SIGN = 3.0  # the logarithm of the odds
_UNSIGNED_SPREAD = 2.0  # wider than the truth, since every reading errs the same way
_KEPT_ODDS, _ROLLING_MPS, _DIP_SHARE, _FREQUENT_S = 6.0, 0.2, 0.6, 0.55  # chosen on simulated reversals
_REVERSE_MPS = 1.5  # the usual speed in reverse; much faster is likely to be forward
_COARSE_MPS, _ROUNDING_ROOT_S = 0.25, 0.7  # the latter per reading, chosen on Tokyo's wheel, rounded down
_STEP_GROWTH_MPS = 0.01
_SILENT_S = 1.5
_SCATTER_GAIN = 0.03
_BIN_S = 0.95 * STEP_S
_LONGEST_MEAN_S = 0.65
_BACKWARD_MPS = -SLOW_MPS
_WILDEST_MPS = 1e3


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


class Odometer(Aid):
    """`speed_mps` is the last reading, or None while the sensor is silent.

    `is_accepted`, `measured_mps` and `predicted_mps` report on the last cycle; the first is None if idle.
    """

    name, gate, takes, runs_on = "wheel", Gate(2.5, 5.0), (WheelSample,), Cycle
    needs = VEHICLE + ("wheel_scale", "wheel_delay")

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return settings.wheel.enabled and settings.is_moving

    def reset(self) -> None:
        self._open: Reading | None = None  # the newest in the queue, which takes the samples of one step
        self._collected: Reading | None = None
        self.speed_mps: float | None = None
        self.is_accepted: bool | None = None
        self._is_signed = self.ins.settings.wheel.signed
        self._step_mps = _WILDEST_MPS  # the smallest change lately
        self._rolling_s = self._kept_odds = self._dip_mps = 0.0
        self.changed_s = 0.0  # when the reading last differed from the one before
        self.latest_s = self._scatter = self._innovation_mps = self.measured_mps = self.predicted_mps = 0.0

    def accept(self, sample: WheelSample) -> "Reading | None":
        wheel = self.ins.settings.wheel
        if not (abs(sample.speed_mps) < _WILDEST_MPS and 0.0 <= sample.time_s < 1e10):
            self.ins.journal.count("impossible wheel samples")
            return None
        time_s, speed_mps = (
            self.ins.clock.local_s(sample.time_s - wheel.delay_s),
            sample.speed_mps * wheel.scale,
        )
        if speed_mps < _BACKWARD_MPS:
            self._is_signed = True
        if self._open and abs(time_s - self._open.first_time_s) < _BIN_S:
            self._open.absorb(time_s, speed_mps, 1)
            return None
        self._open = Reading(time_s, speed_mps)
        return self._open

    def collect(self, reading: Reading) -> None:
        if reading is self._open:
            self._open = None
        if reading.speed_mps != self.speed_mps:
            self.changed_s = reading.time_s
            change_mps = abs(reading.speed_mps - (self.speed_mps or 0.0)) or self._step_mps
            self._step_mps = min(self._step_mps + _STEP_GROWTH_MPS, change_mps)
        if reading.speed_mps > self._dip_mps and reading.time_s - self.latest_s < _FREQUENT_S:
            self._rolling_s += reading.time_s - self.latest_s
        else:
            self._rolling_s = self._kept_odds = 0.0
        self.latest_s, self.speed_mps = reading.time_s, reading.speed_mps
        if self._collected and reading.time_s - self._collected.first_time_s < _LONGEST_MEAN_S:
            self._collected.absorb(reading.time_s, reading.speed_mps, reading.samples)
        else:
            self._collected = reading

    def check_silence(self, time_s: float) -> None:
        if self.speed_mps is not None and time_s - self.latest_s > _SILENT_S:
            self.ins.journal.tell(self.latest_s, "The wheel sensor stopped; going on without it.")
            self.speed_mps = None

    def is_coarse(self) -> bool:
        """Such as OBD-II's whole km/h."""
        return self._step_mps > _COARSE_MPS

    def direction(self) -> int:
        if not self.speed_mps or not self._is_signed or self.is_left_out:
            return 0
        return 1 if self.speed_mps > 0 else -1

    def prediction(self, reading: Reading) -> "tuple[float, list[float]]":
        """What the sensor should read, with a sign, and its Jacobian."""
        ins = self.ins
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
        jacobian = [slope and slope * gain for slope in jacobian]
        jacobian[ins.layout.wheel_scale] = speed_mps
        return speed_mps * gain, jacobian

    def measure(self, reading: Reading, age_s: float) -> "Rows | None":
        ins, measured_mps = self.ins, reading.speed_mps
        lag_s = age_s + ins.settings.wheel.window_s
        least_mps = 0.0 if ins.is_aligned else 3 * ins.level_sigma(VELOCITY)  # for the course to be known
        if lag_s > LONGEST_AGE_S or norm(ins.motion.velocity_ned_mps) <= least_mps:
            return None
        predicted_mps, jacobian = self.prediction(reading)
        noise_mps = _SLOW_NOISE_MPS if abs(measured_mps) < SLOW_MPS else _NOISE_MPS
        variance = max(noise_mps**2, self._scatter) + (_NOISE_SHARE * measured_mps) ** 2
        if not ins.is_aligned:  # nothing tells how the speed changed since the reading
            measured_mps, variance = abs(measured_mps), variance + _UNALIGNED_NOISE_MPS**2 + (2 * lag_s) ** 2
        elif measured_mps > 0 and not self._is_signed:
            odds = (measured_mps / _REVERSE_MPS) ** 2 / 2 if measured_mps > _REVERSE_MPS else 0.0
            odds += self._kept_odds
            if odds < _SURE_OF_SIGN or predicted_mps < 0.0:  # else the prediction could only add to them
                unsure = ins.ekf.expect(jacobian)[1]
                odds += 2 * measured_mps * predicted_mps / (unsure + _NOISE_MPS**2)
            if abs(odds) >= _SURE_OF_SIGN:
                self._keep_direction(odds, measured_mps)
                measured_mps = measured_mps if odds > 0 else -measured_mps
            elif unsure > variance + (_UNSIGNED_SPREAD * measured_mps) ** 2:  # either way, it is no faster
                measured_mps, variance = 0.0, variance + (_UNSIGNED_SPREAD * measured_mps) ** 2
            else:
                return None
        self.measured_mps, self.predicted_mps = measured_mps, predicted_mps
        rows = Rows()
        rows.add(measured_mps - predicted_mps, jacobian, variance)
        return rows

    def _keep_direction(self, odds: float, speed_mps: float) -> None:
        """A vehicle cannot change direction without a dip in its speed, which frequent readings show."""
        self._dip_mps = max(_ROLLING_MPS, _DIP_SHARE * speed_mps)
        if self._rolling_s > _LONGEST_MEAN_S:
            self._kept_odds = _KEPT_ODDS if odds > 0 else -_KEPT_ODDS

    def apply(self, cycle: Cycle, age_s: float) -> None:
        ins, reading, self._collected = self.ins, self._collected, None
        rows = (
            self.measure(reading, ins.time_s - reading.time_s) if reading and not cycle.is_standing else None
        )
        self.is_accepted = (not self.is_left_out and self.fuse(rows)) if rows else None
        if self.is_accepted and self.is_coarse() and self.speed_mps and not ins.has_gnss():
            for axis in (0, 1):  # rounding errs one way for long, and that adds up in the distance
                ins.ekf.widen(POSITION + axis, (_ROUNDING_ROOT_S * min(self._step_mps, 1.0)) ** 2)
        if rows and self.is_left_out:
            ins.journal.aid(self.name).note(
                ins.time_s, 0.0, abs(rows.innovation[0]) * math.sqrt(rows.weight[0])
            )
        if rows and self.is_accepted and ins.is_aligned and abs(self.measured_mps) >= SLOW_MPS:
            jump_mps = rows.innovation[0] - self._innovation_mps  # a coarse sensor shows in it
            self._scatter += _SCATTER_GAIN * (jump_mps**2 / 2 - self._scatter)
            self._innovation_mps = rows.innovation[0]
