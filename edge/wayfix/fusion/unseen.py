"""Errors of dead reckoning that nothing on board can see, kept outside the covariance until GNSS is back.

A turn that the gyros missed may be of any size. A linear filter would soon believe that it had learned it
from the wheel and the road, which know no north.
"""

import math

from wayfix.fusion.ekf import Ekf
from wayfix.geodesy.rotations import Vector

_LARGEST_RAD2 = 0.8**2  # the bound then holds every direction


class UnseenError:
    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.heading_rad2 = self.level_m2 = 0.0
        self._north_m = self._east_m = 0.0  # the heading's variance times the way gone under it

    def add_turn(self, variance_rad2: float) -> None:
        self.heading_rad2 = min(self.heading_rad2 + variance_rad2, _LARGEST_RAD2)

    def travel(self, velocity_ned_mps: Vector, span_s: float) -> None:
        north_m, east_m = velocity_ned_mps[0] * span_s, velocity_ned_mps[1] * span_s
        self.level_m2 += 2 * (self._north_m * north_m + self._east_m * east_m)
        self.level_m2 += self.heading_rad2 * (north_m * north_m + east_m * east_m)
        self._north_m += self.heading_rad2 * north_m
        self._east_m += self.heading_rad2 * east_m

    def hand_over(self, ekf: Ekf, velocity_ned_mps: Vector, has_attitude: bool) -> None:
        """Into the covariance. The unseen turn took the velocity with it."""
        if self.heading_rad2:
            turn_rad, (north, east, _) = math.sqrt(self.heading_rad2), velocity_ned_mps
            shared = (0.0, 0.0, 0.0, -east * turn_rad, north * turn_rad, 0.0, 0.0, 0.0, turn_rad)
            ekf.widen_along(shared if has_attitude else shared[:6])
        for axis in (0, 1) if self.level_m2 else ():
            ekf.widen(axis, abs(self.level_m2))
        self.clear()
