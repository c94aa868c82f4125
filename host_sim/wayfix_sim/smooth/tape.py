"""Notes every linear operation of the filter as it runs forward."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from wayfix.arrays import Array
from wayfix.fusion.ekf import Ekf
from wayfix.fusion.ins import Ins
from wayfix.fusion.states import ATTITUDE
from wayfix.records import Solution


class Transition(NamedTuple):
    """The states from `first` on became `matrix` times the states from there on."""

    first: int
    matrix: Array


class Coupling(NamedTuple):
    state: int
    other: int
    factor: float


class Update(NamedTuple):
    """The correction grew by `reach @ pull`, and the covariance lost `reach @ information @ reach.T`."""

    rows: Array
    reach: Array
    information: Array
    pull: Array


class Node(NamedTuple):
    """The filter just after its updates, seen through nine outputs: position, velocity and attitude."""

    time_s: float
    correction: Array
    reach: Array
    covariance: Array
    is_restarted: bool  # the estimate has jumped since the node before


Entry = Transition | Coupling | Update | Node | Solution


def output_rows(ins: Ins) -> Array:
    rows = np.zeros((9, ins.layout.size))
    rows[:6] = ins.antenna_position_rows(0.0) + ins.antenna_velocity_rows(0.0)
    if ins.is_aligned:
        rows[6:, ATTITUDE : ATTITUDE + 3] = np.eye(3)
        if mount := ins.layout.mount:  # the vehicle's attitude is the IMU's, less the mount
            ned_from_vehicle = np.array(ins.motion.ned_from_body) @ np.array(ins.vehicle_from_body).T
            rows[6:, mount : mount + 2] = -ned_from_vehicle[:, 1:]
    return rows


class TapedEkf(Ekf):
    """Takes the place of a state's filter, before its first measurement."""

    def __init__(self, ins: Ins, note: Callable[[Entry], None]) -> None:
        super().__init__(ins.layout.size)
        self.covariance[:] = ins.ekf.covariance
        self._ins, self._note = ins, note
        self._is_restarted = False

    def reset(self, index: int, sigma: float) -> None:
        self._note(Transition(index, np.zeros((1, 1))))
        self._is_restarted = self._is_restarted or index < ATTITUDE
        super().reset(index, sigma)

    def propagate(self, transition: Array) -> None:
        self._note(Transition(0, transition.copy()))
        super().propagate(transition)

    def fade(self, first: int, kept: Sequence[float], sigmas: Sequence[float]) -> None:
        self._note(Transition(first, np.diag(kept)))
        super().fade(first, kept, sigmas)

    def couple(self, index: int, other: int, factor: float) -> None:
        self._note(Coupling(index, other, factor))
        super().couple(index, other, factor)

    def update(self, innovation: float, total_variance: float) -> None:
        rows, information = np.array([self._jacobian]), np.array([[1 / total_variance]])
        self._note(Update(rows, self.covariance @ rows.T, information, information[0] * innovation))
        super().update(innovation, total_variance)

    def absorb(self, rows: Array, information: Array, pull: Array) -> None:
        self._note(Update(rows, self.covariance @ rows.T, information, pull))
        super().absorb(rows, information, pull)

    def take_correction(self) -> list[float]:
        rows = output_rows(self._ins)
        reach = rows @ self.covariance
        covariance = reach @ rows.T + np.diag([self._ins.floor_m**2] * 3 + [0.0] * 6)
        self._note(Node(self._ins.time_s, rows @ self.correction, reach, covariance, self._is_restarted))
        self._is_restarted = False
        return super().take_correction()
