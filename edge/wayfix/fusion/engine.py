"""The filter as a whole: takes steps, epochs and fixes in the order that they can be fused."""

from wayfix.fusion import readout, restart
from wayfix.fusion.aids.fix import FixAid
from wayfix.fusion.aids.wheel import WheelAid
from wayfix.fusion.epochs import EpochFuser
from wayfix.fusion.layout import POSITION
from wayfix.fusion.priors import Priors
from wayfix.fusion.priors.isb import IsbPriors
from wayfix.fusion.propagation import Propagator
from wayfix.fusion.range_biases import RangeBiases
from wayfix.fusion.recovery import Dispute, Recovery
from wayfix.fusion.state import State
from wayfix.fusion.stepper import Stepper
from wayfix.geodesy.earth import offset_ned
from wayfix.geodesy.rotations import norm
from wayfix.gnss.ranges import Ranges
from wayfix.gnss.sky import Sky
from wayfix.inertial.increments import Step
from wayfix.inertial.strapdown import Motion
from wayfix.records import Epoch, Fix, GlonassEphemeris, Ionosphere, KeplerEphemeris, Record, Solution
from wayfix.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FIX_PATIENCE_S = 3.0
_CODE_REACH_M = 50.0


class Engine:
    def __init__(self, settings: Settings, priors: "dict[str, Any] | None") -> None:
        state = self.state = State(settings)
        restart.sensors(state)
        self.is_stepping = False  # whether the IMU sets the pace, or GNSS
        self.recovery = Recovery(state)
        self.wheel = WheelAid(state)
        self._propagator = Propagator(state)
        self.stepper = Stepper(state, self._propagator, self.recovery, self.wheel)
        self.sky = Sky(settings.gnss, state.journal.count)
        biases = RangeBiases(state) if settings.gnss.enabled else None
        self.epochs = EpochFuser(state, self.recovery, biases, self._reach) if biases else None
        self.priors = Priors(state, priors, IsbPriors(state, biases, self.sky.signals) if biases else None)
        if self.epochs and settings.gnss.mode == "rtk":
            from wayfix.fusion.carrier.rtk import RtkFuser  # a mode that is not used takes no memory

            self.epochs.carrier = RtkFuser(state, self.sky, self.priors)
        elif self.epochs and settings.gnss.mode == "ppp":
            from wayfix.fusion.carrier.ppp import PppFuser

            self.epochs.carrier = PppFuser(state, self.priors)
        self._readout = readout.Readout(state)
        self._fixes = FixAid(state)
        self._wrong_place = Dispute(_FIX_PATIENCE_S)

    def start_over(self, reason: str) -> None:
        """The last resort, when the numbers have broken down. Ephemerides and counts stay."""
        state = self.state
        state.journal.tell(state.time_s, f"The filter broke down ({reason}); starting again.")
        state.is_located = state.is_aligned = state.is_presumed = self.is_stepping = False
        state.values, state.motion = [0.0] * state.layout.size, Motion()
        self._propagator.clear()
        state.kalman.clear()
        state.history.clear()
        restart.sensors(state)
        self.stepper.aligner, self._fixes = None, FixAid(state)
        if self.epochs:
            self.epochs.start_over()

    def inform(self, record: Record) -> None:
        """Take what is no measurement of this vehicle: ephemerides, models, corrections, a base's epochs."""
        if isinstance(record, Ionosphere):
            self.sky.ionosphere.add(record)
        elif isinstance(record, (KeplerEphemeris, GlonassEphemeris)) and not self.sky.orbits.add(record):
            self.state.journal.count("impossible ephemerides")
        elif self.epochs and self.epochs.carrier:
            self.epochs.carrier.add(record)

    def saved_priors(self) -> "dict[str, Any]":
        priors = self.priors.save()
        if self.epochs and self.epochs.carrier and self.state.is_located:
            self.epochs.carrier.save(priors)
        return priors

    def advance(self, step: Step) -> bool:
        """False if the step is of no use: there is no position yet, or the filter is past it."""
        if not self.state.is_located:
            self.priors.resume(step)
        if not self.state.is_located or step.time_s <= self.state.time_s:
            return False
        self.is_stepping = True
        self.stepper.advance(step)
        return True

    def _reach(self, time_s: float) -> float:
        state = self.state
        if not self.is_stepping and time_s > state.time_s:
            self._propagator.coast(time_s)
            self._propagator.catch_up()
        return state.time_s - time_s

    def solve_alone(self, epoch: Epoch) -> "Solution | None":
        ranges = self._observe(epoch)
        point = self.epochs.solve_alone(ranges) if self.epochs and ranges else None
        return readout.from_point(point, self.epochs.roughness) if self.epochs and point else None

    def _observe(self, epoch: Epoch) -> "Ranges | None":
        ranges = self.sky.observe(epoch) if self.epochs else None
        if ranges and self.priors.isb:
            self.priors.load(epoch.time_s)
            self.priors.isb.check_signals(epoch.time_s)
        return ranges

    def fuse(self, record: "Epoch | Fix", time_s: float) -> bool:
        """True if the filter now has a position for that time."""
        self._propagator.catch_up()
        if not self.state.kalman.is_sound():
            raise ArithmeticError("a variance is negative or no number")
        if isinstance(record, Fix):
            self._fuse_fix(record, time_s)
        else:
            ranges = self._observe(record)
            if not (self.epochs and ranges and self.epochs.fuse(ranges)):
                return False
        self.priors.sensors.check()
        if self.is_stepping:
            self.stepper.try_alignment()
        else:
            self.wheel.collect(time_s)
            reading = self.wheel.take()
            if reading:
                self.wheel.apply(reading)
                self.state.apply_correction()
        return True

    def _fuse_fix(self, fix: Fix, time_s: float) -> None:
        state = self.state
        self.priors.load(time_s)
        place = self._fixes.place(fix)
        if not state.is_located:
            restart.locate(state, place, time_s)
        elif state.is_presumed:
            self.recovery.confirm(place, time_s)
        age_s = self._reach(time_s)
        if state.sigma(POSITION) > restart.UNKNOWN_POSITION_M:  # too far adrift for a linear correction
            restart.position(state, place, age_s)
        is_rejected = not self._fixes.apply(fix, time_s)
        if is_rejected and self.epochs and abs(time_s - self.epochs.coded_s) < _FIX_PATIENCE_S:
            # Where the satellites' own ranges hold the place, fixes from far away are the ones at fault.
            is_rejected = norm(offset_ned(state.motion.place, place)) < _CODE_REACH_M
        if self._wrong_place.is_lost(time_s, is_rejected):
            self.recovery.move_to(place, age_s)
            self._fixes.apply(fix, time_s)

    def solution(self) -> Solution:
        return self._readout.solution(self.epochs.satellites if self.epochs else 0)
