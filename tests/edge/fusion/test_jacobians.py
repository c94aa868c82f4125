"""Every Jacobian against finite differences of what the filter itself predicts."""

import copy

import numpy as np
import pytest

from tests.drives import drive_through
from wayfix.fusion.aid import Cycle
from wayfix.fusion.aids.doppler import Doppler
from wayfix.fusion.aids.non_holonomic import NonHolonomic
from wayfix.fusion.aids.odometer import Odometer, Reading
from wayfix.fusion.aids.position_fix import PositionFix
from wayfix.fusion.aids.pseudorange import Pseudorange
from wayfix.fusion.aids.zero_velocity import ZeroVelocity
from wayfix.fusion.carrier.block import BlockRows, Measurement
from wayfix.fusion.carrier.differential_code import DifferentialCode
from wayfix.fusion.carrier.precise_measurements import SOURCE_ERRORS, PreciseMeasurements, Sighting
from wayfix.fusion.ekf import Ekf
from wayfix.fusion.gnss_epoch import GnssEpoch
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
from wayfix.gnss.ranges import Linearisation
from wayfix.gnss.slips import Carrier
from wayfix.inertial.increments import Integrator
from wayfix.matrices import Workspace
from wayfix.records import Fix
from wayfix_sim.simulate import Drive, Leg, Route, Scenario

NUDGE = 1e-4
STEPS = 15


class Turning:
    """The filter in the middle of a braking turn, the steps that follow, and the epoch near their end."""

    def __init__(self):
        route = Route(rest_s=5, script=[Leg(10, 14), Leg(9, 14), Leg(14, 6, 90)])
        scenario = Scenario(duration_s=40, route=route).flawless()
        engine = drive_through(
            scenario,
            rig={"gnss": {"mode": "ppp", "slots": 16}},
            fixes=True,
            alter=lambda record, at_s: record if at_s < 29.55 else None,
        ).navigator._engine
        ins, drive = engine.ins, Drive(scenario)
        ins.values[ins.layout.imu_delay] = ins.values[ins.layout.wheel_delay] = 0.0
        integrator, steps = Integrator(ins.settings.imu.body_from_sensor), []
        for each in drive.imu():
            steps += integrator.add(ins.clock.local_s(each.time_s), each.accel_mps2 + each.gyro_radps) or []
        self.ins, self.sky = ins, engine.sky
        self.steps = [step for step in steps if step.time_s > ins.time_s + 0.05][:STEPS]
        last_s = ins.clock.gps_time_s(self.steps[-1].time_s)
        self.ranges = self.sky.observe(next(each for each in drive.epochs() if each.time_s > last_s - 0.5))
        self.base = advanced(ins, self.steps)[0]
        self.nudged = [advanced(ins, self.steps, index)[0] for index in range(ins.layout.size)]
        self.origin = self.base.motion.place

    def aid(self, kind, ins):
        return kind(ins, self.sky, {})


@pytest.fixture(scope="module")
def turning():
    return Turning()


def advanced(ins, steps, index=None):
    """A copy with one error state nudged, carried through the steps; and their transition."""
    ins = copy.deepcopy(ins)
    ins.ekf, ins.estimates = Ekf(ins.layout.size), np.frombuffer(ins.values)
    if index is not None:
        ins.ekf.correction[index] = NUDGE
    ins.apply_correction()
    propagator, ins.motion.fresh_steps = Propagator(ins), 0
    for step in steps:
        propagator.mechanise(step)
    propagator.catch_up()
    return ins, propagator.transition.matrix


def error_between(ins, other):
    turn = np.array(other.motion.ned_from_body) @ np.array(ins.motion.ned_from_body).T
    error = np.subtract(other.values, ins.values)
    error[:3] = offset_ned(ins.motion.place, other.motion.place)
    error[3:ATTITUDE] = np.subtract(other.motion.velocity_ned_mps, ins.motion.velocity_ned_mps)
    error[ATTITUDE:ACCEL_BIAS] = turn[2, 1], turn[0, 2], turn[1, 0]
    return error


@pytest.mark.parametrize(("count", "tolerance"), [(1, 0.002), (5, 0.04)])
def test_transition(turning, count, tolerance):
    steps = turning.steps[:count]
    base, transition = advanced(turning.ins, steps)
    for index in range(INERTIAL_STATES):
        found = error_between(base, advanced(turning.ins, steps, index)[0]) / NUDGE
        if index >= GYRO_BIAS:  # its effect on position, of third order in time, is left out
            found[:3] *= abs(found[:3]) > 2 * (count / 10) ** 3
        assert found[:MOVING_STATES] == pytest.approx(transition[:, index], abs=tolerance), index


def pairs(rows):
    return rows.innovation, rows.jacobian


def whole_rows(ins, rows):
    return np.pad(rows, ((0, 0), (0, ins.layout.size - rows.shape[1])))


def satellite_pairs(kind, turning, ins, age_s):
    linearised = Linearisation(
        turning.ranges, ins.antenna_at(age_s)[0]
    )  # the range model is in the slope too
    rows = turning.aid(kind, ins).rows(GnssEpoch(linearised, 0.0, 1.0, 1.0), age_s)
    jacobian = whole_rows(ins, rows.design[:-1].T @ rows.jacobian)
    if kind is Doppler:  # which gives them about their weighted mean
        left_mps = linearised.rates()[0] - ins.antenna_at(age_s)[1] @ linearised.away_ned
        return rows.innovation + np.average(left_mps, 0, rows.weight), jacobian
    return rows.innovation + linearised.clock_m, jacobian


def wheel_pairs(turning, ins, age_s):
    predicted_mps, jacobian = turning.aid(Odometer, ins).prediction(Reading(ins.time_s - age_s, 0.0))
    return [-predicted_mps], [jacobian]


def fix_pairs(measure, turning, ins, age_s):
    aid = turning.aid(PositionFix, ins)
    aid.sigma_ned_m = (1.0, 1.0, 1.0)
    fix = Fix(0.0, *np.degrees(turning.origin[:2]), turning.origin[2], 1.0, 1.0, 0.0, 0.0, 0.0)
    return pairs(measure(aid, fix, age_s))


def turn_pairs(turning, ins, _):
    cycle = Cycle()
    cycle.standing_steps, cycle.standing_radps = 1, ins.rate_body_radps
    return pairs(turning.aid(ZeroVelocity, ins).measure_turn(cycle))


def directions(turning):
    return [tuple(row) for row in Linearisation(turning.ranges, turning.origin).away_ned.T[:4].tolist()]


def differential_pairs(turning, ins, age_s):
    """Against the first satellite, since the aid takes the clock out."""
    codes = [Measurement("L1", 3.0 * row, 1.0, way) for row, way in enumerate(directions(turning))]
    rows = DifferentialCode(ins, codes, turning.origin, age_s, Workspace(4), []).rows
    jacobian = whole_rows(ins, rows.design.T @ rows.jacobian)
    return rows.innovation[1:] - rows.innovation[0], jacobian[1:] - jacobian[0]


def precise_pairs(turning, ins, age_s):
    """PPP's uncombined code and phase, which between them reach every kind of carrier state."""

    class Prediction:
        elevation_rad, wet_mapping, variance_m2, step_variance_m2, jumps = 0.6, 1.7, 0.01, 0.0, 0

        def wander(self):
            return 0.02, 100.0

    seen = []
    for group, way in enumerate(directions(turning)):
        prediction = Prediction()
        prediction.satellite, prediction.away_ned = f"G0{group}", way
        carriers = [Carrier("1C", 1575.42e6, 1.0, 2.0, 0, 0.1), Carrier("2W", 1227.6e6, 1.5, 2.0, 0, 0.1)]
        seen.append(Sighting(prediction, group, carriers, 0.0))
    codes, phases = PreciseMeasurements(copy.deepcopy(ins)).make(seen, SOURCE_ERRORS["b2b"], False, 0.0, 2.3)
    for phase, slot in phases:
        phase.terms.append((slot.index, 1.0))
    measurements = codes + [phase for phase, _ in phases]
    rows = BlockRows(ins, measurements, turning.origin, age_s)
    return rows.innovation, rows.jacobian.dense()


AIDS = {
    "pseudorange": lambda *given: satellite_pairs(Pseudorange, *given),
    "doppler": lambda *given: satellite_pairs(Doppler, *given),
    "fix position": lambda *given: fix_pairs(PositionFix.measure, *given),
    "fix velocity": lambda *given: fix_pairs(PositionFix.measure_velocity, *given),
    "odometer": wheel_pairs,
    "non-holonomic": lambda turning, ins, _: pairs(turning.aid(NonHolonomic, ins).measure(Cycle(), 0.0)),
    "zero velocity": lambda turning, ins, _: pairs(turning.aid(ZeroVelocity, ins).measure(Cycle(), 0.0)),
    "zero rate": turn_pairs,
    "differential code": differential_pairs,
    "precise code and phase": precise_pairs,
}


def delay_slopes(turning, name, age_s, index):
    """A velocity's slope in a delay is an acceleration over 0.4 s, so the difference spans as much."""
    span_s = 0.2 if name in ("doppler", "fix velocity", "odometer") else NUDGE
    ends = []
    for delay_s in (-span_s, span_s):
        ins = copy.deepcopy(turning.base)
        ins.values[index] += delay_s
        ends.append(AIDS[name](turning, ins, age_s)[0])
    return np.subtract(*ends) / (2 * span_s)


@pytest.mark.parametrize("age_s", [0.2, 0.6])
@pytest.mark.parametrize("name", AIDS)
def test_delay_columns(turning, name, age_s):
    jacobian = np.array(AIDS[name](turning, turning.base, age_s)[1])
    for index in (turning.base.layout.imu_delay, turning.base.layout.wheel_delay):
        assert delay_slopes(turning, name, age_s, index) == pytest.approx(
            jacobian[:, index], abs=0.01, rel=0.002
        )


@pytest.mark.parametrize("age_s", [0.0, 0.25])
@pytest.mark.parametrize("name", AIDS)
def test_other_columns(turning, name, age_s):
    """The error is put in before the last steps, so that the history holds it as it would in a real run."""
    base, layout = turning.base, turning.base.layout
    innovations, jacobian = AIDS[name](turning, base, age_s)
    errors = [error_between(base, other) for other in turning.nudged]
    slopes = [np.subtract(innovations, AIDS[name](turning, other, age_s)[0]) for other in turning.nudged]
    found, jacobian = np.linalg.solve(errors, slopes).T, np.array(jacobian)
    if name == "zero rate":  # it is linearised about a rate of zero
        found[:, YAW_RATE_SCALE] = 0
    tolerance, delays = 0.005, [layout.imu_delay, layout.wheel_delay]
    found[:, delays] = jacobian[:, delays]
    if age_s or name == "odometer":  # what a gyro bias does in the time since is kept to its largest term
        gyro = slice(GYRO_BIAS, YAW_RATE_SCALE + 1)
        assert found[:, gyro] == pytest.approx(jacobian[:, gyro], abs=0.5 if name == "odometer" else 0.15)
        found[:, gyro], tolerance = jacobian[:, gyro], 0.08
    assert found == pytest.approx(jacobian, abs=tolerance, rel=tolerance)
