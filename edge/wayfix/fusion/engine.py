"""The filter as a whole: the table of aids, and what an IMU step and a measurement each set going."""

import math

from wayfix.exact import split_seconds
from wayfix.fusion import readout
from wayfix.fusion.aid import Aid, Cycle, Timed
from wayfix.fusion.aids.non_holonomic import NonHolonomic
from wayfix.fusion.aids.odometer import Odometer
from wayfix.fusion.aids.position_fix import PositionFix
from wayfix.fusion.aids.zero_velocity import ZeroVelocity
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.control import COASTING, IN_A_CAR, KEEP_ALL, PRESUMED, SEARCHING, WRONG_AXES, Control
from wayfix.fusion.ins import UNKNOWN_POSITION_M, Ins
from wayfix.fusion.integrity.supervisor import Supervisor, find
from wayfix.fusion.priors import Priors
from wayfix.fusion.states import POSITION, VELOCITY, Layout
from wayfix.geodesy.earth import is_on_earth, offset_ned
from wayfix.geodesy.rotations import ZERO, Vector, add, add_scaled, scale
from wayfix.inertial.alignment import Aligner
from wayfix.inertial.increments import STEP_S, STEPS_PER_S, Step
from wayfix.priors_format import FORMAT, VERSION, Section
from wayfix.records import Fix, Solution
from wayfix.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

    from wayfix.fusion.epochs import EpochFuser
    from wayfix.fusion.output import Output


# The aids, in the order in which those that run on the same thing are applied. `epochs` adds raw GNSS's.
AIDS: "list[type[Aid]]" = [ZeroVelocity, Odometer, NonHolonomic, PositionFix]

STEPS_PER_CYCLE = 5  # the vehicle's aids run twice a second, so that a whole second is one of the times
_STEEPEST_RAD = math.radians(50)  # no road tilts a car this far
_POWER_OFF_S = 60.0  # a gap in the IMU this long, from a standstill
_BRIDGED_S = 0.35  # a few missing steps are coasted over
_USUAL_LATENCY_S = 0.35  # of GNSS
_LONGEST_WAY_S = 3.0  # between two fixes whose difference gives a heading
_SURE_COURSE = 0.1  # in radians: a course this sure gives a better heading than the way gone
_USUAL_PUSH_MPS2 = 1.0


class Engine:
    def __init__(
        self,
        settings: Settings,
        priors: Section,
        most_events: "int | None" = None,
        more_kinds: "Sequence[type[Aid]]" = (),
    ) -> None:
        kinds = [kind for kind in AIDS if kind.is_wanted(settings)]
        if settings.gnss.enabled:
            from wayfix.fusion import epochs

            kinds += epochs.wanted_aids(settings)
        kinds += more_kinds
        layout = Layout(settings, [need for kind in kinds for need in kind.needs])
        ins = self.ins = Ins(settings, layout, most_events)
        self.sky = epochs.Sky(settings.gnss, ins.journal.count) if settings.gnss.enabled else None
        self.aids = [kind(ins, self.sky, priors) for kind in kinds]
        self.odometer: Odometer | None = find(self.aids, Odometer)
        self._zero_velocity: ZeroVelocity = find(self.aids, ZeroVelocity)
        self._cycle_aids = [aid for aid in self.aids if aid.runs_on is Cycle]
        self.control = Control(ins, self.aids, Priors(ins, priors))
        self.supervisor = Supervisor(ins, self.control, self.aids)
        self.cycle, self._readout = Cycle(), readout.Readout(ins)
        self.tenth = 0  # of its second, at which the last IMU step ended
        self.epochs = (
            epochs.EpochFuser(ins, self.control, self.supervisor, self.aids, self.cycle) if self.sky else None
        )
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

    def search(self, step: Step) -> None:
        """An IMU step while there is no position."""
        self.control.resume(step)

    def advance(self, step: Step) -> None:
        """One IMU step: level or mechanise, and twice a second the aids that the vehicle itself gives."""
        ins, control, cycle = self.ins, self.control, self.cycle
        control.take_imu()
        missed_s = step.time_s - STEP_S - ins.time_s
        if ins.is_aligned and 0.5 * STEP_S < missed_s < _BRIDGED_S:
            control.propagator.coast(step.time_s - STEP_S)
        elif missed_s > 0.5 * STEP_S and control.mode != PRESUMED:  # before GNSS, a board's clock may jump
            is_parked = missed_s > _POWER_OFF_S and cycle.is_standing and control.stay_parked(step)
            if not is_parked:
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
        self.tenth = int(split_seconds(step.time_s)[1] * STEPS_PER_S + 0.5)
        if self.tenth % STEPS_PER_CYCLE == 0:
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
        for aid in self._cycle_aids:
            if self.control.allows(aid):
                aid.apply(cycle, 0.0)
        self.ins.apply_correction()
        self.supervisor.after_cycle(cycle)
        cycle.standing_steps, cycle.standing_radps = 0, ZERO

    def fuse(self, aid: Aid, timed: Timed) -> bool:
        """A measurement of one instant. True if the filter now has a position for that time."""
        control = self.control
        self._catch_up()
        if isinstance(aid, PositionFix):
            self._fuse_fix(aid, timed.record, timed.time_s)
            self._after_gnss(timed)
        elif control.mode != SEARCHING:
            aid.apply(timed.record, control.reach(timed.time_s))
            self.ins.apply_correction()
        return control.mode != SEARCHING

    def fuse_epoch(self, epochs: "EpochFuser", timed: Timed) -> "Generator[None, None, bool]":
        """`fuse` for raw GNSS, with pauses."""
        self._catch_up()
        is_used = yield from epochs.fuse(timed)
        if is_used:
            self._after_gnss(timed)
        return is_used

    def _catch_up(self) -> None:
        self.control.propagator.catch_up()
        if not self.ins.ekf.is_sound():
            raise ArithmeticError("a variance is negative or no number")

    def _after_gnss(self, timed: Timed) -> None:
        ins, control = self.ins, self.control
        control.priors.check()
        if control.aligner:  # GNSS has just refreshed the velocity
            unseen_mps = _USUAL_PUSH_MPS2 * max(
                ins.time_s - timed.time_s - _USUAL_LATENCY_S, 0.0
            )  # if it was late
            control.widen(POSITION, unseen_mps * (ins.time_s - timed.time_s), 2)
            direction = self.odometer.direction() if self.odometer else 0
            velocity_mps, is_car = ins.motion.velocity_ned_mps, control.imu_role == IN_A_CAR
            found = control.aligner.add_velocity(velocity_mps, ins.level_sigma(VELOCITY), is_car, direction)
            if found:
                control.align(found)
                control.widen(VELOCITY, 2 * unseen_mps, 2)

    def _fuse_fix(self, aid: PositionFix, fix: Fix, time_s: float) -> None:
        self.control.load_priors(time_s)
        place = aid.place(fix)
        if self.control.mode != SEARCHING and self.supervisor.is_frozen(place, time_s):
            self.control.reach(time_s)
            return
        self.supervisor.before_gnss()
        self.supervisor.meet(place, 3 * aid.level_sigma_m(fix), time_s, UNKNOWN_POSITION_M)
        self.supervisor.weigh_fix(fix, place, self.control.reach(time_s), self.cycle.is_standing)
        self._align_by_way(aid, fix, place, time_s)

    def _align_by_way(self, aid: PositionFix, fix: Fix, place: Vector, time_s: float) -> None:
        control, (before, before_s), self._last_fix = self.control, self._last_fix, (place, time_s)
        is_slow = self.ins.level_sigma(VELOCITY) > _SURE_COURSE * self.ins.level_speed_mps()
        if (
            control.aligner
            and control.imu_role == IN_A_CAR
            and 0.0 < time_s - before_s < _LONGEST_WAY_S
            and not aid.was_rejected
        ):
            direction = self.odometer.direction() if self.odometer else 0
            found = control.aligner.add_way(
                offset_ned(before, place), time_s - before_s, aid.level_sigma_m(fix), direction
            )
            if found and is_slow:
                control.align(found)

    def pass_over_row(self) -> None:
        """What `solution` does beside giving one, so that later rows are as they would have been."""
        self._readout.keep_up()
        if self.ins.faults.text:
            self.ins.faults.for_row(self.ins.time_s)

    def solution(self) -> Solution:
        aid = self.epochs.pseudorange if self.epochs else None
        if not is_on_earth(self.ins.motion.place):
            raise ArithmeticError("the position has left the Earth")
        found, aligner = (
            self._readout.solution(aid.satellites if aid else 0, aid.hdop if aid else None),
            self.control.aligner,
        )
        if not self.ins.is_aligned:  # with no IMU to carry it, a centimetre lasts for far less than a cycle
            readout.widen(found, self.control.propagator.pending_level_m2())
        self.supervisor.cover(found)
        if aligner and aligner.has_rested and self.control.imu_role != WRONG_AXES:
            found.level_deg = readout.level_deg(self.ins, aligner.level_from_body[2])
        return found
