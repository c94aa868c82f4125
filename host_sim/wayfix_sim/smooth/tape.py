"""Notes every linear operation of the filter as it runs forward."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wayfix.arrays import Array
from wayfix.fusion.ekf import Observer
from wayfix.fusion.engine import Engine
from wayfix.fusion.ins import Ins
from wayfix.fusion.states import ATTITUDE
from wayfix.geodesy.rotations import ZERO, Vector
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
    """The filter just after its updates, as its outputs: position, velocity, attitude, wet delay."""

    time_s: float
    correction: Array
    reach: Array
    covariance: Array
    is_restarted: bool  # the estimate has jumped since the node before


class Row(NamedTuple):
    solution: Solution
    lever_ned_m: Vector | None  # from the antenna to its point; None if the filter had no part in the row


WET_DELAY, OUTPUTS = 9, 10

Entry = Transition | Coupling | Update | Node | Row


def output_rows(ins: Ins) -> Array:
    rows = np.zeros((OUTPUTS, ins.layout.size))
    rows[:6] = ins.antenna_position_rows(0.0) + ins.antenna_velocity_rows(0.0)
    if ins.is_aligned:
        rows[6:9, ATTITUDE : ATTITUDE + 3] = np.eye(3)
        if ins.layout.has_mount:  # the vehicle's attitude is the IMU's, less the mount
            ned_from_vehicle = np.array(ins.motion.ned_from_body) @ np.array(ins.vehicle_from_body).T
            rows[6:9, [ins.layout.mount_pitch, ins.layout.mount_yaw]] = -ned_from_vehicle[:, 1:]
    if ins.layout.has("wet_delay"):
        rows[WET_DELAY, ins.layout.wet_delay] = 1.0
    return rows


class Tape(Observer):
    def __init__(self, note: Callable[[Entry], None]) -> None:
        self._note, self._is_restarted = note, False

    def attach(self, engine: Engine) -> None:
        self.engine = engine

    def solved(self, solution: Solution) -> None:
        self._note(Row(solution, self.engine.output.lever_ned_m if self.engine.output else ZERO))

    def reckoned(self, solution: Solution) -> None:
        self._note(Row(solution, None))

    def reset(self, index: int) -> None:
        self._note(Transition(index, np.zeros((1, 1))))
        self._is_restarted = self._is_restarted or index < ATTITUDE

    def transition(self, first: int, transition: Array) -> None:
        self._note(Transition(first, transition.copy()))

    def couple(self, index: int, other: int, factor: float) -> None:
        self._note(Coupling(index, other, factor))

    def update(self, rows: Array, information: Array, pull: Array) -> None:
        self._note(Update(rows, self.engine.ins.ekf.covariance @ rows.T, information, pull))

    def correct(self) -> None:
        ins = self.engine.ins
        rows, time_s = output_rows(ins), ins.clock.gps_time_s(ins.time_s)
        reach = rows @ ins.ekf.covariance
        covariance = reach @ rows.T + np.diag([ins.floor_m**2] * 3 + [0.0] * (OUTPUTS - 3))
        covariance[2, 2] += ins.height_floor_m**2
        self._note(Node(time_s, rows @ ins.ekf.correction, reach, covariance, self._is_restarted))
        self._is_restarted = False
