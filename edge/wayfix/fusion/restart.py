"""Starting parts of the estimate afresh: at first, at alignment, and when they have proved wrong."""

import math

from wayfix.fusion.aids.odometer import SCALE_SIGMA
from wayfix.fusion.ins import Ins
from wayfix.fusion.states import ACCEL_BIAS, ATTITUDE, GYRO_BIAS, POSITION, VELOCITY, YAW_RATE_SCALE
from wayfix.geodesy.earth import displace
from wayfix.geodesy.rotations import IDENTITY, ZERO, add_scaled, scale
from wayfix.inertial.alignment import Alignment

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector

UNKNOWN_POSITION_M = 1000.0
_UNKNOWN_VELOCITY_MPS = (30.0, 30.0, 3.0)
_YAW_RATE_SCALE = 0.01
_MOUNT_RAD = math.radians(4)
_AXLE_M = 1.0
_DELAY_S = 0.1
_WHEEL_DELAY_S = 0.1
_HANDOVER_MPS = 0.2


def sensors(ins: Ins) -> None:
    """Know of the IMU and the vehicle only what the rig says."""
    layout, imu = ins.layout, ins.settings.imu
    sigmas = {}
    if layout.has_imu:
        for axis in (0, 1, 2):
            sigmas[ACCEL_BIAS + axis] = imu.accel_bias_mps2
            sigmas[GYRO_BIAS + axis] = math.radians(imu.gyro_bias_dps)
        sigmas.update({YAW_RATE_SCALE: _YAW_RATE_SCALE, layout.imu_delay: _DELAY_S})
    if layout.wheel_delay:
        sigmas[layout.wheel_delay] = _WHEEL_DELAY_S
    if layout.mount:
        sigmas.update({layout.mount: _MOUNT_RAD, layout.mount + 1: _MOUNT_RAD, layout.axle: _AXLE_M})
    if layout.wheel_scale:
        sigmas[layout.wheel_scale] = SCALE_SIGMA
    for index, sigma in sigmas.items():
        ins.values[index] = 0.0
        ins.ekf.reset(index, sigma)
    ins.vehicle_from_body = IDENTITY


def position(ins: Ins, antenna: "Vector", age_s: float = 0.0) -> None:
    """Put the antenna here, as of `age_s` ago, with no trust in it."""
    offset_m = add_scaled(scale(ins.antenna_offset_ned_m(), -1.0), ins.motion.velocity_ned_mps, age_s)
    ins.motion.place, ins.motion.fresh_steps = displace(antenna, offset_m), 0
    for axis in (0, 1, 2):
        ins.ekf.reset(POSITION + axis, UNKNOWN_POSITION_M)


def velocity(ins: Ins) -> None:
    is_static = ins.settings.vehicle.static
    ins.motion.velocity_ned_mps = ZERO
    for axis in (0, 1, 2):
        ins.ekf.reset(VELOCITY + axis, 0.0 if is_static else _UNKNOWN_VELOCITY_MPS[axis])


def locate(ins: Ins, antenna: "Vector", time_s: float) -> None:
    drop_alignment(ins)
    velocity(ins)
    position(ins, antenna)
    ins.time_s = ins.gnss_time_s = time_s
    ins.is_located = True


def align(ins: Ins, alignment: Alignment) -> None:
    motion, ekf = ins.motion, ins.ekf
    ins.apply_correction()
    motion.ned_from_body, ins.is_aligned = alignment.ned_from_body, True
    ins.has_aligned = True
    motion.place = displace(motion.place, scale(ins.antenna_offset_ned_m(), -1.0))
    motion.velocity_ned_mps = add_scaled(motion.velocity_ned_mps, ins.antenna_swing_ned_mps(), -1.0)
    mount_rad = ins.sigma(ins.layout.mount + 1) if ins.layout.mount else 0.0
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


def drop_alignment(ins: Ins) -> None:
    if ins.is_aligned:
        ins.motion.place, ins.motion.velocity_ned_mps = ins.antenna_at(0.0)
        for axis in (0, 1, 2):
            ins.ekf.couple(POSITION + axis, ins.layout.imu_delay, ins.motion.velocity_ned_mps[axis])
        ins.is_aligned = False
        ins.history.clear()
        for axis in (0, 1, 2):
            ins.ekf.reset(ATTITUDE + axis, 0.0)
