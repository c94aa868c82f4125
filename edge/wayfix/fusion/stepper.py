"""One IMU step of the filter: align or mechanise, then the aids that the vehicle itself gives."""

import math

from wayfix.fusion import restart
from wayfix.fusion.aids import non_holonomic, zero_velocity
from wayfix.fusion.aids.odometer import Odometer
from wayfix.fusion.doubt import doubt_imu
from wayfix.fusion.ins import DOWN, FORWARD, RIGHT, Ins
from wayfix.fusion.propagation import Propagator
from wayfix.fusion.recovery import Dispute, Recovery
from wayfix.fusion.states import VELOCITY
from wayfix.geodesy.rotations import ZERO, add, add_scaled, scale
from wayfix.inertial.alignment import Aligner, Alignment
from wayfix.inertial.increments import STEP_S, STEPS_PER_S, Step
from wayfix.inertial.quiet import QuietDetector

STEPS_PER_CYCLE = 5  # the vehicle's aids run twice a second, so that a whole second is one of the times
_STEEPEST_RAD = math.radians(50)
_SIDE_SLIP_PATIENCE_S = 5.0
_FASTEST_REVERSE_MPS = 10.0
_GNSS_AT_HAND_S = 2.0
_COASTABLE_S = 0.35


class Stepper:
    def __init__(self, ins: Ins, propagator: Propagator, recovery: Recovery, wheel: Odometer) -> None:
        self._ins, self._propagator, self._recovery, self._wheel = ins, propagator, recovery, wheel
        self._quiet = QuietDetector()
        self.aligner: Aligner | None = None
        self._standing_steps, self._standing_radps = 0, ZERO
        self._not_rolling_alone = Dispute(_SIDE_SLIP_PATIENCE_S)
        self._not_rolling = Dispute(_SIDE_SLIP_PATIENCE_S)

    def interrupt(self) -> None:
        """Samples are missing, so the attitude is lost."""
        self._propagator.catch_up()
        restart.drop_alignment(self._ins)
        self.aligner = None

    def advance(self, step: Step) -> None:
        ins = self._ins
        missed_s = step.time_s - STEP_S - ins.time_s
        if ins.is_aligned and 0.5 * STEP_S < missed_s < _COASTABLE_S:
            self._propagator.coast(step.time_s - STEP_S)
        elif missed_s > 0.5 * STEP_S and not ins.is_presumed:  # before GNSS, a board's clock may jump
            self.interrupt()
        self._wheel.collect(step.time_s)
        wheel_mps = self._wheel.speed_mps()
        if wheel_mps:
            self._quiet.restart()
        else:
            self._quiet.add(step, zero_velocity.is_likely(ins, wheel_mps))
        ins.is_standing = zero_velocity.is_standing(ins, self._quiet.quiet_s, wheel_mps)
        if ins.is_aligned:
            self._propagator.mechanise(step)
        else:
            self._advance_unaligned(step, ins.is_standing)
        if ins.is_standing:
            self._standing_steps += 1
            self._standing_radps = add(self._standing_radps, ins.rate_body_radps)
        if (step.time_s * STEPS_PER_S + 0.5) % STEPS_PER_CYCLE < 1:
            self._propagator.catch_up()
            self._apply_aids()

    def _apply_aids(self) -> None:
        ins, reading = self._ins, self._wheel.take()
        if ins.is_standing:
            zero_velocity.apply(
                ins, scale(self._standing_radps, 1 / self._standing_steps), self._standing_steps
            )
        else:
            if reading and self._recovery.trusts_axes:
                self._wheel.apply(reading)
            if ins.is_aligned and self._recovery.is_car:
                self._hold_to_road()
        self._standing_steps, self._standing_radps = 0, ZERO
        ins.apply_correction()

    def _advance_unaligned(self, step: Step, is_standing: bool) -> None:
        ins = self._ins
        self._propagator.coast(step.time_s, is_standing)
        angle_rad, velocity_mps = self._propagator.corrected(step)
        aligner = self.aligner = self.aligner or Aligner(velocity_mps)
        earth_down_radps = ins.motion.earth_rate_ned_radps()[2]
        angle_rad = add_scaled(angle_rad, aligner.level_from_body[2], -earth_down_radps * STEP_S)
        ins.rate_body_radps = scale(angle_rad, STEPS_PER_S)
        aligner.add_step(angle_rad, velocity_mps, is_standing)
        is_tipped = aligner.level_from_body[2][2] < math.cos(_STEEPEST_RAD)
        if is_tipped and aligner.levelled_s > 0.5 and self._recovery.is_car:
            self._recovery.drop_car_constraints("Gravity does not point down the vehicle's axis")

    def _hold_to_road(self) -> None:
        ins = self._ins
        is_rolling = (
            non_holonomic.apply(ins) and ins.axle_velocity_vehicle_mps()[FORWARD] > -_FASTEST_REVERSE_MPS
        )
        can_realign = ins.time_s - ins.gnss_time_s < _GNSS_AT_HAND_S
        if self._not_rolling.is_lost(ins.time_s, can_realign and not is_rolling):
            ins.apply_correction()
            self._recovery.realign("The heading does not fit the vehicle's course")
        if self._not_rolling_alone.is_lost(ins.time_s, not (can_realign or is_rolling)):
            velocity_mps = ins.axle_velocity_vehicle_mps()
            doubt_imu(ins, abs(velocity_mps[RIGHT]) + abs(velocity_mps[DOWN]), "the road")

    def try_alignment(self) -> None:
        """Call when GNSS has just refreshed the velocity."""
        ins = self._ins
        if ins.is_aligned or self.aligner is None:
            return
        sigma_mps = max(ins.sigma(VELOCITY), ins.sigma(VELOCITY + 1))
        found = self.aligner.add_velocity(
            ins.motion.velocity_ned_mps, sigma_mps, self._recovery.is_car, self._wheel.direction()
        )
        if found:
            self.align(found)

    def align(self, alignment: Alignment) -> None:
        self._propagator.catch_up()
        restart.align(self._ins, alignment)
        self.aligner = None
        self._ins.journal.tell(self._ins.time_s, "Aligned.")
