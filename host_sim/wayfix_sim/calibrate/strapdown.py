"""Dead reckoning over many short windows at once, and the velocities of antenna and axle that it predicts.

The body frame is the sensor's, turned by the coarse mounting. An attitude error is about NED's axes. Earth's
rate, 0.004 deg/s, passes for gyro bias.
"""

from dataclasses import dataclass

import numpy as np

from wayfix.arrays import Array

STEPS_PER_S = 10
STEP_S = 1 / STEPS_PER_S

# Unknowns that all windows share. The mount is the vehicle's pitch and yaw from the body's axes. The axle's
# sideways and vertical speed grow with speed times acceleration, as tyres slip and the body squats. Blur is
# how far GNSS smooths the velocity, which would otherwise pass for the antenna's height.
DELAY, ACCEL_SCALE, GYRO_SCALE, SLIP, SQUAT, BLUR = range(6)
ANTENNA, AXLE, ACCEL_BIAS, GYRO_BIAS = (slice(first, first + 3) for first in (6, 9, 12, 15))
MOUNT = slice(18, 20)
CLOCK_DRIFT = 20  # the growth of the delay with time
SHARED = 21
# Unknowns of each window: how it starts, and how far the biases have drifted.
VELOCITY, ATTITUDE, ACCEL_DRIFT, GYRO_DRIFT = (slice(first, first + 3) for first in (21, 24, 27, 30))
UNKNOWNS = 33


def skew(vectors: Array) -> Array:
    """The matrices that take a cross product with the vectors, from the left."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    zero = np.zeros_like(x)
    entries: Array = np.stack([zero, -z, y, z, zero, -x, -y, x, zero], axis=-1)
    return entries.reshape((*x.shape, 3, 3))


def rotations(angles_rad: Array) -> Array:
    """Rodrigues' formula. (scipy has it too, but takes longer to import than a replay's whole check.)"""
    half_turns = np.linalg.norm(angles_rad, axis=-1)[..., None, None] / np.pi
    cross = skew(angles_rad)
    matrices: Array = (
        np.eye(3) + np.sinc(half_turns) * cross + np.sinc(half_turns / 2) ** 2 / 2 * cross @ cross
    )
    return matrices


def turned(matrices: Array, vectors: Array) -> Array:
    result: Array = (matrices @ vectors[..., None])[..., 0]
    return result


def attitudes(start: Array, rate_radps: Array) -> Array:
    """In the middle of each step, by window and step."""
    halves = rotations(rate_radps * STEP_S / 2)
    middles = np.empty_like(halves)
    for step in range(halves.shape[1]):
        middles[:, step] = start @ halves[:, step]
        start = middles[:, step] @ halves[:, step]
    return middles


def summed(rates: Array) -> Array:
    """The integral from the window's start to the middle of each step."""
    integral: Array = (np.cumsum(rates, axis=1) - rates / 2) * STEP_S
    return integral


@dataclass
class Mechanisation:
    """The IMU's motion, by window and step. Jacobians have a last axis of unknowns."""

    ned_from_body: Array
    rate_radps: Array
    velocity_ned_mps: Array
    attitude_jacobian: Array
    velocity_jacobian: Array


def reckon(samples: Array, start: Array, unknowns: Array, gravity_mps2: float) -> Mechanisation:
    """`samples` are each step's mean force and rate; `start` and `unknowns` are given for each window."""
    now = unknowns[:, None, :]
    force_mps2 = samples[..., :3] * (1 + now[..., ACCEL_SCALE, None]) - now[..., ACCEL_BIAS]
    rate_radps = (samples[..., 3:] - now[..., GYRO_BIAS]) * (1 + now[..., GYRO_SCALE, None])
    rate_radps -= now[..., GYRO_DRIFT]
    ned_from_body = attitudes(start, rate_radps)
    force_ned_mps2 = turned(ned_from_body, force_mps2 - now[..., ACCEL_DRIFT])
    velocity_mps = now[..., VELOCITY] + summed(force_ned_mps2 + np.array([0, 0, gravity_mps2]))

    per_bias = -summed(ned_from_body)
    attitude = np.zeros((*velocity_mps.shape, UNKNOWNS))
    attitude[..., ATTITUDE] = np.eye(3)
    attitude[..., GYRO_BIAS] = attitude[..., GYRO_DRIFT] = per_bias
    attitude[..., GYRO_SCALE] = summed(turned(ned_from_body, rate_radps))
    velocity = summed(-skew(force_ned_mps2) @ attitude)
    velocity[..., VELOCITY] = np.eye(3)
    velocity[..., ACCEL_BIAS] = velocity[..., ACCEL_DRIFT] = per_bias
    velocity[..., ACCEL_SCALE] = summed(force_ned_mps2)
    return Mechanisation(ned_from_body, rate_radps, velocity_mps, attitude, velocity)


def each_second(values: Array) -> Array:
    means: Array = values.reshape(len(values), -1, STEPS_PER_S, *values.shape[2:]).mean(axis=2)
    return means


def vehicle_from_body(shared: Array) -> Array:
    return rotations(np.append(0.0, shared[MOUNT]))


def antenna_velocity(motion: Mechanisation, shared: Array) -> tuple[Array, Array]:
    """In NED, with its Jacobian."""
    per_offset = motion.ned_from_body @ skew(motion.rate_radps)
    swing_mps = per_offset @ shared[ANTENNA]
    velocity_mps = motion.velocity_ned_mps + swing_mps
    jacobian = each_second(motion.velocity_jacobian - skew(swing_mps) @ motion.attitude_jacobian)
    jacobian[..., ANTENNA] = each_second(per_offset)
    jacobian[..., DELAY] = each_second(np.gradient(velocity_mps, STEP_S, axis=1))
    seconds = velocity_mps.reshape(len(velocity_mps), -1, STEPS_PER_S, 3)
    # The mean of a second's two ends, less its true mean: a blur of 1 is a velocity sampled at 1 Hz.
    ends_mps = 0.75 * seconds[:, :, [0, -1]].sum(axis=2) - 0.25 * seconds[:, :, [1, -2]].sum(axis=2)
    jacobian[..., BLUR] = ends_mps - seconds.mean(axis=2)
    return seconds.mean(axis=2) + shared[BLUR] * jacobian[..., BLUR], jacobian


def axle_velocity_steps(motion: Mechanisation, shared: Array) -> Array:
    """On the vehicle's axes, at each step."""
    body_mps = turned(motion.ned_from_body.swapaxes(-1, -2), motion.velocity_ned_mps)
    velocity_mps: Array = (body_mps + np.cross(motion.rate_radps, shared[AXLE])) @ vehicle_from_body(shared).T
    return velocity_mps


def axle_drift(motion: Mechanisation, shared: Array) -> tuple[Array, Array]:
    """The axle's speed to the right and down, less slip and squat, with its Jacobian. A car's is zero."""
    mount, velocity_mps = vehicle_from_body(shared), axle_velocity_steps(motion, shared)
    ned_jacobian = motion.velocity_jacobian + skew(motion.velocity_ned_mps) @ motion.attitude_jacobian
    jacobian = each_second(mount @ motion.ned_from_body.swapaxes(-1, -2) @ ned_jacobian)
    jacobian[..., AXLE] = mount @ skew(each_second(motion.rate_radps))
    jacobian[..., MOUNT] = -skew(each_second(velocity_mps))[..., 1:]
    jacobian[..., DELAY] = each_second(np.gradient(velocity_mps, STEP_S, axis=1))
    forward_mps = velocity_mps[..., 0]
    jacobian[..., 1, SLIP] = each_second(forward_mps**2 * motion.rate_radps[..., 2])
    jacobian[..., 2, SQUAT] = -each_second(forward_mps * np.gradient(forward_mps, STEP_S, axis=1))
    give_mps = jacobian[..., SLIP] * shared[SLIP] + jacobian[..., SQUAT] * shared[SQUAT]
    return (each_second(velocity_mps) + give_mps)[..., 1:], jacobian[..., 1:, :]
