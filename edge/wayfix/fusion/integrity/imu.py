"""Watches the IMU alone, on its raw samples: frozen, clipped, missing, or stamped by a clock that steps."""

from wayfix.fusion.control import Control
from wayfix.fusion.faults import IMU_CLIPPED, IMU_CLOCK, IMU_GAP, IMU_SILENT
from wayfix.fusion.ins import Ins
from wayfix.fusion.states import ATTITUDE, HEADING, VELOCITY
from wayfix.inertial.increments import STEP_S, Step

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

_FROZEN_S = 0.15
_LEARNING_SAMPLES = 100  # until then, nothing shows how often this sensor repeats itself when it is well
_LEAST_GYRO_LIMIT_RADPS, _LEAST_ACCEL_LIMIT_MPS2 = 0.08, 15.0  # under any real full scale: 125 deg/s, 2 g
_FULL_SCALE_RADPS = 2.0
_LONGEST_TRUE_RUN = 40  # in a turn, not even a coarse gyro reads the same for more samples than this
_TURN_RADPS = 0.4  # a sharp turn
_BEYOND_LIMIT = 0.7  # of the limit: how much more the true value may be
_FILLING_ERROR = 0.35  # of the turn that the accelerometers and the road supply in a clipped gyro's place
_LONGEST_CLIP_S = 3.0
_NOISE_PER_STEP = 0.3  # in root seconds; chosen on the Beijing drive
_NAMED_GAP_S, _LARGEST_DELAY_S = 0.5, 0.5
_HOLD_S = 1.0


class _Triple:
    """Counts repeats of three axes together and of each alone, by comparisons, which make no garbage."""

    def __init__(self, first: int, least_limit: float, full_scale: float) -> None:
        """`first` is where the triple stands among a sample's six values."""
        self._first, self._least_limit, self._full_scale = first, least_limit, full_scale
        self._runs, self._longest = [0, 0, 0, 0], [0, 0, 0, 0]  # the last of each is the whole triple's
        self.changes, self.unit = 0, 1.0
        self.clipped_axis, self.limit = -1, 0.0

    def add(
        self, values: "Sequence[float]", at: int, before: "Sequence[float]", was_at: int, is_learning: bool
    ) -> bool:
        """A sample and the one before it, each with its place. True if it has learned, and none repeats."""
        runs, longest, at, was_at = self._runs, self._longest, at + self._first, was_at + self._first
        is_same = (
            values[at] == before[was_at]
            and values[at + 1] == before[was_at + 1]
            and values[at + 2] == before[was_at + 2]
        )
        for axis in (0, 1, 2, 3):
            if is_same or (axis < 3 and values[at + axis] == before[was_at + axis]):
                runs[axis] += 1
                if not is_same and runs[axis] > 2:
                    self._check_limit(axis, abs(values[at + axis] * self.unit))
            elif runs[axis]:
                if runs[axis] > longest[axis] and (is_learning or self.changes < _LEARNING_SAMPLES):
                    longest[axis] = runs[axis]
                runs[axis] = 0
        if not is_same and self.changes < _LEARNING_SAMPLES:
            self.changes += 1
        return self.changes >= _LEARNING_SAMPLES and not (runs[0] or runs[1] or runs[2])

    def is_still(self) -> bool:
        """For far longer than it ever was in health."""
        return self._runs[3] > 4 * self._longest[3] + 2 and self.changes >= _LEARNING_SAMPLES

    def _check_limit(self, axis: int, size: float) -> None:
        is_unusual = (
            self._runs[axis] > min(2 * self._longest[axis] + 2, _LONGEST_TRUE_RUN)
            and self.changes >= _LEARNING_SAMPLES
        )
        if size >= self._full_scale or (is_unusual and size >= self._least_limit):
            self.clipped_axis, self.limit = axis, size


class ImuMonitor:
    def __init__(self, ins: Ins, control: Control) -> None:
        self._ins, self._control = ins, control
        self._gyro = _Triple(3, _LEAST_GYRO_LIMIT_RADPS, _FULL_SCALE_RADPS)
        self._accel = _Triple(0, _LEAST_ACCEL_LIMIT_MPS2, _LEAST_ACCEL_LIMIT_MPS2)
        self._live_s = self._clipped_s = self._heading_rad = self._filled_rad = 0.0
        self._is_frozen = self._is_accel_calm = self._is_gyro_calm = False
        self._values: Sequence[float] = (0,) * 6
        self._backward = self._changes = self._repeats = 0
        self._rate_radps, self._step_radps = 0.0, 1.0

    def set_units(self, accel_mps2: float, gyro_radps: float) -> None:
        self._accel.unit, self._gyro.unit = accel_mps2, gyro_radps

    def is_frozen(self, time_s: float, values: "Sequence[float]") -> bool:
        """Samples of six values each, of which the last decides.

        A coarse gyro may read the same for long at rest, so alone it counts as frozen only in motion.
        """
        before, was, is_learning = (
            self._values,
            len(self._values) - 6,
            not (self._is_frozen or self._clipped_s),
        )
        for at in range(0, len(values), 6):
            if (
                not self._is_accel_calm
                or values[at] == before[was]
                or values[at + 1] == before[was + 1]
                or values[at + 2] == before[was + 2]
            ):
                self._is_accel_calm = self._accel.add(values, at, before, was, is_learning)
            if (
                not self._is_gyro_calm
                or values[at + 3] == before[was + 3]
                or values[at + 4] == before[was + 4]
                or values[at + 5] == before[was + 5]
            ):
                self._is_gyro_calm = self._gyro.add(values, at, before, was, is_learning)
                if self._gyro.changes < _LEARNING_SAMPLES:
                    self._learn_resolution(values[at + 3] * self._gyro.unit)
            before, was = values, at
        self._values, is_calm = values, self._is_accel_calm and self._is_gyro_calm
        if not is_calm and (
            self._accel.is_still() or (self._gyro.is_still() and self._ins.level_speed_mps() > 2.0)
        ):
            self._is_frozen = time_s - self._live_s > _FROZEN_S
        else:
            self._live_s, self._is_frozen = time_s, False
        self._backward = 0
        return self._is_frozen

    def _learn_resolution(self, rate_radps: float) -> None:
        """A gyro that mostly repeats itself has too little noise to hide its steps, and their error lasts."""
        step_radps, self._rate_radps = abs(rate_radps - self._rate_radps), rate_radps
        if step_radps:
            self._changes, self._step_radps = self._changes + 1, min(self._step_radps, step_radps)
        else:
            self._repeats += 1
        if self._gyro.changes == _LEARNING_SAMPLES - 1 and self._repeats > self._changes > 5:
            self._ins.gyro_noise_rad = max(
                self._ins.gyro_noise_rad, _NOISE_PER_STEP * min(self._step_radps, 0.02)
            )

    def check_backward(self, step_s: float) -> None:
        """Several stamps in a row before the newest: the clock was set, and those samples are lost."""
        self._backward += 1
        if self._backward == 3 or (self._backward < 3 and step_s > 1.0):
            self._backward = 3
            self.miss(min(step_s, 3.0))

    def miss(self, step_s: float) -> None:
        ins, control = self._ins, self._control
        if step_s > STEP_S and ins.is_aligned:
            ins.name_fault(IMU_CLOCK, step_s + _HOLD_S)
            control.widen(ins.layout.imu_delay, step_s)
            control.widen(VELOCITY, step_s, 2)
            control.propagator.miss_turn(step_s * step_s)

    def check_step(self, step: Step) -> None:
        """Where an axis was at its limit, the others and the vehicle's aids have to tell what it missed."""
        ins, gyro, accel = self._ins, self._gyro, self._accel
        if ins.faults.text:
            ins.faults.clear(IMU_SILENT, ins.time_s)
        if step.gap_s > _NAMED_GAP_S and not self._is_frozen:
            if ins.has_gnss() and not ins.faults.has(IMU_GAP):  # its clock may have stepped ahead instead
                self._control.widen(ins.layout.imu_delay, min(step.gap_s, _LARGEST_DELAY_S))
            ins.name_fault(IMU_GAP, _HOLD_S)
        if gyro.clipped_axis < 0 and accel.clipped_axis < 0:
            self._clipped_s = 0.0
            if not ins.faults.has(IMU_CLIPPED):
                self._heading_rad, self._filled_rad = ins.values[HEADING], 0.0
            return
        filled_rad = max(abs(ins.values[HEADING] - self._heading_rad), self._filled_rad)
        ins.unseen.add_turn(_FILLING_ERROR**2 * (filled_rad**2 - self._filled_rad**2))
        self._filled_rad = filled_rad
        ins.name_fault(IMU_CLIPPED, _HOLD_S)
        self._clipped_s = min(self._clipped_s + STEP_S, _LONGEST_CLIP_S)
        span_s = _BEYOND_LIMIT * (2 * self._clipped_s * STEP_S) ** 0.5  # the error keeps its sign throughout
        if gyro.clipped_axis >= 0:
            is_vertical = abs(ins.settings.imu.body_from_sensor[2][gyro.clipped_axis]) > 0.7
            self._control.widen(ATTITUDE + 2 * is_vertical, _TURN_RADPS * span_s, 2 - is_vertical)
        if accel.clipped_axis >= 0:
            self._control.widen(VELOCITY, 0.5 * accel.limit * span_s, 3)
        gyro.clipped_axis = accel.clipped_axis = -1
