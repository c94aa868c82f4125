"""The public way to give the filter another kind of measurement. See docs/own-aids.md.

An aid sees the filter only through `Filter` and its own `State`s, so it outlasts changes inside `fusion`.
"""

import math

from wayfix.exact import degrees, radians
from wayfix.fusion.aid import Rows
from wayfix.fusion.clock import LONG_AGO_S
from wayfix.fusion.control import KEEP_ALL, SEARCHING
from wayfix.fusion.states import ATTITUDE, HEADING, POSITION, VELOCITY, Block
from wayfix.geodesy.earth import displace, is_on_earth, offset_ned
from wayfix.geodesy.rotations import ZERO, add, cross, dot, rotate, rotate_back, scale, subtract
from wayfix.outliers import Gate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from wayfix.aided import AidedEngine
    from wayfix.fusion.ins import Ins
    from wayfix.geodesy.rotations import Vector
    from wayfix.records import Solution

__all__ = ["Aid", "Filter", "Gate", "State"]

FORWARD = (1.0, 0.0, 0.0)
_DEGREE = math.pi / 180
_NAMED_AFTER_S = 2.0  # fewer rejections than this are strays, and no fault
_SILENT_S = 5.0


def _in_radians(place_deg: "Vector") -> "Vector":
    return radians(place_deg[0]), radians(place_deg[1]), place_deg[2]


class State:
    """A number that the filter estimates for an aid, such as a sensor's bias.

    It starts at `value` with `sigma`, and `walk` is its process noise per root second. With a `label` it
    shows in the summary. With a `shift`, which is how far it moves between drives, the priors keep it.
    """

    def __init__(
        self,
        name: str,
        sigma: float,
        value: float = 0.0,
        walk: float = 0.0,
        label: str = "",
        shift: "float | None" = None,
    ) -> None:
        if not sigma > 0:
            raise ValueError(f"the state {name} needs a sigma above zero")
        self._block = Block(name, 1, sigma, walk, "", shift or 0.0, label, offset=value)
        self._name, self._is_kept = name, shift is not None

    def _block_for(self, aid: str) -> Block:
        self._block.name = aid + "." + self._name
        self._block.prior = self._block.name if self._is_kept else ""
        return self._block

    def _join(self, ins: "Ins") -> None:
        self._ins, self._index = ins, self._block.first

    @property
    def value(self) -> float:
        return self._block.offset + self._ins.values[self._index]

    @property
    def sigma(self) -> float:
        return self._ins.sigma(self._index)

    def restart(self, value: float, sigma: float) -> None:
        """Forget it, and all that ties it to the other states."""
        self._ins.apply_correction()
        self._ins.start(self._index, value - self._block.offset, sigma)

    def widen(self, sigma: float) -> None:
        self._ins.ekf.widen(self._index, sigma * sigma)

    def fade(self, kept: float, sigma: float) -> None:
        """One Gauss-Markov step toward its first value. Call it before the update's first `fuse`."""
        self._ins.values[self._index] *= kept
        self._ins.ekf.fade(self._index, (kept,), (sigma,))


class Aid:
    """One kind of measurement. Subclass it, and give an instance to `Navigator(aids=[...])`."""

    name = ""  # in the summary, the priors and its faults
    takes: "tuple[type, ...]" = ()  # record classes, each with a GPS `time_s`
    states: "Sequence[State]" = ()
    gate = Gate(2.5, 5.0)
    offset_m: "Vector | None" = None  # the sensor, forward, right and down from the IMU; None at the antenna
    delay_s = 0.0  # by which its stamps are late
    gives_position = False  # it may start the filter, and sets the pace of rows when nothing else does
    status = ""  # of the rows that it holds without GNSS

    def accept(self, record: "Any", nav: "Filter") -> "Any":
        """Check, thin or gather records as they arrive. What it returns goes to `update` at its `time_s`."""
        return record

    def update(self, record: "Any", nav: "Filter") -> None:
        """Fuse a record. Before the filter has a position, only an aid that `gives_position` is called."""

    def cycle(self, nav: "Filter") -> None:
        """For constraints. Called twice a second with an IMU, and else with each row."""

    def begin(self, nav: "Filter") -> None:
        """Called once, with the first IMU step or position of a drive, before the filter uses that."""

    def reset(self) -> None:
        """The filter starts afresh, or for the first time. Forget what depended on it."""


class Filter:
    """The filter as one aid sees it: at that aid's sensor, and at the time of the record in hand.

    A place is latitude and longitude in degrees, and ellipsoidal height. What `fuse` finds shows here once
    the aid's call has returned; rows of one call allow for each other.
    """

    def __init__(self, engine: "AidedEngine", aid: Aid) -> None:
        self._engine, self._ins, self._control, self._aid = engine, engine.ins, engine.control, aid
        self._held_s = self._doubted_s = self._tested_s = self._rejected_s = LONG_AGO_S
        self._bounds_m = 0.0, 0.0
        self._open(0.0)

    def _open(self, time_s: float) -> None:
        self._time_s, self._age_s = time_s, self._ins.time_s - time_s
        self._motion: tuple[Vector, Vector, Vector] | None = None
        self._position_rows: list[list[float]] | None = None
        self._used = self._refused = 0
        self._is_corrected = False

    def _close(self) -> None:
        """A call in which most rows were rejected counts against the aid."""
        time_s = self._time_s
        if self._is_corrected:
            self._ins.apply_correction()
        if self._refused > self._used:
            if self._rejected_s == LONG_AGO_S or abs(time_s - self._tested_s) > _SILENT_S:
                self._rejected_s = time_s
            if time_s - self._rejected_s >= _NAMED_AFTER_S:
                self.name_fault(self._aid.name + "-rejected", _NAMED_AFTER_S)
        elif self._used:
            self._rejected_s = LONG_AGO_S
        if self._used or self._refused:
            self._tested_s = time_s

    def _complete(self, row: "Solution") -> None:
        time_s = self._ins.time_s
        if self._aid.status and row.status == "dead-reckoning" and time_s < self._held_s:
            row.status = self._aid.status
        if time_s < self._doubted_s:
            row.bound_h_m += self._bounds_m[0]
            row.bound_v_m = (row.bound_v_m or 0.0) + self._bounds_m[1]

    def _sensor(self) -> "tuple[Vector, Vector, Vector]":
        """Its place in radians, its velocity, and the way to it from the antenna, in NED."""
        if self._motion is None:
            ins, lever_ned_m = self._ins, ZERO
            place, velocity_mps = ins.antenna_at(self._age_s)
            if self._aid.offset_m is not None:
                lever_m = subtract(self._aid.offset_m, ins.settings.antenna.offset_m)
                lever_ned_m = 0.0, 0.0, lever_m[2]
                if ins.is_aligned:
                    attitude = ins.motion.ned_from_body
                    lever_ned_m = self._as_it_was(rotate(attitude, lever_m))
                    swing_mps = cross(rotate(attitude, ins.rate_body_radps), lever_ned_m)
                    velocity_mps = add(velocity_mps, swing_mps)
                place = displace(place, lever_ned_m)
            self._motion = place, velocity_mps, lever_ned_m
        return self._motion

    def _as_it_was(self, fixed_ned: "Vector") -> "Vector":
        """A line fixed in the vehicle, turned back to the record's time."""
        turn_rad = self._engine.turn_since_rad(self._age_s)
        cos, sin = math.cos(turn_rad), math.sin(turn_rad)
        return cos * fixed_ned[0] + sin * fixed_ned[1], cos * fixed_ned[1] - sin * fixed_ned[0], fixed_ned[2]

    @property
    def time_s(self) -> float:
        """GPS time, without the aid's `delay_s`."""
        return self._ins.clock.gps_time_s(self._time_s)

    @property
    def has_position(self) -> bool:
        return self._control.mode != SEARCHING

    @property
    def is_aligned(self) -> bool:
        """Whether there is an attitude, and an IMU carries the estimate."""
        return self._ins.is_aligned

    @property
    def has_gnss(self) -> bool:
        return self.has_position and self._ins.has_gnss()

    @property
    def is_standing(self) -> bool:
        return self._engine.cycle.is_standing

    @property
    def rejected_s(self) -> float:
        """For how long most of this aid's rows have been rejected, up to its last call."""
        return 0.0 if self._rejected_s == LONG_AGO_S else self._tested_s - self._rejected_s

    @property
    def place(self) -> "Vector":
        latitude_rad, longitude_rad, height_m = self._sensor()[0]
        return degrees(latitude_rad), degrees(longitude_rad), height_m

    @property
    def velocity_ned_mps(self) -> "Vector":
        return self._sensor()[1]

    @property
    def position_sigma_ned_m(self) -> "Vector":
        ins = self._ins
        return ins.sigma(POSITION), ins.sigma(POSITION + 1), ins.sigma(POSITION + 2)

    @property
    def velocity_sigma_mps(self) -> float:
        """The larger of north's and east's."""
        return self._ins.level_sigma(VELOCITY)

    def offset_to(self, place: "Vector") -> "Vector":
        """From the sensor to a place nearby: metres north, east and down."""
        return offset_ned(self._sensor()[0], _in_radians(place))

    def to_ned(self, vehicle: "Vector") -> "Vector":
        """From the vehicle's forward, right and down axes. It needs `is_aligned`."""
        ins = self._ins
        return self._as_it_was(rotate(ins.motion.ned_from_body, rotate_back(ins.vehicle_from_body, vehicle)))

    def heading_deg(self, line: "Vector" = FORWARD) -> float:
        """Of a line on the vehicle's axes, clockwise from north. It needs `is_aligned`."""
        north, east, _ = self.to_ned(line)
        return math.degrees(math.atan2(east, north)) % 360

    def _add_position(self, row: "list[float]", slopes: "Vector") -> None:
        ins = self._ins
        if self._position_rows is None:
            self._position_rows = ins.antenna_position_rows(self._age_s)
        _add_rows(row, self._position_rows, slopes)
        if ins.is_aligned and self._aid.offset_m is not None:
            _add_at(row, ATTITUDE, cross(self._sensor()[2], slopes))

    def _add_velocity(self, row: "list[float]", slopes: "Vector") -> None:
        ins = self._ins
        _add_rows(row, ins.antenna_velocity_rows(self._age_s), slopes)
        if ins.is_aligned and self._aid.offset_m is not None:
            swing_mps = cross(rotate(ins.motion.ned_from_body, ins.rate_body_radps), self._sensor()[2])
            _add_at(row, ATTITUDE, cross(swing_mps, slopes))

    def _add_heading(self, row: "list[float]", per_deg: float, line: "Vector") -> None:
        ins, per_rad, (north, east, down) = self._ins, per_deg / _DEGREE, self.to_ned(line)
        tipped = -down / max(north * north + east * east, 0.01)
        per_turn_ned = scale((tipped * north, tipped * east, 1.0), per_rad)
        _add_at(row, ATTITUDE, per_turn_ned)
        per_turn_body = rotate_back(ins.motion.ned_from_body, per_turn_ned)
        row[ins.layout.imu_delay] += dot(per_turn_body, ins.rate_body_radps)
        if ins.layout.has_mount:  # the IMU is turned by these angles in the vehicle
            row[ins.layout.mount_pitch] -= per_turn_body[1]
            row[ins.layout.mount_yaw] -= dot(per_turn_body, ins.vehicle_from_body[2])

    def fuse(
        self,
        innovation: float,
        sigma: float,
        position: "Vector | None" = None,
        velocity: "Vector | None" = None,
        heading: float = 0.0,
        line: "Vector" = FORWARD,
        states: "Sequence[tuple[State, float]]" = (),
        name: str = "",
        gate: "Gate | None" = None,
    ) -> bool:
        """Test and fuse one number: measured less predicted, with its noise. False if it is rejected.

        `position`, `velocity`, `heading` and `states` say how much the prediction grows per metre and per
        m/s north, east and down, per degree of `heading_deg(line)`, and per unit of each own state. A row
        with a `name` of its own is counted under that, and has no part in the aid's faults.
        """
        ins, row = self._ins, self._ins.new_row()
        if position:
            self._add_position(row, position)
        if velocity:
            self._add_velocity(row, velocity)
        if heading:
            self._add_heading(row, heading, line)
        for state, slope in states:
            row[state._index] += slope
        if not (1e-9 < sigma < 1e9 and math.isfinite(innovation + sum(row))):
            ins.journal.count("impossible rows of " + self._aid.name)
            return False
        rows = Rows()
        rows.add(innovation, row, sigma * sigma)
        is_used = self._engine.door.fuse(rows, name or self._aid.name, gate or self._aid.gate)
        self._is_corrected = self._is_corrected or is_used
        if not name:
            self._used, self._refused = self._used + is_used, self._refused + (not is_used)
        return is_used

    def hold(self, span_s: float) -> None:
        """Give rows without GNSS the aid's `status`, for this long."""
        self._held_s = self._time_s + span_s

    def start(self, place: "Vector", sigma_ned_m: "Vector", speed_sigma_mps: float = 5.0) -> None:
        """Put the sensor at a place, whatever the filter believed. The speed's sigma serves a first start."""
        ins, control, at = self._ins, self._control, _in_radians(place)
        if not (is_on_earth(at) and abs(place[1]) <= 360 and 0 < sum(sigma_ned_m) < 1e7):
            ins.journal.count("impossible rows of " + self._aid.name)
            return
        if self.has_position:
            ins.apply_correction()
            control.move_to(displace(at, scale(self._sensor()[2], -1.0)), self._age_s)
        else:
            control.load_priors(self._time_s)
            control.locate(at, self._time_s)
            ins.gnss_time_s = LONG_AGO_S
            self._open(self._time_s)
            ins.motion.move(scale(self._sensor()[2], -1.0))
            for axis, share in enumerate(() if ins.settings.vehicle.static else (1.0, 1.0, 0.1)):
                ins.ekf.reset(VELOCITY + axis, share * speed_sigma_mps)
        for axis in (0, 1, 2):
            ins.ekf.reset(POSITION + axis, sigma_ned_m[axis])
        ins.apply_correction()
        self._rejected_s, self._motion, self._position_rows = LONG_AGO_S, None, None

    def align(self, heading_deg: float, sigma_deg: float, line: "Vector" = FORWARD) -> None:
        """Give an unaligned filter its heading. That takes effect once the IMU is levelled."""
        if not self.is_aligned and math.isfinite(heading_deg) and sigma_deg > 0:
            self._engine.offer_heading(heading_deg * _DEGREE, sigma_deg * _DEGREE, line, self._time_s)

    def forget_heading(self) -> None:
        """The attitude has proved wrong, and so has a heading still waiting in `align`: align again."""
        self._engine.heading = None
        if self.is_aligned:
            self._ins.apply_correction()
            self._control.reset(KEEP_ALL)
            self._rejected_s, self._motion, self._position_rows = LONG_AGO_S, None, None

    def widen_position(self, sigma_m: float) -> None:
        """Trust the horizontal position less."""
        self._control.widen(POSITION, sigma_m, 2)

    def widen_heading(self, sigma_deg: float) -> None:
        """Trust the heading less."""
        self._control.widen(HEADING, sigma_deg * _DEGREE)

    def widen_bound(self, level_m: float, vertical_m: float, span_s: float) -> None:
        """Add to the rows' error bounds for this long, while another answer may be the true one."""
        self._bounds_m, self._doubted_s = (level_m, vertical_m), self._time_s + span_s

    def name_fault(self, fault: str, span_s: float) -> None:
        """In the rows' `faults`, for this long. Blanks in it become hyphens."""
        self._ins.name_fault("-".join(fault.split()), span_s)

    def has_fault(self, fault: str) -> bool:
        """Whether a fault of docs/integrity.md, or of an aid, stands now."""
        return self._ins.faults.has(fault)

    def tell(self, sentence: str) -> None:
        """An event for the summary."""
        self._ins.journal.tell(self._time_s, sentence)

    def count(self, what: str) -> None:
        """One more in the summary's counts, such as "impossible pressures"."""
        self._ins.journal.count(what)


def _add_at(row: "list[float]", first: int, slopes: "Vector") -> None:
    row[first : first + 3] = add((row[first], row[first + 1], row[first + 2]), slopes)


def _add_rows(row: "list[float]", rows: "list[list[float]]", slopes: "Vector") -> None:
    for each, slope in zip(rows, slopes):
        for index, value in enumerate(each if slope else ()):
            if value:
                row[index] += slope * value
