"""The filter's modes, as a state machine, and the only code that resets anything.

    SEARCHING --position--> COASTING --IMU step--> LEVELLING --heading--> ALIGNED
    SEARCHING --stored pose--> PRESUMED --position--> ALIGNED, or LEVELLING if the vehicle has been moved

`reset` leads back: to LEVELLING or COASTING if it keeps the position, and else to SEARCHING.
"""

import math

from wayfix import exact
from wayfix.fusion.aid import Aid
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.faults import IMU_AXES, IMU_DRIFT, UNTIL_CLEARED_S
from wayfix.fusion.ins import Ins
from wayfix.fusion.priors import Priors
from wayfix.fusion.propagation import Propagator
from wayfix.fusion.states import ACCEL_BIAS, ATTITUDE, GYRO_BIAS, HEADING, POSITION, VELOCITY
from wayfix.geodesy.rotations import IDENTITY, ZERO, Vector, add_scaled, dot, from_euler, norm, scale
from wayfix.inertial.alignment import Aligner, Alignment
from wayfix.inertial.increments import STEP_S, Step
from wayfix.inertial.strapdown import Motion

SEARCHING = "searching"  # there is no position
COASTING = "coasting"  # GNSS sets the pace, and steady motion carries the estimate
LEVELLING = "levelling"  # the IMU sets the pace, but has no heading yet
ALIGNED = "aligned"  # the IMU carries the estimate
PRESUMED = "presumed"  # aligned by a stored pose, which GNSS has yet to see

# What the IMU is taken for. Each time that it proves wrong for good, it goes one further.
IN_A_CAR, IN_ANY_VEHICLE, WRONG_AXES, UNUSED = "in a car", "in any vehicle", "wrong axes", "unused"

# What a reset may keep. None keeps the attitude.
KEEP_POSITION, KEEP_VELOCITY, KEEP_SENSORS, KEEP_AIDS = 1, 2, 4, 8
KEEP_ALL = 15

_UNKNOWN_VELOCITY_MPS = (30.0, 30.0, 3.0)
_HANDOVER_MPS = 0.2  # the antenna's velocity becomes the IMU's, through a lever arm that is still uncertain
_PARKED_SHIFT_M, _PARKED_SHIFT_RAD = 1.0, 0.02
_ROLLING_MPS = 1.0  # a parked vehicle may have set off before the board was up
_LARGEST_TILT_RAD = 0.15
# These were chosen on the faults of docs/integrity.md, put into the Tokyo drive.
_RELAPSE_S, _REPEAT_S, _MOST_REALIGNMENTS = 20.0, 120.0, 3
_LARGEST_LOOSENING_RAD, _LOOSE_GYRO_RADPS, _LOOSE_DELAY_S = 0.25, 0.002, 0.5
_WORKED_S, _WORKED_MPS, _FIRST_RETRIAL_S = 90.0, 5.0, 120.0
_LINEAR_HEADING_RAD = 0.35
_DRIFTED_S = 5.0  # about how long an IMU's error takes to be noticed


def _is_tilted(down_body: Vector, step: Step) -> bool:
    return -dot(down_body, step.velocity_mps) <= math.cos(_LARGEST_TILT_RAD) * norm(step.velocity_mps)


class Control:
    def __init__(self, ins: Ins, aids: "list[Aid]", priors: Priors) -> None:
        self._ins, self._aids, self.priors = ins, aids, priors
        self.propagator = Propagator(ins)
        self.mode = SEARCHING
        self.imu_role = IN_A_CAR if ins.settings.vehicle.car_constraints else IN_ANY_VEHICLE
        self._first_role, self._has_worked = self.imu_role, False
        self._retrial_s, self._patience_s = -LONG_AGO_S, _FIRST_RETRIAL_S
        self.aligner: Aligner | None = None
        self._realignments = 0
        self.aligned_s = self.recovered_s = self._realigned_s = LONG_AGO_S
        self._priors_s: float | None = None  # when they were loaded
        self._start_sensors()

    def is_paced_by_imu(self) -> bool:
        return self.mode != SEARCHING and self.mode != COASTING

    def allows(self, aid: Aid) -> bool:
        """With wrong axes, the vehicle's own aids would be applied in wrong directions."""
        return self.imu_role != WRONG_AXES or self.mode == COASTING or "axle" not in aid.needs

    def _enter(self, mode: str) -> None:
        self.mode, self._ins.is_aligned = mode, mode in (ALIGNED, PRESUMED)

    def reset(self, keep: int, reason: str = "") -> None:
        """Lose the attitude, and all that `keep` does not name. Sensors and aids go back to their priors."""
        ins = self._ins
        if reason:
            ins.tell(reason)
        if keep:
            self.propagator.catch_up()
            self._drop_attitude()
        else:  # the numbers may be no numbers
            ins.estimates[:], ins.motion = 0.0, Motion()
            self.propagator.clear()
            ins.ekf.clear()
            ins.unseen.clear()
        ins.history.clear()
        self.aligner = None
        self._enter(SEARCHING if not keep & KEEP_POSITION else LEVELLING if ins.is_aligned else self.mode)
        if not keep & KEEP_VELOCITY:
            self.forget_velocity()
        if not keep & KEEP_SENSORS:
            self._start_sensors()
        for aid in () if keep & KEEP_AIDS else self._aids:
            aid.reset()
            if self._priors_s is not None:
                aid.load(self._priors_s)

    def _drop_attitude(self) -> None:
        """The estimate becomes the antenna's again."""
        ins = self._ins
        if ins.is_aligned:
            place, ins.motion.velocity_ned_mps = ins.antenna_at(0.0)
            ins.motion.put(place)
            for axis in (0, 1, 2):
                ins.ekf.couple(POSITION + axis, ins.layout.imu_delay, ins.motion.velocity_ned_mps[axis])
            for axis in (0, 1, 2):
                ins.ekf.reset(ATTITUDE + axis, 0.0)

    def forget_velocity(self) -> None:
        ins = self._ins
        ins.motion.velocity_ned_mps = ZERO
        for axis in (0, 1, 2):
            ins.ekf.reset(
                VELOCITY + axis, 0.0 if ins.settings.vehicle.static else _UNKNOWN_VELOCITY_MPS[axis]
            )

    def _start_sensors(self) -> None:
        ins = self._ins
        for block in ins.layout.blocks:
            for index in range(block.first, block.first + block.size) if block.sigma else ():
                ins.start(index, 0.0, block.sigma * block.unit)
        ins.vehicle_from_body = IDENTITY
        if self._priors_s is not None:
            self.priors.load_sensors(self._priors_s)

    def load_priors(self, time_s: float) -> None:
        """Once, when the time is known that tells their age."""
        if self._priors_s is None:
            self._priors_s = time_s
            self.priors.load_sensors(time_s)
            for aid in self._aids:
                aid.load(time_s)

    def locate(self, antenna: Vector, time_s: float) -> None:
        """Start from a position."""
        ins = self._ins
        self.reset(KEEP_ALL & ~KEEP_VELOCITY)
        self._enter(COASTING if self.mode == SEARCHING else self.mode)
        ins.put_antenna(antenna)
        ins.time_s = ins.gnss_time_s = time_s

    def resume(self, step: Step) -> None:
        """Start from the stored pose, unless gravity shows that the vehicle no longer stands that way."""
        ins, pose = self._ins, self.priors.pose()
        if self._priors_s is not None or not (pose and ins.settings.vehicle.warm_start):
            return  # once, and only where the rig asks: a replay of some other drive must not start here
        self.load_priors(step.time_s)
        (latitude_deg, longitude_deg, height_m, roll, pitch, heading), sigmas = pose
        attitude = from_euler(math.radians(roll), math.radians(pitch), math.radians(heading))
        if _is_tilted(attitude[2], step):
            return
        self.locate(
            (exact.radians(latitude_deg), exact.radians(longitude_deg), height_m), step.time_s - STEP_S
        )
        for axis in (0, 1, 2):
            ins.ekf.reset(POSITION + axis, sigmas[axis] + _PARKED_SHIFT_M)
            ins.ekf.reset(VELOCITY + axis, _ROLLING_MPS)
        self.align(
            Alignment(attitude, _PARKED_SHIFT_RAD, math.radians(sigmas[5]) + _PARKED_SHIFT_RAD), PRESUMED
        )
        ins.gnss_time_s = LONG_AGO_S
        ins.journal.tell(step.time_s, "Started from where the vehicle was parked.")

    def stay_parked(self, step: Step) -> bool:
        """A log goes on after the power was off. Keep the pose as `resume` would take a stored one."""
        ins = self._ins
        if not (ins.settings.vehicle.warm_start and ins.is_aligned):
            return False
        if _is_tilted(ins.motion.ned_from_body[2], step):
            return False
        self._enter(PRESUMED)
        self.widen(POSITION, _PARKED_SHIFT_M, 3)
        self.widen(VELOCITY, _ROLLING_MPS, 3)
        self.widen(ATTITUDE, _PARKED_SHIFT_RAD, 3)
        for block in ins.layout.blocks:
            self.widen(block.first, block.shift * block.unit, block.size)
        ins.journal.tell(step.time_s, "Went on from where the vehicle was parked.")
        return True

    def reach(self, time_s: float) -> float:
        """Bring the filter to a time if no IMU does, and return how far back that time then lies."""
        if self.mode == COASTING and time_s > self._ins.time_s:
            self.propagator.coast(time_s)
            self.propagator.catch_up()
        return self._ins.time_s - time_s

    def confirm_pose(self) -> None:
        self._enter(ALIGNED)

    def take_imu(self) -> None:
        if self.mode == COASTING:
            self._enter(LEVELLING)

    def lose_imu(self) -> None:
        """A stored pose that GNSS has not seen goes with it."""
        is_presumed = self.mode == PRESUMED
        self.reset(KEEP_ALL)
        self._enter(SEARCHING if is_presumed else COASTING)

    def align(self, alignment: Alignment, mode: str = ALIGNED) -> None:
        """The estimate becomes the IMU's."""
        ins, motion, ekf = self._ins, self._ins.motion, self._ins.ekf
        self.propagator.catch_up()
        ins.apply_correction()
        motion.ned_from_body, self.aligner = alignment.ned_from_body, None
        self.aligned_s = ins.time_s
        self._enter(mode)
        motion.move(scale(ins.antenna_offset_ned_m(), -1.0))
        motion.velocity_ned_mps = add_scaled(motion.velocity_ned_mps, ins.antenna_swing_ned_mps(), -1.0)
        mount_rad = ins.sigma(ins.layout.mount_yaw) if ins.layout.has_mount else 0.0
        ekf.reset(ATTITUDE, alignment.tilt_sigma_rad)
        ekf.reset(ATTITUDE + 1, alignment.tilt_sigma_rad)
        ekf.reset(HEADING, math.sqrt(alignment.heading_sigma_rad**2 + mount_rad**2))
        delay, motion.fresh_steps = ins.layout.imu_delay, 0
        motion.coast(-ins.values[delay])
        for axis in (0, 1, 2):
            ekf.widen(VELOCITY + axis, _HANDOVER_MPS**2)
            ekf.couple(POSITION + axis, delay, -motion.velocity_ned_mps[axis])
        for axis in (0, 1):  # the level gyro biases took in the Earth's turn while north was unknown
            ekf.widen(GYRO_BIAS + axis, motion.earth_rate_ned_radps()[0] ** 2)
        ins.apply_correction()
        if mode == ALIGNED:
            ins.tell("Aligned.")

    def expose(self, largest_heading_rad: float = _LINEAR_HEADING_RAD) -> None:
        """Hand the filter the errors that only a position can show. A large heading error is not linear."""
        ins = self._ins
        self._review_imu()
        ins.unseen.hand_over(ins.ekf, ins.motion.velocity_ned_mps, ins.is_aligned)
        if ins.is_aligned and not ins.has_gnss() and ins.sigma(HEADING) > largest_heading_rad:
            self.reset(KEEP_ALL, "The heading is lost; aligning again.")

    def _review_imu(self) -> None:
        """An IMU that once worked is tried again, ever more seldom. One that never did has wrong axes."""
        ins = self._ins
        if ins.is_aligned and self.imu_role == self._first_role and not self._has_worked:
            is_calm = ins.time_s - max(self.aligned_s, self.recovered_s) > _WORKED_S
            self._has_worked = is_calm and ins.level_speed_mps() > _WORKED_MPS
        if ins.time_s > self._retrial_s and self.mode != SEARCHING:
            self.imu_role, self._retrial_s, self._patience_s = (
                self._first_role,
                -LONG_AGO_S,
                2 * self._patience_s,
            )
            ins.faults.clear(IMU_AXES, ins.time_s)
            self.reset(KEEP_ALL & ~KEEP_SENSORS, "Trying the IMU again.")

    def leave_out(self, aid: "Aid | None", is_left_out: bool) -> None:
        if aid:
            aid.is_left_out = is_left_out

    def widen(self, first: int, sigma: float, count: int = 1) -> None:
        """Trust some states less. Where the IMU has no heading yet, there is no attitude to trust."""
        if self._ins.is_aligned or not ATTITUDE <= first < ACCEL_BIAS:
            for index in range(first, first + count):
                self._ins.ekf.widen(index, sigma * sigma)

    def loosen(self, error_mps: float, reason: str = "") -> None:
        """The inertial solution is off by this much, for no known cause: let each possible one give way."""
        ins, layout = self._ins, self._ins.layout
        if reason:
            ins.tell(reason)
        self.recovered_s = ins.time_s
        self.widen(POSITION, 0.5 * error_mps * _DRIFTED_S, 3)
        self.widen(VELOCITY, error_mps, 3)
        if not ins.is_aligned:
            return
        ins.name_fault(IMU_DRIFT, _DRIFTED_S)
        turn_rad = min(error_mps / (ins.level_speed_mps() + 1.0), _LARGEST_LOOSENING_RAD)
        self.widen(ATTITUDE, min(error_mps / _DRIFTED_S / 9.8, _LARGEST_LOOSENING_RAD), 2)
        self.widen(HEADING, turn_rad)
        self.widen(ACCEL_BIAS, min(error_mps / _DRIFTED_S, 2.0), 3)
        self.widen(GYRO_BIAS, _LOOSE_GYRO_RADPS, 3)
        if layout.has_mount:
            self.widen(layout.mount_pitch, 0.5 * turn_rad, 2)
        if ins.has_gnss():
            self.widen(layout.imu_delay, _LOOSE_DELAY_S)
        else:
            ins.unseen.add_turn(turn_rad * turn_rad)

    def loosen_heading(self, error_rad: float, span_s: float, suspects_mount: bool) -> None:
        """Heading and course have gone wrong within this time, by the vertical gyro's bias or the mount."""
        ins = self._ins
        ins.unseen.add_turn(error_rad * error_rad)
        ins.name_fault(IMU_DRIFT, _DRIFTED_S)
        self.widen(GYRO_BIAS + 2, error_rad / span_s)
        self.widen(POSITION, error_rad * ins.level_speed_mps() * span_s, 2)
        if suspects_mount and ins.layout.has_mount:
            self.widen(ins.layout.mount_yaw, error_rad)

    def recover(self, error_mps: float, reason: str) -> None:
        """GNSS contradicts the IMU. Loosen; if that has just failed, align again; at last demote it."""
        ins = self._ins
        if not ins.is_aligned:
            self.forget_velocity()
        elif ins.time_s - self.recovered_s > _RELAPSE_S and error_mps < 0.5 * ins.level_speed_mps() + 2:
            self.loosen(error_mps, reason + "; trusting the IMU less.")
        else:
            self.reset(KEEP_POSITION | KEEP_AIDS, reason + "; aligning again.")
            self.widen(POSITION, 5.0 + error_mps, 3)
            ins.name_fault(IMU_DRIFT, _DRIFTED_S)
            self._realignments = self._realignments + 1 if ins.time_s - self._realigned_s < _REPEAT_S else 1
            self._realigned_s = self.recovered_s = ins.time_s
            if self._realignments >= _MOST_REALIGNMENTS:
                self._realignments = 0
                self.demote_imu("The IMU does not move like a car's")
                self._retrial_s = ins.time_s + self._patience_s if self._has_worked else -LONG_AGO_S

    def demote_imu(self, reason: str) -> None:
        self._ins.name_fault(IMU_AXES, UNTIL_CLEARED_S)
        if self.imu_role == IN_A_CAR:
            self.imu_role = WRONG_AXES
            advice = "; car constraints and wheel are off. Check [imu] axes and delay_s in the rig."
            self._ins.tell(reason + advice)
        else:
            self.imu_role = UNUSED
            self._ins.tell("The IMU keeps contradicting GNSS; going on without it.")

    def remount(self, pitch_rad: float, yaw_rad: float) -> None:
        """The IMU has turned in a standing vehicle; or, less likely, the vehicle has been turned with it."""
        ins, layout = self._ins, self._ins.layout
        ins.values[layout.mount_yaw] += yaw_rad
        self.widen(layout.mount_yaw, min(abs(yaw_rad), _LARGEST_LOOSENING_RAD))
        self.widen(layout.mount_pitch, min(1.5 * abs(pitch_rad) + 0.1 * abs(yaw_rad), _LARGEST_LOOSENING_RAD))
        self.widen(ACCEL_BIAS, min(abs(yaw_rad), 0.3), 2)  # biases and tilt had only been known together
        self.widen(VELOCITY, 0.1, 2)
        ins.apply_correction()

    def move_to(self, antenna: Vector, age_s: float) -> None:
        self._ins.put_antenna(antenna, age_s)

    def rescale_wheel(self, factor: float) -> None:
        ins, block = self._ins, self._ins.layout.block("wheel_scale")
        gain = (1 + ins.values[block.first]) * factor
        ins.start(block.first, gain - 1, block.sigma * gain)
        ins.tell(f"The wheel reads {gain:.2f} times the true speed; check the rig.")
