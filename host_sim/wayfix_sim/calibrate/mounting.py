"""A rotation as the rig gives it: the nearest of the 24 square mountings, and the angles that remain."""

import math
from itertools import permutations

import numpy as np

from wayfix.arrays import Array
from wayfix.geodesy.rotations import to_euler
from wayfix.settings import Settings
from wayfix_sim.calibrate.parameter import Parameter, misfit, rounded
from wayfix_sim.calibrate.signals import Estimate

_DIRECTIONS = dict(
    zip(
        ("forward", "right", "down", "backward", "left", "up"),
        np.vstack([np.eye(3), -np.eye(3)]),
        strict=True,
    )
)
_SQUARE = {
    ",".join(names): matrix
    for names in permutations(_DIRECTIONS, 3)
    if np.linalg.det(matrix := np.column_stack([_DIRECTIONS[name] for name in names])) > 0.5
}
ALL_AXES = tuple(_SQUARE)

_ABSORBED_DEG = 8.0
_OTHER_AXES_DEG = 63.0  # no rotation is further than this from its nearest square mounting
_ROLL_SIGMA_DEG = 1.5  # the road's camber and the accelerometer's bias look the same
_VAGUEST_DEG = 2.0


def _angle_deg(first: Array, second: Array) -> float:
    return math.degrees(math.acos(np.clip((np.sum(first * second) - 1) / 2, -1, 1)))


def nearest_axes(vehicle_from_sensor: Array) -> str:
    return min(_SQUARE, key=lambda axes: _angle_deg(_SQUARE[axes], vehicle_from_sensor))


def square(axes: str) -> Array:
    return np.array(Settings({"imu": {"axes": axes}}).imu.body_from_sensor)


def mounting_parameters(
    vehicle_from_sensor: Array, sigma_deg: tuple[float, float], present: Settings, kept_axes: str | None
) -> list[Parameter]:
    """`sigma_deg` is of pitch and yaw. The angles are counted from `kept_axes`, if those are near enough."""
    off_deg = _angle_deg(np.array(present.imu.body_from_sensor), vehicle_from_sensor)
    off = misfit(Estimate(off_deg, max(sigma_deg)), 0.0, _ABSORBED_DEG)
    axes = nearest_axes(vehicle_from_sensor)
    if kept_axes and (off <= 1 or _angle_deg(square(kept_axes), vehicle_from_sensor) < _OTHER_AXES_DEG):
        axes = kept_axes
    is_same = np.array_equal(square(axes), square(present.imu.axes))
    axes_parameter = Parameter(
        "imu.axes", axes, "where the sensor's x, y and z point", 0.0 if is_same else math.inf
    )
    angles_deg = np.degrees(to_euler((vehicle_from_sensor @ square(axes).T).tolist()))
    if max(sigma_deg) > _VAGUEST_DEG and np.abs(angles_deg).max() < 2 * max(sigma_deg):
        return [
            axes_parameter,
            Parameter("imu.mount_deg", None, "the filter learns small angles as it drives"),
        ]
    remark = f"roll, pitch, yaw: +/- {_ROLL_SIGMA_DEG}, {sigma_deg[0]:.1f}, {sigma_deg[1]:.1f} deg"
    return [
        axes_parameter,
        Parameter("imu.mount_deg", [rounded(angle, 1) for angle in angles_deg], remark, off),
    ]
