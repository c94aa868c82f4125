"""What a perfect navigator would report."""

import math
from dataclasses import dataclass

import numpy as np

from wayfix.arrays import Array
from wayfix.geodesy import earth
from wayfix.records import Fix, Solution
from wayfix_sim.simulate.sampling import within
from wayfix_sim.simulate.scenario import Scenario, Shake, Triple
from wayfix_sim.simulate.trajectory import Trajectory

_STEP_S = 0.005


@dataclass(frozen=True)
class Truth:
    """The antenna's place and velocity, and the vehicle's attitude, named as in `Solution`."""

    time_s: float
    latitude_deg: float
    longitude_deg: float
    height_m: float
    position_ecef_m: Triple
    velocity_ned_mps: Triple
    attitude_deg: Triple  # roll, pitch, and heading from 0 to 360
    speed_mps: float  # of the rear axle, negative in reverse
    sky: str  # "open", "canyon" or "tunnel"

    def error_ned_m(self, found: Solution | Fix) -> Triple:
        """From the truth to a position that claims to be of the same time."""
        height_m = self.height_m if found.height_m is None else found.height_m
        return earth.offset_ned(
            (math.radians(self.latitude_deg), math.radians(self.longitude_deg), self.height_m),
            (math.radians(found.latitude_deg), math.radians(found.longitude_deg), height_m),
        )


def antenna_motion(scenario: Scenario, trajectory: Trajectory, elapsed_s: Array) -> tuple[Array, Array]:
    """ECEF positions and velocities."""
    arm_m = trajectory.from_axle_m(scenario.receiver.antenna_offset_m)
    times_s = np.concatenate([elapsed_s - _STEP_S, elapsed_s, elapsed_s + _STEP_S])
    pose = trajectory.pose(times_s)
    positions_m = pose.point_ecef_m(arm_m)
    if shake := scenario.receiver.shake:
        positions_m = (
            positions_m + (pose.ecef_from_ned @ shake.amplitude_ned_m) * _swing(shake, times_s)[:, None]
        )
    before_m, now_m, after_m = np.split(positions_m, 3)
    return now_m, (after_m - before_m) / (2 * _STEP_S)


def _swing(shake: Shake, elapsed_s: Array) -> Array:
    periods = (elapsed_s - shake.start_s) * shake.frequency_hz
    swing: Array = np.sin(math.tau * periods) * (1 - np.cos(math.pi * periods.clip(0, 1))) / 2
    return swing


def truths(scenario: Scenario, trajectory: Trajectory, elapsed_s: Array) -> list[Truth]:
    pose = trajectory.pose(elapsed_s)
    positions_ecef_m, velocities_ecef_mps = antenna_motion(scenario, trajectory, elapsed_s)
    velocities_ned_mps = np.einsum("tji,tj->ti", pose.ecef_from_ned, velocities_ecef_mps)
    attitudes_deg = _euler_deg(pose.ecef_from_ned.swapaxes(1, 2) @ pose.ecef_from_vehicle)
    above_ground = np.where(within(scenario.sky.canyons, elapsed_s), "canyon", "open")
    skies = np.where(within(scenario.sky.tunnels, elapsed_s), "tunnel", above_ground)
    columns = (elapsed_s, positions_ecef_m, velocities_ned_mps, attitudes_deg, pose.speed_mps, skies)
    found = []
    for since_s, position, velocity, attitude, speed_mps, sky in zip(
        *(column.tolist() for column in columns), strict=True
    ):
        latitude_rad, longitude_rad, height_m = earth.to_geodetic(position)
        place = (math.degrees(latitude_rad), math.degrees(longitude_rad), height_m)
        time_s = scenario.start_time_s + since_s
        found.append(Truth(time_s, *place, tuple(position), tuple(velocity), tuple(attitude), speed_mps, sky))
    return found


def _euler_deg(ned_from_vehicle: Array) -> Array:
    roll_rad = np.arctan2(ned_from_vehicle[:, 2, 1], ned_from_vehicle[:, 2, 2])
    pitch_rad = -np.arcsin(ned_from_vehicle[:, 2, 0])
    heading_rad = np.arctan2(ned_from_vehicle[:, 1, 0], ned_from_vehicle[:, 0, 0]) % math.tau
    angles_deg: Array = np.degrees(np.column_stack([roll_rad, pitch_rad, heading_rad]))
    return angles_deg
