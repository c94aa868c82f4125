"""Every Jacobian against finite differences of what the filter itself predicts."""

import copy

import numpy as np
import pytest

from tests.drives import drive_through
from wayfix.fusion.aids import doppler, non_holonomic, pseudorange, zero_velocity
from wayfix.fusion.aids.odometer import Odometer, Reading
from wayfix.fusion.aids.position_fix import PositionFix
from wayfix.fusion.ekf import Ekf
from wayfix.fusion.propagation import Propagator
from wayfix.fusion.states import (
    ACCEL_BIAS,
    ATTITUDE,
    GYRO_BIAS,
    INERTIAL_STATES,
    MOVING_STATES,
    YAW_RATE_SCALE,
)
from wayfix.geodesy.earth import offset_ned
from wayfix.inertial.increments import Integrator
from wayfix.records import Fix
from wayfix_sim.simulate import Drive, Leg, Route, Scenario

NUDGE = 1e-4
STEPS = 15


@pytest.fixture(scope="module")
def turning():
    """The filter in the middle of a braking turn, the steps that follow, and the epoch near their end."""
    scenario = Scenario(
        duration_s=40, route=Route(rest_s=5, script=[Leg(10, 14), Leg(9, 14), Leg(14, 6, 90)])
    ).flawless()
    engine = drive_through(
        scenario, fixes=True, alter=lambda record, at_s: record if at_s < 29.55 else None
    ).navigator._engine
    ins, drive = engine.ins, Drive(scenario)
    ins.values[ins.layout.imu_delay] = ins.values[ins.layout.wheel_delay] = 0.0
    integrator = Integrator(ins.settings.imu.body_from_sensor)
    steps = [
        step for each in drive.imu() for step in integrator.add(each.time_s, each.accel_mps2, each.gyro_radps)
    ]
    steps = [step for step in steps if step.time_s > ins.time_s + 0.05][:STEPS]
    ranges = engine.sky.observe(
        next(epoch for epoch in drive.epochs() if epoch.time_s > steps[-1].time_s - 0.5)
    )
    return ins, steps, ranges


def advanced(ins, steps, index=None):
    """A copy with one error state nudged, carried through the steps; and their transition."""
    ins = copy.deepcopy(ins)
    ins.ekf = Ekf(ins.layout.size)
    if index is not None:
        ins.ekf.correction[index] = NUDGE
    ins.apply_correction()
    propagator, ins.motion.fresh_steps = Propagator(ins), 0
    for step in steps:
        propagator.mechanise(step)
    propagator.catch_up()
    return ins, propagator.transition


def error_between(ins, other):
    turn = np.array(other.motion.ned_from_body) @ np.array(ins.motion.ned_from_body).T
    error = np.subtract(other.values, ins.values)
    error[:3] = offset_ned(ins.motion.place, other.motion.place)
    error[3:ATTITUDE] = np.subtract(other.motion.velocity_ned_mps, ins.motion.velocity_ned_mps)
    error[ATTITUDE:ACCEL_BIAS] = turn[2, 1], turn[0, 2], turn[1, 0]
    return error


@pytest.mark.parametrize(("count", "tolerance"), [(1, 0.002), (5, 0.04)])
def test_transition(turning, count, tolerance):
    ins, steps, _ = turning
    base, transition = advanced(ins, steps[:count])
    for index in range(INERTIAL_STATES):
        found = error_between(base, advanced(ins, steps[:count], index)[0]) / NUDGE
        if index >= GYRO_BIAS:  # its effect on position, of third order in time, is left out
            found[:3] *= abs(found[:3]) > 2 * (count / 10) ** 3
        assert found[:MOVING_STATES] == pytest.approx(transition[:, index], abs=tolerance), index


def as_pairs(rows):
    return [row.innovation for row in rows], [row.jacobian for row in rows]


def satellite_pairs(aid, ins, ranges, age_s):
    ranges.look_from(ins.antenna_at(age_s)[0])  # so that the range model is differentiated too
    found = aid.rows(ins, ranges, age_s)
    clock_m = ranges.clock_m if aid is pseudorange else 0.0
    return found.residual + clock_m, found.design[:, :-1] @ found.rows


def wheel_pairs(ins, _, age_s):
    predicted_mps, jacobian = Odometer(ins).prediction(Reading(ins.time_s - age_s, 0.0))
    return [-predicted_mps], [jacobian]


def fix_pairs(ins, ranges, age_s):
    aid, fix = (
        PositionFix(ins),
        Fix(0.0, *np.degrees(ranges.origin[:2]), ranges.origin[2], 1.0, 1.0, 0.0, 0.0, 0.0),
    )
    return as_pairs(aid.position_rows(fix, age_s) + aid.velocity_rows(fix, age_s))


AIDS = {
    "code": lambda *given: satellite_pairs(pseudorange, *given),
    "doppler": lambda *given: satellite_pairs(doppler, *given),
    "fix": fix_pairs,
    "wheel": wheel_pairs,
    "side slip": lambda ins, *_: as_pairs(non_holonomic.rows(ins)),
    "no velocity": lambda ins, *_: as_pairs(zero_velocity.velocity_rows(ins)),
    "no turn": lambda ins, *_: as_pairs(zero_velocity.turn_rows(ins, ins.rate_body_radps, 1)),
}


@pytest.mark.parametrize("age_s", [0.0, 0.25])
@pytest.mark.parametrize("name", AIDS)
def test_aid(turning, name, age_s):
    """The error is put in before the last steps, so that the history holds it as it would in a real run."""
    ins, steps, ranges = turning
    base, _ = advanced(ins, steps)
    ranges.origin = base.motion.place
    innovations, jacobian = AIDS[name](base, ranges, age_s)
    errors, slopes = [], []
    for index in range(ins.layout.size):
        other, _ = advanced(ins, steps, index)
        errors.append(error_between(base, other))
        slopes.append(np.subtract(innovations, AIDS[name](other, ranges, age_s)[0]))
    found, jacobian = np.linalg.solve(errors, slopes).T, np.array(jacobian)
    if name == "no turn":  # it is linearised about a rate of zero
        found[:, YAW_RATE_SCALE] = 0
    tolerance = 0.005
    delays = [ins.layout.imu_delay, ins.layout.wheel_delay]  # their slopes are smoothed on purpose
    assert found[:, delays] == pytest.approx(jacobian[:, delays], abs=0.3)
    found[:, delays] = jacobian[:, delays]
    if age_s or name == "wheel":  # what a gyro bias does in the time since is kept to its largest term
        gyro = slice(GYRO_BIAS, YAW_RATE_SCALE + 1)
        assert found[:, gyro] == pytest.approx(jacobian[:, gyro], abs=0.5 if name == "wheel" else 0.15)
        found[:, gyro], tolerance = jacobian[:, gyro], 0.08
    assert found == pytest.approx(jacobian, abs=tolerance, rel=tolerance)
