"""The backward pass: the modified Bryson-Frazier smoother (Bierman, Automatica 9, 1973).

It gives what Rauch-Tung-Striebel gives but inverts no covariance, so states may be exact, unused or reset.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from wayfix.arrays import Array
from wayfix.fusion.readout import VERTICAL_BOUND_SIGMAS, bound_m
from wayfix.geodesy import rotations
from wayfix.geodesy.earth import displace
from wayfix.records import Solution
from wayfix_sim.smooth.tape import WET_DELAY, Coupling, Entry, Node, Row, Transition, Update

_SCALE_HEIGHT_M = 8000.0  # of the troposphere, whose nominal delay follows the height
_ALIKE = 0.1  # the forward bound and the node's differ by less than this share for the lever arm alone
_LEAST_SHARE = 1e-9  # of a forward variance: below it the subtraction has no digits left


class _Estimate(NamedTuple):
    """Of the outputs' error, given all measurements."""

    time_s: float
    error: Array
    covariance: Array
    forward_m2: Array


class Adjoint:
    """What the measurements after a moment say of the error then: a gradient and its information."""

    def __init__(self, size: int) -> None:
        self.pull = np.zeros(size)
        self.information = np.zeros((size, size))

    def undo(self, entry: Transition | Coupling | Update) -> None:
        if isinstance(entry, Update):
            rows, gain = entry.rows, entry.reach @ entry.information
            self.pull += rows.T @ (entry.pull - gain.T @ self.pull)
            self.information -= self.information @ gain @ rows
            self.information += rows.T @ (entry.information @ rows - gain.T @ self.information)
            return
        for values in (self.pull, self.information, self.information.T):
            if isinstance(entry, Coupling):
                values[entry.other] += entry.factor * values[entry.state]
            else:
                changed, read = (entry.first + count for count in entry.matrix.shape)
                moved = entry.matrix.T @ values[entry.first : changed]
                values[entry.first : changed] = 0.0
                values[entry.first : read] += moved

    def estimate(self, node: Node) -> _Estimate:
        covariance = node.covariance - node.reach @ self.information @ node.reach.T
        np.fill_diagonal(covariance, np.maximum(np.diag(covariance), _LEAST_SHARE * np.diag(node.covariance)))
        return _Estimate(node.time_s, node.reach @ self.pull, covariance, node.covariance)


def smooth_backward(reversed_tape: Iterable[Entry], size: int) -> Iterator[Solution]:
    """The solutions, smoothed, last first. Between two nodes their errors are interpolated."""
    adjoint, later = Adjoint(size), None
    waiting: list[Row] = []
    for entry in reversed_tape:
        if isinstance(entry, Row):
            waiting.append(entry)
        elif isinstance(entry, Node):
            earlier = adjoint.estimate(entry)
            for solution, lever_ned_m in waiting:
                yield _corrected(solution, lever_ned_m, earlier, later) if lever_ned_m else solution
            waiting = []
            later = None if entry.is_restarted else earlier._replace(error=earlier.error + entry.correction)
        else:
            adjoint.undo(entry)


def _beyond_covariance_m(solution: Solution, forward_m2: Array) -> tuple[float, float]:
    """What disputes and unseen turns added to the forward bounds. Smoothing settles neither."""
    own_h_m = bound_m(float(forward_m2[0, 0]), float(forward_m2[1, 1]), float(forward_m2[0, 1]))
    own_v_m = VERTICAL_BOUND_SIGMAS * math.sqrt(abs(forward_m2[2, 2]))
    excess_m = solution.bound_h_m - own_h_m, (solution.bound_v_m or 0.0) - own_v_m
    return max(excess_m[0], 0.0) * (excess_m[0] > _ALIKE * own_h_m), max(excess_m[1], 0.0) * (
        excess_m[1] > _ALIKE * own_v_m
    )


def _corrected(
    solution: Solution, lever_ned_m: rotations.Vector, earlier: _Estimate, later: _Estimate | None
) -> Solution:
    error = earlier.error
    if later and later.time_s > earlier.time_s:
        error = error + (later.error - error) * (solution.time_s - earlier.time_s) / (
            later.time_s - earlier.time_s
        )
    north, east, down, *rest = error.tolist()
    sigmas = np.sqrt(np.abs(np.diag(earlier.covariance))).tolist()
    rival_h_m, rival_v_m = _beyond_covariance_m(solution, earlier.forward_m2)
    place = (math.radians(solution.latitude_deg), math.radians(solution.longitude_deg), solution.height_m)
    turned_m = rotations.cross((rest[3], rest[4], rest[5]), lever_ned_m)
    latitude_rad, longitude_rad, solution.height_m = displace(
        place, rotations.add((north, east, down), turned_m)
    )
    solution.latitude_deg, solution.longitude_deg = math.degrees(latitude_rad), math.degrees(longitude_rad)
    solution.position_sigma_ned_m = (sigmas[0], sigmas[1], sigmas[2])
    solution.bound_h_m = bound_m(sigmas[0] ** 2, sigmas[1] ** 2, float(earlier.covariance[0, 1])) + rival_h_m
    solution.covariance_north_east_m2 = float(earlier.covariance[0, 1])
    solution.bound_v_m = VERTICAL_BOUND_SIGMAS * sigmas[2] + rival_v_m
    if solution.zenith_delay_m is not None:
        solution.zenith_delay_m += float(error[WET_DELAY]) + solution.zenith_delay_m * down / _SCALE_HEIGHT_M
    if solution.velocity_ned_mps:
        solution.velocity_ned_mps = rotations.add(solution.velocity_ned_mps, (rest[0], rest[1], rest[2]))
        solution.velocity_sigma_ned_mps = (sigmas[3], sigmas[4], sigmas[5])
    if solution.attitude_deg:
        attitude = rotations.from_euler(*map(math.radians, solution.attitude_deg))
        turned = rotations.multiply(rotations.from_rotation_vector((rest[3], rest[4], rest[5])), attitude)
        roll_deg, pitch_deg, heading_deg = map(math.degrees, rotations.to_euler(turned))
        solution.attitude_deg = (roll_deg, pitch_deg, heading_deg % 360)
        tilt_deg = math.degrees(max(sigmas[6:8]))
        solution.attitude_sigma_deg = (tilt_deg, tilt_deg, math.degrees(sigmas[8]))
    return solution
