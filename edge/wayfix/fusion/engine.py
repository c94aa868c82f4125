"""The filter as a whole: takes steps, epochs and fixes in the order that they can be fused."""

from wayfix.fusion import readout, restart
from wayfix.fusion.aids.odometer import Odometer
from wayfix.fusion.aids.position_fix import PositionFix
from wayfix.fusion.epochs import EpochFuser
from wayfix.fusion.ins import Ins
from wayfix.fusion.priors import Priors
from wayfix.fusion.priors.isb import IsbPriors
from wayfix.fusion.propagation import Propagator
from wayfix.fusion.range_biases import RangeBiases
from wayfix.fusion.recovery import Dispute, Recovery
from wayfix.fusion.states import POSITION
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
        ins = self.ins = Ins(settings)
        restart.sensors(ins)
        self.is_stepping = False  # whether the IMU sets the pace, or GNSS
        self.recovery = Recovery(ins)
        self.wheel = Odometer(ins)
        self._propagator = Propagator(ins)
        self.stepper = Stepper(ins, self._propagator, self.recovery, self.wheel)
        self.sky = Sky(settings.gnss, ins.journal.count)
        biases = RangeBiases(ins) if settings.gnss.enabled else None
        self.epochs = EpochFuser(ins, self.recovery, biases, self._reach) if biases else None
        self.priors = Priors(ins, priors, IsbPriors(ins, biases, self.sky.signals) if biases else None)
        if self.epochs and settings.gnss.mode == "rtk":
            from wayfix.fusion.carrier.rtk import RtkFuser  # a mode that is not used takes no memory

            self.epochs.carrier = RtkFuser(ins, self.sky, self.priors)
        elif self.epochs and settings.gnss.mode == "ppp":
            from wayfix.fusion.carrier.ppp import PppFuser

            self.epochs.carrier = PppFuser(ins, self.priors)
        self._readout = readout.Readout(ins)
        self._fixes = PositionFix(ins)
        self._wrong_place = Dispute(_FIX_PATIENCE_S)

    def start_over(self, reason: str) -> None:
        """The last resort, when the numbers have broken down. Ephemerides and counts stay."""
        ins = self.ins
        ins.journal.tell(ins.time_s, f"The filter broke down ({reason}); starting again.")
        ins.is_located = ins.is_aligned = ins.is_presumed = self.is_stepping = False
        ins.values, ins.motion = [0.0] * ins.layout.size, Motion()
        self._propagator.clear()
        ins.ekf.clear()
        ins.history.clear()
        restart.sensors(ins)
        self.stepper.aligner, self._fixes = None, PositionFix(ins)
        if self.epochs:
            self.epochs.start_over()

    def inform(self, record: Record) -> None:
        """Take what is no measurement of this vehicle: ephemerides, models, corrections, a base's epochs."""
        if isinstance(record, Ionosphere):
            self.sky.ionosphere.add(record)
        elif isinstance(record, (KeplerEphemeris, GlonassEphemeris)) and not self.sky.orbits.add(record):
            self.ins.journal.count("impossible ephemerides")
        elif self.epochs and self.epochs.carrier:
            self.epochs.carrier.add(record)

    def saved_priors(self) -> "dict[str, Any]":
        priors = self.priors.save()
        if self.epochs and self.epochs.carrier and self.ins.is_located:
            self.epochs.carrier.save(priors)
        return priors

    def advance(self, step: Step) -> bool:
        """False if the step is of no use: there is no position yet, or the filter is past it."""
        if not self.ins.is_located:
            self.priors.resume(step)
        if not self.ins.is_located or step.time_s <= self.ins.time_s:
            return False
        self.is_stepping = True
        self.stepper.advance(step)
        return True

    def _reach(self, time_s: float) -> float:
        ins = self.ins
        if not self.is_stepping and time_s > ins.time_s:
            self._propagator.coast(time_s)
            self._propagator.catch_up()
        return ins.time_s - time_s

    def solve_alone(self, epoch: Epoch) -> "Solution | None":
        ranges = self._observe(epoch)
        point = self.epochs.solve_alone(ranges) if self.epochs and ranges else None
        return readout.from_point(point, self.epochs.unit_sigma) if self.epochs and point else None

    def _observe(self, epoch: Epoch) -> "Ranges | None":
        ranges = self.sky.observe(epoch) if self.epochs else None
        if ranges and self.priors.isb:
            self.priors.load(epoch.time_s)
            self.priors.isb.check_signals(epoch.time_s)
        return ranges

    def fuse(self, record: "Epoch | Fix", time_s: float) -> bool:
        """True if the filter now has a position for that time."""
        self._propagator.catch_up()
        if not self.ins.ekf.is_sound():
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
                self.ins.apply_correction()
        return True

    def _fuse_fix(self, fix: Fix, time_s: float) -> None:
        ins = self.ins
        self.priors.load(time_s)
        place = self._fixes.place(fix)
        if not ins.is_located:
            restart.locate(ins, place, time_s)
        elif ins.is_presumed:
            self.recovery.confirm(place, time_s)
        age_s = self._reach(time_s)
        if ins.sigma(POSITION) > restart.UNKNOWN_POSITION_M:  # too far adrift for a linear correction
            restart.position(ins, place, age_s)
        is_rejected = not self._fixes.apply(fix, time_s)
        if is_rejected and self.epochs and abs(time_s - self.epochs.coded_s) < _FIX_PATIENCE_S:
            # Where the satellites' own ranges hold the place, fixes from far away are the ones at fault.
            is_rejected = norm(offset_ned(ins.motion.place, place)) < _CODE_REACH_M
        if self._wrong_place.is_lost(time_s, is_rejected):
            self.recovery.move_to(place, age_s)
            self._fixes.apply(fix, time_s)

    def solution(self) -> Solution:
        return self._readout.solution(self.epochs.satellites if self.epochs else 0)
