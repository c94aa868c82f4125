"""The non-holonomic constraint: a rolling car moves neither sideways nor vertically at its rear axle."""

from wayfix.fusion.aid import Aid, Cycle, Rows
from wayfix.fusion.ins import DOWN, FORWARD, RIGHT
from wayfix.fusion.states import VEHICLE
from wayfix.outliers import Gate
from wayfix.settings import Settings

# All four were chosen on the Tokyo drive's outages.
_SIDE_MPS = 0.06
_VERTICAL_MPS = 0.1
_SLIP_RAD_PER_MPS2 = 0.004  # tyres slip in proportion to the sideways load
_PITCH_LEVER_M = 1.0  # the body pitches about a point that is not the axle


class NonHolonomic(Aid):
    """`holds` reports on the last cycle, and is None if the constraint was not tried."""

    name, gate, runs_on, needs = "no side slip", Gate(2.5, 4.0), Cycle, VEHICLE

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return settings.vehicle.car_constraints and settings.imu.enabled and settings.is_moving

    def reset(self) -> None:
        self.holds: bool | None = None

    def measure(self, cycle: Cycle, age_s: float) -> Rows:
        ins, rows = self.ins, Rows()
        velocity_mps, rate_radps = ins.axle_velocity_vehicle_mps(), ins.rate_body_radps
        slip_mps = _SLIP_RAD_PER_MPS2 * rate_radps[2] * velocity_mps[FORWARD] ** 2
        bounce_mps = _PITCH_LEVER_M * rate_radps[1]
        rows.add(-velocity_mps[RIGHT], ins.axle_velocity_row(RIGHT, velocity_mps), _SIDE_MPS**2 + slip_mps**2)
        variance = _VERTICAL_MPS**2 + bounce_mps**2
        rows.add(-velocity_mps[DOWN], ins.axle_velocity_row(DOWN, velocity_mps), variance)
        return rows

    def apply(self, cycle: Cycle, age_s: float) -> None:
        is_rolling = self.ins.is_aligned and not (cycle.is_standing or self.is_left_out)
        self.holds = self.fuse(self.measure(cycle, age_s)) if is_rolling else None
