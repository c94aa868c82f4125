"""The filter as a whole: the table of aids, and what an IMU step and a measurement each set going."""

import math

from wayfix.fusion import readout
from wayfix.fusion.aid import Aid, Cycle, Timed
from wayfix.fusion.aids.doppler import Doppler
from wayfix.fusion.aids.non_holonomic import NonHolonomic
from wayfix.fusion.aids.odometer import Odometer
from wayfix.fusion.aids.position_fix import PositionFix
from wayfix.fusion.aids.pseudorange import Pseudorange
from wayfix.fusion.aids.zero_velocity import ZeroVelocity
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.control import COASTING, IN_A_CAR, KEEP_ALL, PRESUMED, SEARCHING, WRONG_AXES, Control
from wayfix.fusion.gnss_epoch import LINEAR_M, GnssEpoch, independent_share
from wayfix.fusion.ins import UNKNOWN_POSITION_M, Ins
from wayfix.fusion.integrity.supervisor import Supervisor, find
from wayfix.fusion.priors import Priors
from wayfix.fusion.states import POSITION, VELOCITY, Layout
from wayfix.geodesy.earth import LIGHT_SPEED_MPS, is_on_earth, offset_ned
from wayfix.geodesy.rotations import ZERO, Vector, add, add_scaled, scale
from wayfix.gnss.ranges import Linearisation, Ranges
from wayfix.gnss.sky import Sky
from wayfix.inertial.alignment import Aligner
from wayfix.inertial.increments import STEP_S, STEPS_PER_S, Step
from wayfix.priors_format import FORMAT, VERSION, Section
from wayfix.records import Epoch, Fix, Solution
from wayfix.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.fusion.output import Output


# Every aid, in the order in which those that run on the same thing are applied.
AIDS: "list[type[Aid]]" = [ZeroVelocity, Odometer, NonHolonomic, PositionFix, Doppler, Pseudorange]

STEPS_PER_CYCLE = 5  # the vehicle's aids run twice a second, so that a whole second is one of the times
_STEEPEST_RAD = math.radians(50)  # no road tilts a car this far
_BRIDGED_S = 0.35  # a few missing steps are coasted over
_COASTABLE_S = 3.0  # after a longer gap in GNSS, the prediction is too far off to linearise about
_SURE_COURSE = 0.1  # in radians: a course this sure gives a better heading than the way gone
_USUAL_PUSH_MPS2 = 1.0
_WORTH_LEARNING = 0.9  # of an epoch's information: those in between would only repeat it


def _wanted_aids(settings: Settings) -> "list[type[Aid]]":
    """The carrier modes go before the pseudoranges. One that is not used takes no memory."""
    kinds = [kind for kind in AIDS if kind.is_wanted(settings)]
    if Pseudorange in kinds and settings.gnss.mode == "rtk":
        from wayfix.fusion.carrier.rtk import Rtk

        kinds.insert(kinds.index(Pseudorange), Rtk)
    elif Pseudorange in kinds and settings.gnss.mode == "ppp":
        from wayfix.fusion.carrier.ppp import Ppp

        kinds.insert(kinds.index(Pseudorange), Ppp)
    return kinds


class Engine:
    def __init__(self, settings: Settings, priors: Section, most_events: "int | None" = None) -> None:
        kinds = _wanted_aids(settings)
        layout = Layout(settings, [need for kind in kinds for need in kind.needs])
        ins = self.ins = Ins(settings, layout, most_events)
        self.sky = Sky(settings.gnss, ins.journal.count)
        self.aids = [kind(ins, self.sky, priors) for kind in kinds]
        self.odometer: Odometer | None = find(self.aids, Odometer)
        self.pseudorange: Pseudorange | None = find(self.aids, Pseudorange)
        self._zero_velocity: ZeroVelocity = find(self.aids, ZeroVelocity)
        self.control = Control(ins, self.aids, Priors(ins, priors))
        self.supervisor, self._readout = (
            Supervisor(ins, self.control, self.sky, self.aids),
            readout.Readout(ins),
        )
        self.cycle, self._learned_s = Cycle(), LONG_AGO_S
        self._last_fix: tuple[Vector, float] = ZERO, LONG_AGO_S
        self.output: Output | None = None
        if settings.output.motion or settings.output.at != "antenna":
            from wayfix.fusion import output

            self.output = output.Output(ins)

    def saved_priors(self) -> Section:
        """A section that a run does not learn is handed on as it came."""
        control, priors = self.control, dict(self.control.priors.stored)
        priors.update({"format": FORMAT, "version": VERSION})
        if control.mode != SEARCHING:
            priors.pop("pose", None)
            if self.ins.is_aligned and self.cycle.is_standing and self.ins.settings.vehicle.warm_start:
                control.priors.save_pose(priors)
            control.priors.save_sensors(priors, control.aligned_s != LONG_AGO_S)
            for aid in self.aids:
                aid.save(priors)
        return priors

    def advance(self, step: Step) -> None:
        """One IMU step: level or mechanise, and twice a second the aids that the vehicle itself gives."""
        ins, control, cycle = self.ins, self.control, self.cycle
        control.take_imu()
        missed_s = step.time_s - STEP_S - ins.time_s
        if ins.is_aligned and 0.5 * STEP_S < missed_s < _BRIDGED_S:
            control.propagator.coast(step.time_s - STEP_S)
        elif missed_s > 0.5 * STEP_S and control.mode != PRESUMED:  # before GNSS, a board's clock may jump
            control.reset(KEEP_ALL)
        if self.odometer:
            self.odometer.check_silence(step.time_s)
        cycle.is_standing = self._zero_velocity.is_standing(
            step, self.odometer.speed_mps if self.odometer else None
        )
        if ins.is_aligned:
            control.propagator.mechanise(step)
        else:
            self._level(step)
        self.supervisor.imu.check_step(step)
        if cycle.is_standing:
            cycle.standing_steps += 1
            cycle.standing_radps = add(cycle.standing_radps, ins.rate_body_radps)
        if (step.time_s * STEPS_PER_S + 0.5) % STEPS_PER_CYCLE < 1:
            control.propagator.catch_up()
            self.run_cycle()

    def _level(self, step: Step) -> None:
        ins, control = self.ins, self.control
        control.propagator.coast(step.time_s, self.cycle.is_standing)
        angle_rad, velocity_mps = control.propagator.corrected(step)
        aligner = control.aligner = control.aligner or Aligner(velocity_mps)
        earth_down_radps = ins.motion.earth_rate_ned_radps()[2]
        angle_rad = add_scaled(angle_rad, aligner.level_from_body[2], -earth_down_radps * STEP_S)
        ins.rate_body_radps = scale(angle_rad, STEPS_PER_S)
        aligner.add_step(angle_rad, velocity_mps, self.cycle.is_standing)
        is_tipped = aligner.level_from_body[2][2] < math.cos(_STEEPEST_RAD)
        if is_tipped and aligner.levelled_s > 0.5 and control.imu_role == IN_A_CAR:
            control.demote_imu("Gravity does not point down the vehicle's axis")

    def run_cycle(self) -> None:
        cycle = self.cycle
        if self.control.mode == COASTING:
            cycle.is_standing = False
            if self.odometer:
                self.odometer.check_silence(self.ins.time_s)
        self.supervisor.before_cycle(cycle)
        for aid in self.aids:
            if aid.runs_on is Cycle and self.control.allows(aid):
                aid.apply(cycle, 0.0)
        self.ins.apply_correction()
        self.supervisor.after_cycle(cycle)
        cycle.standing_steps, cycle.standing_radps = 0, ZERO

    def fuse(self, aid: Aid, timed: Timed) -> bool:
        """A measurement of one instant. True if the filter now has a position for that time."""
        ins, control, record = self.ins, self.control, timed.record
        control.propagator.catch_up()
        if not ins.ekf.is_sound():
            raise ArithmeticError("a variance is negative or no number")
        if isinstance(aid, PositionFix):
            self._fuse_fix(aid, record, timed.time_s)
        elif isinstance(aid, Pseudorange):
            if not self._fuse_epoch(aid, record, timed.time_s):
                return False
        else:
            if control.mode != SEARCHING:
                aid.apply(record, self._reach(timed.time_s))
                ins.apply_correction()
            return control.mode != SEARCHING
        control.priors.check()
        if control.aligner:  # GNSS has just refreshed the velocity
            unseen_mps = _USUAL_PUSH_MPS2 * max(ins.time_s - timed.time_s - _BRIDGED_S, 0.0)  # if it was late
            control.widen(POSITION, unseen_mps * (ins.time_s - timed.time_s), 2)
            direction = self.odometer.direction() if self.odometer else 0
            velocity_mps, is_car = ins.motion.velocity_ned_mps, control.imu_role == IN_A_CAR
            found = control.aligner.add_velocity(velocity_mps, ins.level_sigma(VELOCITY), is_car, direction)
            if found:
                control.align(found)
                control.widen(VELOCITY, 2 * unseen_mps, 2)
        return True

    def _reach(self, time_s: float) -> float:
        """Bring the filter to a time if no IMU does, and return how far back that time then lies."""
        if self.control.mode == COASTING and time_s > self.ins.time_s:
            self.control.propagator.coast(time_s)
            self.control.propagator.catch_up()
        return self.ins.time_s - time_s

    def _meet(self, place: Vector, bound_m: float, time_s: float, linear_m: float) -> None:
        """Start from a GNSS position, or go to it if the filter is too far adrift for a linear correction."""
        if self.control.mode == SEARCHING:
            self.control.locate(place, time_s)
        elif self.control.mode == PRESUMED:
            self.supervisor.check_pose(place, bound_m, time_s)
        else:
            age_s = self._reach(time_s)
            if self.ins.sigma(POSITION) > linear_m:
                self.control.move_to(place, age_s)

    def _fuse_fix(self, aid: PositionFix, fix: Fix, time_s: float) -> None:
        self.control.load_priors(time_s)
        place = aid.place(fix)
        if self.control.mode != SEARCHING and self.supervisor.is_frozen(place, time_s):
            self._reach(time_s)
            return
        self.supervisor.before_gnss()
        self._meet(place, 3 * aid.level_sigma_m(fix), time_s, UNKNOWN_POSITION_M)
        self.supervisor.weigh_fix(fix, place, self._reach(time_s), self.cycle.is_standing)
        self._align_by_way(aid, fix, place, time_s)

    def _align_by_way(self, aid: PositionFix, fix: Fix, place: Vector, time_s: float) -> None:
        control, (before, before_s), self._last_fix = self.control, self._last_fix, (place, time_s)
        is_slow = self.ins.level_sigma(VELOCITY) > _SURE_COURSE * self.ins.level_speed_mps()
        if (
            control.aligner
            and control.imu_role == IN_A_CAR
            and 0 < time_s - before_s < _COASTABLE_S
            and not aid.was_rejected
        ):
            direction = self.odometer.direction() if self.odometer else 0
            found = control.aligner.add_way(
                offset_ned(before, place), time_s - before_s, aid.level_sigma_m(fix), direction
            )
            if found and is_slow:
                control.align(found)

    def _observe(self, aid: Pseudorange, record: Epoch, stamp_s: float) -> "Ranges | None":
        ranges = self.sky.observe(record)
        if ranges:
            self.control.load_priors(stamp_s)
            aid.prepare(ranges, stamp_s)
        return ranges

    def _fuse_epoch(self, aid: Pseudorange, record: Epoch, stamp_s: float) -> bool:
        ins, ranges = self.ins, self._observe(aid, record, stamp_s)
        if ranges is None:
            return False
        self.supervisor.before_gnss()
        is_located, age_s = self.control.mode not in (SEARCHING, PRESUMED), ins.time_s - stamp_s
        is_near = ins.sigma(POSITION) < LINEAR_M and (age_s > -_COASTABLE_S or ins.settings.vehicle.static)
        point = None if is_located and is_near else aid.solve(ranges, True, not is_located)
        if not (point or is_located):
            return False
        linearised = point.linearised if point else Linearisation(ranges, ins.antenna_at(age_s)[0])
        time_s = stamp_s - linearised.clock_m / LIGHT_SPEED_MPS
        if point:
            self._meet(point.place, readout.point_bound_m(point), time_s, LINEAR_M)
        age_s, epoch = (
            self._reach(time_s),
            GnssEpoch(linearised, time_s, abs(time_s - aid.used_s), aid.unit_sigma),
        )
        self.supervisor.before_updates()
        for each in self.aids:
            if each.runs_on is GnssEpoch:
                each.apply(epoch, age_s)
        if epoch.pseudorange_fit and aid.satellites > 1 and not aid.is_left_out:
            ins.gnss_time_s = time_s
        self.supervisor.check_epoch(epoch, age_s, self.cycle.is_standing)
        return epoch.pseudorange_fit is not None

    def solve_alone(self, aid: Pseudorange, timed: Timed) -> "Solution | None":
        """The `single` mode. The filter follows with no memory of position, to learn the biases."""
        ins, ranges = self.ins, self._observe(aid, timed.record, timed.time_s)
        point = aid.solve(ranges, aid.biases.is_remembered(), True) if ranges else None
        if point is None:
            return None
        time_s = timed.time_s - point.clock_s
        epoch = GnssEpoch(point.linearised, time_s, abs(time_s - aid.used_s), aid.unit_sigma)
        share = independent_share(ins, abs(time_s - self._learned_s))
        if share > _WORTH_LEARNING:
            self.control.locate(point.place, time_s)
            rows, self._learned_s = aid.measure(epoch, 0.0), time_s
            weight = rows.weight * point.fit.trust * (share / aid.unit_sigma**2)
            aid.fuse_differenced(rows, aid.information(rows), weight)
        ins.time_s = time_s
        aid.tally(epoch, point.fit)
        self.supervisor.signals.check_strength(epoch)
        return readout.from_point(ins, point, aid.unit_sigma, aid.hdop)

    def solution(self) -> Solution:
        aid = self.pseudorange
        if not is_on_earth(self.ins.motion.place):
            raise ArithmeticError("the position has left the Earth")
        found, aligner = (
            self._readout.solution(aid.satellites if aid else 0, aid.hdop if aid else None),
            self.control.aligner,
        )
        self.supervisor.cover(found)
        if aligner and aligner.has_rested and self.control.imu_role != WRONG_AXES:
            found.level_deg = readout.level_deg(self.ins, aligner.level_from_body[2])
        return found
