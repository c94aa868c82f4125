"""Whether a receiver sends VTG before or after the other sentences of its instant.

VTG has no time, and GGA, VTG, GGA, VTG reads either way. A stream that begins with VTG is first taken to send
it first. Then the motion decides: the way between two positions should be that of their mean velocity.
"""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.nmea.instant import Instant

    Velocity = tuple[float, float]

_DEGREE_M = 111200.0
_LONGEST_STEP_S = 10.5
# Evidence is the difference of the two orders' squared velocity misfits, summed over the instants.
_ENOUGH_M2PS2 = 1.0
_MOST_M2PS2 = 10.0


def _misfit(mean_mps: "Velocity", first_mps: "Velocity", second_mps: "Velocity") -> float:
    return sum(((first_mps[axis] + second_mps[axis]) / 2 - mean_mps[axis]) ** 2 for axis in (0, 1))


def _mean_velocity_mps(earlier: "Instant", later: "Instant") -> "Velocity | None":
    step_s, start, end = later.of_day_s - earlier.of_day_s, earlier.fix, later.fix
    if not (earlier.is_position() and later.is_position() and 0 < step_s < _LONGEST_STEP_S):
        return None
    east_deg = ((end.longitude_deg - start.longitude_deg + 180) % 360 - 180) * math.cos(
        math.radians(end.latitude_deg)
    )
    return (end.latitude_deg - start.latitude_deg) * _DEGREE_M / step_s, east_deg * _DEGREE_M / step_s


class VtgOrder:
    def __init__(self, leads: bool) -> None:
        self.leads = leads
        self._is_settled = False
        self._evidence = 0.0  # positive says that VTG leads
        self._instant: Instant | None = None
        self._velocities_mps: tuple[Velocity | None, Velocity | None] = (None, None)

    def settle_behind(self) -> None:
        """A VTG came between two sentences of one instant, so it belongs to the sentence before it."""
        self.leads, self._is_settled = False, True

    def add(self, instant: "Instant | None", velocity_mps: "Velocity | None") -> None:
        """A VTG's velocity, and the instant whose sentences came just before it."""
        if self._is_settled:
            return
        earlier, (first_mps, middle_mps) = self._instant, self._velocities_mps
        self._instant, self._velocities_mps = instant, (middle_mps, velocity_mps)
        mean_mps = _mean_velocity_mps(earlier, instant) if earlier and instant else None
        if mean_mps and first_mps and middle_mps and velocity_mps:
            self._evidence += _misfit(mean_mps, middle_mps, velocity_mps)
            self._evidence -= _misfit(mean_mps, first_mps, middle_mps)
            self._evidence = max(-_MOST_M2PS2, min(self._evidence, _MOST_M2PS2))
            if abs(self._evidence) > _ENOUGH_M2PS2:
                self.leads = self._evidence > 0
