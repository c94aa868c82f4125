"""The filter's modes, as a state machine, and the only code that resets anything.

    SEARCHING --position--> COASTING --IMU step--> LEVELLING --heading--> ALIGNED
    SEARCHING --stored pose--> PRESUMED --position--> ALIGNED, or LEVELLING if the vehicle has been moved

`reset` leads back: to LEVELLING or COASTING if it keeps the position, and else to SEARCHING.
"""

import math

from wayfix.fusion.aid import Aid
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.ins import Ins
from wayfix.fusion.priors import Priors
from wayfix.fusion.propagation import Propagator
from wayfix.fusion.states import ACCEL_BIAS, ATTITUDE, GYRO_BIAS, POSITION, VELOCITY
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
_DRIFTED_S = 5.0  # about how long an IMU's error takes to be noticed


class Control:
    def __init__(self, ins: Ins, aids: "list[Aid]", priors: Priors) -> None:
        self._ins, self._aids, self.priors = ins, aids, priors
        self.propagator = Propagator(ins)
        self.mode = SEARCHING
        self.imu_role = IN_A_CAR if ins.settings.vehicle.car_constraints else IN_ANY_VEHICLE
        self.aligner: Aligner | None = None
        self.alignments = 0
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
            ins.values, ins.motion = [0.0] * ins.layout.size, Motion()
            self.propagator.clear()
            ins.ekf.clear()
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
        if -dot(attitude[2], step.velocity_mps) <= math.cos(_LARGEST_TILT_RAD) * norm(step.velocity_mps):
            return
        self.locate((math.radians(latitude_deg), math.radians(longitude_deg), height_m), step.time_s - STEP_S)
        for axis in (0, 1, 2):
            ins.ekf.reset(POSITION + axis, sigmas[axis] + _PARKED_SHIFT_M)
            ins.ekf.reset(VELOCITY + axis, _ROLLING_MPS)
        self.align(
            Alignment(attitude, _PARKED_SHIFT_RAD, math.radians(sigmas[5]) + _PARKED_SHIFT_RAD), PRESUMED
        )
        ins.gnss_time_s = LONG_AGO_S
        ins.journal.tell(step.time_s, "Started from where the vehicle was parked.")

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
        self.alignments += 1
        self._enter(mode)
        motion.move(scale(ins.antenna_offset_ned_m(), -1.0))
        motion.velocity_ned_mps = add_scaled(motion.velocity_ned_mps, ins.antenna_swing_ned_mps(), -1.0)
        mount_rad = ins.sigma(ins.layout.mount_yaw) if ins.layout.has_mount else 0.0
        ekf.reset(ATTITUDE, alignment.tilt_sigma_rad)
        ekf.reset(ATTITUDE + 1, alignment.tilt_sigma_rad)
        ekf.reset(ATTITUDE + 2, math.sqrt(alignment.heading_sigma_rad**2 + mount_rad**2))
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

    def demote_imu(self, reason: str) -> None:
        if self.imu_role == IN_A_CAR:
            self.imu_role = WRONG_AXES
            advice = "; car constraints and wheel are off. Check [imu] axes and delay_s in the rig."
            self._ins.tell(reason + advice)
        else:
            self.imu_role = UNUSED
            self._ins.tell("The IMU keeps contradicting GNSS; going on without it.")

    def loosen_imu(self, error_mps: float, witness: str) -> None:
        """Without GNSS there is no aligning again, so a drifting IMU has to give way to the other aids."""
        ekf = self._ins.ekf
        self._ins.tell(f"The IMU drifted {error_mps:.1f} m/s from {witness}; trusting it less.")
        for axis in (0, 1, 2):
            ekf.widen(POSITION + axis, (0.5 * error_mps * _DRIFTED_S) ** 2)
            ekf.widen(VELOCITY + axis, error_mps**2)
            ekf.widen(ATTITUDE + axis, (error_mps / _DRIFTED_S / 9.8) ** 2)
            ekf.widen(ACCEL_BIAS + axis, (error_mps / _DRIFTED_S) ** 2)

    def rescale_wheel(self, factor: float) -> None:
        ins, block = self._ins, self._ins.layout.block("wheel_scale")
        gain = (1 + ins.values[block.first]) * factor
        ins.start(block.first, gain - 1, block.sigma * gain)
        ins.tell(f"The wheel reads {gain:.2f} times the true speed; check the rig.")
