"""A rolling car moves neither sideways nor vertically at its rear axle."""

from wayfix.fusion.aids.row import Row, fuse
from wayfix.fusion.ins import DOWN, FORWARD, RIGHT, Ins

NAME = "no side slip"
_SIDE_MPS = 0.06
_VERTICAL_MPS = 0.1
_SLIP_RAD_PER_MPS2 = 0.004  # tyres slip in proportion to the sideways load
_PITCH_LEVER_M = 1.0  # the body pitches about a point that is not the axle
_REJECT_RATIO = 8.0


def rows(ins: Ins) -> "tuple[Row, Row]":
    velocity_mps, rate_radps = ins.axle_velocity_vehicle_mps(), ins.rate_body_radps
    slip_mps = _SLIP_RAD_PER_MPS2 * rate_radps[2] * velocity_mps[FORWARD] ** 2
    bounce_mps = _PITCH_LEVER_M * rate_radps[1]
    return (
        Row(-velocity_mps[RIGHT], ins.axle_velocity_row(RIGHT, velocity_mps), _SIDE_MPS**2 + slip_mps**2),
        Row(-velocity_mps[DOWN], ins.axle_velocity_row(DOWN, velocity_mps), _VERTICAL_MPS**2 + bounce_mps**2),
    )


def apply(ins: Ins) -> bool:
    sideways, vertical = rows(ins)
    holds = fuse(ins, NAME, sideways, _REJECT_RATIO)
    return fuse(ins, NAME, vertical, _REJECT_RATIO) and holds
