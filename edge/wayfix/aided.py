"""The filter with aids of the public kind, in `wayfix.aiding`. Imported only when a run has one.

Their records wait in a queue of their own, and are fused in the next cycle, each at its age. So they cost no
extra propagation, the monitors of a cycle watch them, and a wrong stamp cannot be taken for GNSS's.
"""

import math

from wayfix.aiding import FORWARD, Aid, Filter
from wayfix.exact import degrees
from wayfix.fusion import aid as inner
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.control import ALIGNED, COASTING, IN_A_CAR, PRESUMED, SEARCHING, WRONG_AXES
from wayfix.fusion.engine import Engine
from wayfix.fusion.history import LONGEST_AGE_S
from wayfix.fusion.states import POSITION, VELOCITY
from wayfix.geodesy.earth import displace, offset_ned
from wayfix.geodesy.rotations import (
    ZERO,
    add,
    add_scaled,
    dot,
    from_euler,
    multiply,
    rotate,
    rotate_back,
    scale,
)
from wayfix.inertial.alignment import Alignment
from wayfix.inertial.increments import STEP_S, STEPS_PER_S
from wayfix.priors_format import check_section

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Sequence
    from typing import Any

    from wayfix.aid_settings import BeaconSettings
    from wayfix.fusion.epochs import EpochFuser
    from wayfix.fusion.ins import Ins
    from wayfix.geodesy.rotations import Vector
    from wayfix.inertial.increments import Step
    from wayfix.priors_format import Section
    from wayfix.records import Solution
    from wayfix.settings import Settings

_TAKEN_NAMES = ("imu", "wheel", "pose", "isb", "pairs", "format", "version")  # keys of the priors
_MOST_WAITING = 200
_LOST_HEADING_RAD = 0.7  # twice as for GNSS: to align again by beacons takes long, and is no better
_PACED_S = 1.5  # an IMU or GNSS that was heard this lately sets the pace
_AHEAD_S = 0.45, 60.0  # records ahead of the IMU for this long show that it has stopped
_LEVELLED_S, _LEVELLED_AT_REST_RAD, _LEVELLED_MOVING_RAD = 0.45, 0.02, 0.05
_OFFERED_S = 5.0  # for how long a heading waits for the IMU
_HAND_OVER_S, _SLEW_MPS, _LONGEST_SLEW_M = 15.0, 1.5, 10.0
_KEPT_STEPS = int((_OFFERED_S + 1) * STEPS_PER_S)


def _beacon_aids(settings: "BeaconSettings", is_car: bool) -> "list[Aid]":
    from wayfix.aid_settings import beacon_key
    from wayfix.aids.beacons import Beacon

    beacons = {beacon_key(entry[0]): Beacon(entry) for entry in settings.places}
    found: list[Aid] = []
    if settings.use != "rssi":
        from wayfix.aids.beacon_ranges import RangeAid

        found.append(RangeAid(settings, beacons))
    if settings.use != "ranges":
        from wayfix.aids.signal_strength import StrengthAid

        found.append(StrengthAid(settings, beacons, is_car))
    return found


def _built_in(settings: "Settings") -> "list[Aid]":
    """Each is imported only if the rig has its table."""
    found: list[Aid] = []
    tables = settings.aids
    if tables and tables.known:
        from wayfix.aids.known_pose import KnownPoseAid

        found.append(KnownPoseAid(tables.known))
    if tables and tables.heading and settings.imu.enabled and settings.is_moving:
        from wayfix.aids.heading import HeadingAid

        found.append(HeadingAid(tables.heading, settings.vehicle.car_constraints))
    if tables and tables.beacons:
        found += _beacon_aids(tables.beacons, settings.vehicle.car_constraints)
    if tables and tables.barometer:
        from wayfix.aids.barometer import BarometerAid

        found.append(BarometerAid(tables.barometer))
    return found


class _Proxy(inner.Aid):
    """Stands for all the public aids in the filter's table, where it is its own class."""

    def __init__(self, owner: "AidedEngine") -> None:
        self._owner, self.is_left_out = owner, False

    def __call__(self, ins: "Ins", sky: "Any", priors: "Section") -> "_Proxy":
        self.ins = ins
        return self


class _Door(_Proxy):
    """Takes the records, and gives the scheduler a time for a row when nothing else sets the pace."""

    def accept(self, record: "Any") -> "inner.Timed | None":
        return self._owner.take(record)

    def reset(self) -> None:
        self._owner.reset_aids()


class _Cycler(_Proxy):
    runs_on = inner.Cycle

    def apply(self, cycle: inner.Cycle, age_s: float) -> None:
        self._owner.run_aids()


class _Slew:
    """When beacons take over or hand back, rows reach the corrected position at a walking pace."""

    def __init__(self) -> None:
        self._last: tuple[Vector, Vector, float] = ZERO, ZERO, LONG_AGO_S
        self._owed_m = ZERO

    def apply(self, row: "Solution", ins: "Ins", is_wanted: bool) -> None:
        place, velocity_mps = ins.antenna_at(0.0)
        (before, before_mps, before_s), self._last = self._last, (place, velocity_mps, ins.time_s)
        if not (0.0 < ins.time_s - before_s < 1.5 * STEP_S and (is_wanted or self._owed_m != ZERO)):
            self._owed_m = ZERO
            return
        jump_m = add_scaled(offset_ned(before, place), add(before_mps, velocity_mps), -0.5 * STEP_S)
        north_m, east_m, _ = add(self._owed_m, jump_m)
        owed_m = math.sqrt(north_m**2 + east_m**2)
        left_m = owed_m - _SLEW_MPS * STEP_S if owed_m < _LONGEST_SLEW_M else 0.0
        self._owed_m = scale((north_m, east_m, 0.0), left_m / owed_m) if left_m > 0 else ZERO
        if left_m > 0:
            latitude_rad, longitude_rad, _ = displace(place, scale(self._owed_m, -1.0))
            row.latitude_deg, row.longitude_deg = degrees(latitude_rad), degrees(longitude_rad)
            row.bound_h_m += left_m


class AidedEngine(Engine):
    def __init__(
        self, settings: "Settings", priors: "Section", most_events: "int | None", aids: "Sequence[Aid]"
    ) -> None:
        aids = (_built_in(settings) + list(aids)) if settings.gnss.mode != "single" else []
        _check(aids, priors)
        self._views: list[tuple[Aid, Filter]] = []
        self.door = _Door(self)
        self.door.takes = tuple(kind for aid in aids for kind in aid.takes)
        self.door.needs = tuple(state._block_for(aid.name) for aid in aids for state in aid.states)
        kinds: Any = (self.door, _Cycler(self))
        super().__init__(settings, priors, most_events, kinds)
        for aid in aids:
            for state in aid.states:
                state._join(self.ins)
        self._views = [(aid, Filter(self, aid)) for aid in aids]
        self._waiting: list[tuple[float, Any, Aid, Filter]] = []  # in order of time
        self._has_begun, self._awaits_gnss = False, settings.gnss.enabled or settings.fixes.enabled
        self._turns_rad = [0.0] * _KEPT_STEPS  # about the vertical, in each past step; the newest first
        self._way: tuple[Vector, float] = ZERO, LONG_AGO_S
        self._ahead_s = LONG_AGO_S  # since when records have been well ahead of the IMU
        self._slew = _Slew() if any(aid.status for aid in aids) else None
        self._headed_s, self._heading_sigma = LONG_AGO_S, (-1, 0.0)
        self.reset_aids()

    def reset_aids(self) -> None:
        self.heading: tuple[float, float, Vector, float] | None = None
        for aid, _ in self._views:
            aid.reset()

    def take(self, record: "Any") -> "inner.Timed | None":
        ins, tick = self.ins, None
        if not 0.0 <= record.time_s < 1e10:
            ins.journal.count("impossible times of aids")
            return None
        for aid, view in self._views:
            accepted = aid.accept(record, view) if isinstance(record, aid.takes) else None
            if accepted is not None:
                time_s = ins.clock.local_s(accepted.time_s - aid.delay_s)
                self._enqueue((time_s, accepted, aid, view))
                if aid.gives_position and self._needs_pace(time_s):
                    tick = inner.Timed(time_s, None)
        return tick

    def _enqueue(self, entry: "tuple[float, Any, Aid, Filter]") -> None:
        waiting, at = self._waiting, len(self._waiting)
        while at and waiting[at - 1][0] > entry[0]:
            at -= 1
        waiting.insert(at, entry)
        if len(waiting) > _MOST_WAITING:  # the newest matter, unless they are far ahead
            waiting.pop(0 if waiting[-1] is entry else -1)

    def _needs_pace(self, time_s: float) -> bool:
        ins, mode = self.ins, self.control.mode
        if mode == COASTING:
            return time_s > ins.time_s and time_s - ins.gnss_time_s > _PACED_S
        if mode == SEARCHING or time_s - ins.time_s <= _PACED_S + max(ins.settings.imu.delay_s, 0.0):
            return mode == SEARCHING
        if (
            not 0.0 <= time_s - self._ahead_s < _AHEAD_S[1]
        ):  # after a pause in all sensors, the IMU may follow
            self._ahead_s = time_s
        return time_s - self._ahead_s > _AHEAD_S[0]

    def _call(self, view: Filter, time_s: float, method: "Callable[..., None]", *record: "Any") -> None:
        view._open(time_s)
        method(*(record + (view,)))
        view._close()

    def _begin(self, time_s: float) -> None:
        if not self._has_begun:
            self._has_begun = True
            for aid, view in self._views:
                self._call(view, time_s, aid.begin)

    def search(self, step: "Step") -> None:
        self._begin(step.time_s - STEP_S)
        if self.control.mode == SEARCHING:
            super().search(step)

    def fuse(self, aid: inner.Aid, timed: inner.Timed) -> bool:
        control = self.control
        if control.mode == SEARCHING:
            self._begin(timed.time_s - 0.05)  # before a GNSS stamp, less its receiver's clock error
        if aid is not self.door:
            self._meet_gnss()
            return super().fuse(aid, timed)
        if control.mode == SEARCHING:
            self._update(timed.time_s)
        if control.mode == SEARCHING:
            return False
        control.reach(timed.time_s)
        return True

    def fuse_epoch(self, epochs: "EpochFuser", timed: inner.Timed) -> "Generator[None, None, bool]":
        if self.control.mode == SEARCHING:
            self._begin(timed.time_s - 0.05)
        self._meet_gnss()
        return super().fuse_epoch(epochs, timed)

    def _meet_gnss(self) -> None:
        self._awaits_gnss = False
        if self.control.mode == PRESUMED and self._is_handing_over():  # the aids have confirmed the pose
            self.control.confirm_pose()

    def _is_handing_over(self) -> bool:
        return any(self.ins.time_s < view._held_s + _HAND_OVER_S for _, view in self._views)

    def advance(self, step: "Step") -> None:
        jump_s = step.time_s - self.ins.time_s
        if jump_s > _PACED_S and self.control.mode == PRESUMED:  # the clock was set; no time has passed
            for _, view in self._views:
                view._held_s += jump_s
        super().advance(step)
        self._turns_rad.pop()
        self._turns_rad.insert(0, self._yaw_radps() * STEP_S)

    def _yaw_radps(self) -> float:
        ins, aligner = self.ins, self.control.aligner
        attitude = aligner.level_from_body if aligner else ins.motion.ned_from_body
        return dot(attitude[2], ins.rate_body_radps)

    def turn_since_rad(self, age_s: float) -> float:
        """How far the vehicle has turned. It is asked within a step, before that is in `_turns_rad`."""
        steps = (age_s - self.ins.values[self.ins.layout.imu_delay]) * STEPS_PER_S
        turn_rad = self._yaw_radps() * STEP_S * min(steps, 1.0)
        for past, each_rad in enumerate(self._turns_rad):
            if steps <= past + 1:
                break
            turn_rad += each_rad * min(steps - past - 1, 1.0)
        return turn_rad

    def _update(self, until_s: float) -> None:
        ins, control, waiting = self.ins, self.control, self._waiting
        while waiting and waiting[0][0] <= until_s + 0.011:
            time_s, record, aid, view = waiting.pop(0)
            if control.mode == SEARCHING:
                if aid.gives_position and until_s - time_s < LONGEST_AGE_S:
                    self._call(view, time_s, aid.update, record)
            elif ins.time_s - time_s > LONGEST_AGE_S:
                if aid.gives_position or control.is_paced_by_imu():  # else there was no row to fuse it in
                    ins.journal.count("records of " + aid.name + " too late to use")
            else:
                if aid.gives_position:
                    control.expose(_LOST_HEADING_RAD)
                self._call(view, time_s, aid.update, record)

    def run_aids(self) -> None:
        ins = self.ins
        ins.apply_correction()
        self._update(ins.time_s)
        for aid, view in self._views:
            self._call(view, ins.time_s, aid.cycle)
        if self.control.aligner:
            self._align_by_heading()
        if self.control.aligner and not ins.has_gnss():
            self._align_by_motion()

    def offer_heading(self, heading_rad: float, sigma_rad: float, line: "Vector", time_s: float) -> None:
        self.heading = heading_rad, sigma_rad, line, time_s

    def _align_by_heading(self) -> None:
        ins, control, aligner = self.ins, self.control, self.control.aligner
        if not (self.heading and aligner and aligner.levelled_s > _LEVELLED_S):
            return
        (heading_rad, sigma_rad, line, time_s), self.heading = self.heading, None
        if ins.time_s - time_s > _OFFERED_S or control.imu_role == WRONG_AXES:
            return
        north, east, _ = rotate(aligner.level_from_body, rotate_back(ins.vehicle_from_body, line))
        turn_rad = heading_rad + self.turn_since_rad(ins.time_s - time_s) - math.atan2(east, north)
        attitude = multiply(from_euler(0.0, 0.0, turn_rad), aligner.level_from_body)
        tilt_rad = _LEVELLED_AT_REST_RAD if aligner.has_rested else _LEVELLED_MOVING_RAD
        self._align(Alignment(attitude, tilt_rad, sigma_rad))
        self._headed_s = ins.time_s

    def _align(self, alignment: Alignment) -> None:
        """Before GNSS it is like a stored pose: the clock may yet be set, and GNSS may show it wrong."""
        self.control.align(alignment, PRESUMED if self._awaits_gnss else ALIGNED)
        if self._awaits_gnss:
            self.ins.tell("Aligned.")

    def _align_by_motion(self) -> None:
        """As from GNSS: by the velocity if the aids give a sure one, and else by the way gone."""
        ins, control, aligner = self.ins, self.control, self.control.aligner
        if not (aligner and any(ins.time_s < view._held_s for _, view in self._views)):
            return
        (before, before_s), self._way = self._way, (ins.motion.place, ins.time_s)
        direction, is_car = self.odometer.direction() if self.odometer else 0, control.imu_role == IN_A_CAR
        found = aligner.add_velocity(
            ins.motion.velocity_ned_mps, ins.level_sigma(VELOCITY), is_car, direction
        )
        if not found and is_car and 0.0 < ins.time_s - before_s < _PACED_S:
            gone_m = offset_ned(before, ins.motion.place)
            found = aligner.add_way(gone_m, ins.time_s - before_s, ins.level_sigma(POSITION), direction)
        if found:
            self._align(found)

    def solution(self) -> "Solution":
        found, ins = super().solution(), self.ins
        for _, view in self._views:
            view._complete(found)
        if self._slew and ins.is_aligned and not ins.ekf.observer:  # the smoother leaves no jumps
            self._slew.apply(found, ins, self._is_handing_over())
        if found.attitude_sigma_deg and self._headed_s != LONG_AGO_S:
            roll_deg, pitch_deg, _ = found.attitude_sigma_deg
            found.attitude_sigma_deg = roll_deg, pitch_deg, self._vehicle_heading_sigma_deg()
        return found

    def _vehicle_heading_sigma_deg(self) -> float:
        """A measured heading is the vehicle's, and may be far surer than the IMU's own."""
        ins = self.ins
        if self._heading_sigma[0] != ins.corrections:
            row, view = ins.new_row(), self._views[0][1]
            view._open(ins.time_s)
            view._add_heading(row, 1.0, FORWARD)
            variance_deg2 = abs(ins.ekf.expect(row)[1]) + ins.unseen.heading_rad2 * (180 / math.pi) ** 2
            self._heading_sigma = ins.corrections, math.sqrt(variance_deg2)
        return self._heading_sigma[1]


def _check(aids: "Sequence[Aid]", priors: "Section") -> None:
    names = list(_TAKEN_NAMES)
    for aid in aids:
        if not isinstance(aid, Aid):
            raise TypeError(f"aids must be instances of wayfix.aiding.Aid, not {aid}")
        if not aid.name or "." in aid.name or aid.name in names:
            raise ValueError(f"an aid needs a name of its own, without a full stop, not '{aid.name}'")
        names.append(aid.name)
        if aid.name in priors:
            check_section(aid.name, priors[aid.name])
