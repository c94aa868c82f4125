"""Notices a heading or a sensor's error that has moved faster than its process noise allows.

While the model holds, the sum of a state's corrections has the variance that the updates took from it. A sum
far beyond that is a step in the state. This is a generalised likelihood ratio test on the innovations.
"""

import math

from wayfix.arrays import np
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.control import Control
from wayfix.fusion.ins import Ins
from wayfix.fusion.states import ACCEL_BIAS, GYRO_BIAS, HEADING, YAW_RATE_SCALE

_INTERVAL_S = 2.0
_MEMORY_S, _SETTLING_S = 30.0, 15.0
_STEP_RATIO = 4.5
_TELLING_MPS = 3.0
_LARGEST_TURN_RAD, _UNNOTICED_S = 0.2, 10.0
_FASTEST_DRIFT_RADPS2 = 4e-5  # 0.14 deg/s a minute
_RESTLESS_S = 300.0  # a state that has stepped is taken to do so again in about this time


class DriftMonitor:
    def __init__(self, ins: Ins, control: Control) -> None:
        self._ins, self._control = ins, control
        self._end = ins.layout.gyro_drift + 1
        self._variances = ins.ekf.variances[HEADING : self._end]
        self._noise = control.propagator.process_noise[HEADING : self._end]
        self._least_noise = self._noise.copy()
        blocks = [block for block in ins.layout.blocks if HEADING <= block.first < self._end]
        self._largest = [_LARGEST_TURN_RAD] + [
            block.sigma * block.unit for block in blocks for _ in range(block.size)
        ]
        self._largest[-1] = _FASTEST_DRIFT_RADPS2
        self._moved, self._taken = np.zeros(len(self._largest)), np.zeros(len(self._largest))
        self._values = ins.estimates[HEADING : self._end]
        self._variances_before, self._values_before = self._moved.copy(), self._moved.copy()
        self._tested_s = LONG_AGO_S

    def before_updates(self) -> None:
        self._variances_before, self._values_before = self._variances.copy(), self._values.copy()

    def after_updates(self) -> None:
        """Corrections say nothing of the states during a known fault, or while an alignment settles."""
        ins = self._ins
        if "imu" in ins.faults.text or 0.0 <= ins.time_s - self._control.aligned_s < _SETTLING_S:
            self._moved *= 0.0
            return
        self._variances_before -= self._variances
        self._taken += abs(self._variances_before)
        self._moved += self._values
        self._moved -= self._values_before
        span_s = abs(ins.time_s - self._tested_s)
        if span_s >= _INTERVAL_S:
            self._tested_s = ins.time_s
            self._test()
            kept = math.exp(-span_s / _MEMORY_S)
            self._moved *= kept
            self._taken *= kept * kept
            self._noise -= (self._noise - self._least_noise) * min(span_s / _RESTLESS_S, 1.0)

    def _open_ramp(self, step_radps: float) -> None:
        """What looks like a step of the vertical gyro's bias may be the beginning of a ramp.

        Until now the gyro's scale has taken up some of it, so that is learned again too.
        """
        self._control.widen(YAW_RATE_SCALE, self._largest[YAW_RATE_SCALE - HEADING])
        self._control.widen(
            self._ins.layout.gyro_drift, min(step_radps / _UNNOTICED_S, _FASTEST_DRIFT_RADPS2)
        )

    def _test(self) -> None:
        squares = self._moved * self._moved / (self._taken + self._variances * 0.01 + 1e-30)
        at = int(np.argmax(squares))
        if not squares[at] > _STEP_RATIO**2:
            return
        # The updates have taken up only a share of the step so far.
        share = min(max(float(self._taken[at] / (self._variances[at] + 1e-30)), 0.1), 1.0)
        step, index = min(abs(float(self._moved[at])) / share, self._largest[at]), HEADING + at
        self._moved *= 0.0
        self._ins.journal.count("steps in the sensors' errors")
        if index == HEADING:
            self._control.loosen_heading(step, _UNNOTICED_S, True)
            self._open_ramp(step / _MEMORY_S)
            return
        self._control.widen(index, step)
        self._noise[at] += step * step / _RESTLESS_S
        speed_mps = self._ins.level_speed_mps()
        if index == GYRO_BIAS + 2:
            self._open_ramp(step)
            self._ins.unseen.add_turn((step * _MEMORY_S) ** 2)
        elif index in (GYRO_BIAS, ACCEL_BIAS + 1) and speed_mps > _TELLING_MPS and not self._ins.has_gnss():
            # A turn that only the vertical gyro claims shows as the same missing push to the side.
            push_mps2 = step * (9.8 * _UNNOTICED_S if index == GYRO_BIAS else 1.0)
            self._control.loosen_heading(2 * push_mps2 / speed_mps * _UNNOTICED_S, _UNNOTICED_S, False)
