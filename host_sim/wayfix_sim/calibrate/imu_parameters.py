"""The rig's keys that the IMU's fit decides."""

import math

import numpy as np

from wayfix.settings import Settings
from wayfix_sim.calibrate.imu_coarse import CoarseImu
from wayfix_sim.calibrate.imu_fit import ImuFit
from wayfix_sim.calibrate.lever_arms import offset_parameter
from wayfix_sim.calibrate.mounting import mounting_parameters, nearest_axes, square
from wayfix_sim.calibrate.parameter import ABSORBED_DELAY_S, Parameter, delay_parameter, misfit
from wayfix_sim.calibrate.signals import Estimate

_COARSE_SIGMA_DEG = 4.0
_ANGLE_FLOOR_DEG = 0.2  # load and suspension
_ABSORBED_ANTENNA_M = 0.5


def unknown_imu(reason: str) -> list[Parameter]:
    return [Parameter(key, None, reason) for key in ("imu.axes", "imu.delay_s", "antenna.offset_m")]


def imu_delay(delay_s: Estimate, present: Settings, time_s: float) -> Parameter:
    return delay_parameter(
        "imu.delay_s", delay_s, misfit(delay_s, present.imu.delay_s, ABSORBED_DELAY_S), time_s
    )


def coarse_parameters(coarse: CoarseImu, present: Settings, kept_axes: str | None) -> list[Parameter]:
    sigma_deg = _COARSE_SIGMA_DEG, _COARSE_SIGMA_DEG
    return [
        *mounting_parameters(coarse.vehicle_from_sensor, sigma_deg, present, kept_axes),
        Parameter("antenna.offset_m", None, "it takes a longer drive, or better positions"),
    ]


def car_parameters(fit: ImuFit, present: Settings, kept_axes: str | None) -> list[Parameter]:
    pitch_deg, yaw_deg = (math.hypot(math.degrees(sigma), _ANGLE_FLOOR_DEG) for sigma in fit.mount_sigma_rad)
    return [
        *mounting_parameters(fit.vehicle_from_sensor, (pitch_deg, yaw_deg), present, kept_axes),
        offset_parameter("antenna.offset_m", fit.antenna_m, present.antenna.offset_m, _ABSORBED_ANTENNA_M),
    ]


def free_parameters(fit: ImuFit, present: Settings, kept_axes: str | None) -> list[Parameter]:
    """Without a car's constraints any axes serve, so long as the antenna's offset is on the same ones."""
    axes = nearest_axes(fit.vehicle_from_sensor)
    body_from_sensor = np.array(present.imu.body_from_sensor) if kept_axes else square(axes)
    body_from_vehicle = body_from_sensor @ fit.vehicle_from_sensor.T
    values, sigmas = np.array(fit.antenna_m).T
    antenna_m = list(map(Estimate, body_from_vehicle @ values, np.sqrt(body_from_vehicle**2 @ sigmas**2)))
    parameters = [
        offset_parameter("antenna.offset_m", antenna_m, present.antenna.offset_m, _ABSORBED_ANTENNA_M)
    ]
    if not kept_axes:
        off = 0.0 if axes == present.imu.axes else math.inf
        parameters.insert(0, Parameter("imu.axes", axes, "where x, y and z mostly pointed", off))
    return parameters
