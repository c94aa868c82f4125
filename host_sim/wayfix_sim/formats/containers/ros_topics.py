"""A ROS topic as a table: which fields of each type of message are taken, and what the topic can serve as."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any

from wayfix.records import Fix
from wayfix.wire.stream import StreamDecoder
from wayfix_sim.formats.clocks import from_unix_or_boot, is_dated
from wayfix_sim.formats.containers.ros_storage import SENTENCE
from wayfix_sim.formats.containers.spool import Spool
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.tables.columns import READY_TIME, Column, ColumnRule, find_columns
from wayfix_sim.formats.tables.dialects import FORWARD_LEFT_UP, ROS_FIX, ROS_IMU, Dialect
from wayfix_sim.formats.tables.table import Row, RowTable, Table

_IMU, _FIX = "sensor_msgs/msg/Imu", "sensor_msgs/msg/NavSatFix"
_TWISTS = {  # where the twist is, and its covariance
    "geometry_msgs/msg/TwistStamped": ("twist", None),
    "geometry_msgs/msg/TwistWithCovarianceStamped": ("twist.twist", "twist.covariance"),
    "nav_msgs/msg/Odometry": ("twist.twist", "twist.covariance"),
}
_PRESSURE = "sensor_msgs/msg/FluidPressure"
STANDARD_TYPES = (_IMU, _FIX, _PRESSURE, SENTENCE, *_TWISTS)
_RECEIVERS_WORDS = re.compile(r"gps|gnss|fix|navsat|ublox|nmea", re.IGNORECASE)
_COMMANDS = re.compile(r"cmd|command|setpoint|target", re.IGNORECASE)
_FIX_ATTRIBUTES = (
    "latitude_deg longitude_deg height_m accuracy_h_m accuracy_v_m "
    "velocity_north_mps velocity_east_mps velocity_down_mps accuracy_mps"
)
_MOVING_MPS = 1.0
_SIDEWAYS = 0.2  # of the speed. A car slips less, so such a velocity is not on the vehicle's axes


def _getter(field: str) -> Callable[[Any], float]:
    """`wheels[2].speed` is an element of an array."""
    before, index, after = re.fullmatch(r"(.*?)(?:\[(\d+)\]\.?(.*))?", field).groups()  # type: ignore[union-attr]
    if index is None:
        return attrgetter(field)
    array, rest = attrgetter(before), _getter(after) if after else float
    return lambda message: rest(array(message)[int(index)])


class Topic:
    """`fields` are read from each message, and `rules` say what they are."""

    def __init__(self, name: str, fields: Sequence[str], rules: Sequence[ColumnRule]) -> None:
        self.name, self.frame = name, ""
        self.unreadable = self.unstamped = 0
        self.spool = Spool(1 + len(fields))
        self._fields, self._rules = list(fields), rules
        self._getters = [_getter(re.sub(r"(?<=covariance)(\d+)$", r"[\1]", field)) for field in fields]

    def take(self, message: Any, recorded_ns: int) -> None:
        """Raises AttributeError, IndexError, TypeError or ValueError for a field that is no number."""
        self.spool.append([self._time_s(message, recorded_ns), *(get(message) for get in self._getters)])

    def finish(self) -> None:
        pass

    def table(self, path: Path, rules: Sequence[ColumnRule] = ()) -> Table:
        names = ["stamp", *self._fields]
        columns = find_columns(["", *self._fields], [*rules, *self._rules])
        if not any(column.is_mapped and column.is_time for column in columns.values()):
            columns[READY_TIME] = Column(READY_TIME, 1.0, "stamp", 0)
        return RowTable(
            path=path,
            place=f"topic {self.name}",
            names=names,
            columns=columns,
            first_rows=self.spool.first_rows(),
            dialect=Dialect(imu_axes=FORWARD_LEFT_UP),
            rows=self._rows,
            row_count=self.spool.count,
        )

    def _rows(self, reading: Reading) -> Iterator[Row]:
        reading.count("unreadable messages skipped", times=self.unreadable)
        reading.count("messages without a stamp, given their time of recording", times=self.unstamped)
        yield from self.spool.rows(reading)

    def _time_s(self, message: Any, recorded_ns: int) -> float:
        header = getattr(message, "header", None)
        if header is not None:
            self.frame = header.frame_id
            if stamp_s := header.stamp.sec + header.stamp.nanosec * 1e-9:
                return from_unix_or_boot(stamp_s)
        self.unstamped += 1
        return from_unix_or_boot(recorded_ns * 1e-9)


class Standard(Topic):
    def __init__(self, name: str, role: str, fields: dict[str, str]) -> None:
        super().__init__(name, list(fields.values()), [ColumnRule(*pair) for pair in fields.items()])
        self.role = role


class Twist(Topic):
    """A wheel's speed along x, or a receiver's velocity to the east, north and up."""

    def __init__(self, name: str, twist: str, covariance: str | None) -> None:
        super().__init__(name, [*(f"linear.{axis}" for axis in "xyz"), "sigma"], [])
        self._linear = attrgetter(twist + ".linear")
        self._covariance = attrgetter(covariance) if covariance else lambda _: [0.0]
        self._moving = self._sideways = self._off_axis = 0

    def take(self, message: Any, recorded_ns: int) -> None:
        linear, variance = self._linear(message), self._covariance(message)[0]
        sigma_mps = math.sqrt(variance) if variance > 0 else math.nan
        # A receiver's driver writes zero for a vertical velocity that it does not have.
        self.spool.append(
            [self._time_s(message, recorded_ns), linear.x, linear.y, linear.z or math.nan, sigma_mps]
        )
        self._off_axis += linear.y != 0
        if (speed_mps := math.hypot(linear.x, linear.y)) > _MOVING_MPS:
            self._moving += 1
            self._sideways += abs(linear.y) > _SIDEWAYS * speed_mps

    def role_beside(self, fix_frames: set[str]) -> str | None:
        if _COMMANDS.search(self.name):
            return None
        is_named = bool(_RECEIVERS_WORDS.search(self.name)) or self.frame in fix_frames - {"", "base_link"}
        is_on_earths_axes = self._sideways > self._moving / 4
        return "velocity" if is_on_earths_axes or (is_named and self._off_axis) else "wheel"

    def table_as(self, role: str, path: Path) -> Table:
        keys = ["wheel_speed_mps"]
        if role == "velocity":
            keys = ["velocity_east_mps", "velocity_north_mps", "velocity_up_mps", "accuracy_mps"]
        return self.table(path, [ColumnRule(*pair) for pair in zip(keys, self._fields, strict=False)])


class Sentences(Topic):
    """NMEA has the time of each fix in it, so the stamps give no more than the date."""

    def __init__(self, name: str) -> None:
        super().__init__(name, _FIX_ATTRIBUTES.split(), [])
        self._decoder: StreamDecoder | None = None

    def take(self, message: Any, recorded_ns: int) -> None:
        if self._decoder is None:
            times_s = self._time_s(message, recorded_ns), from_unix_or_boot(recorded_ns * 1e-9)
            self._decoder, self.unstamped = StreamDecoder(next(filter(is_dated, times_s), None)), 0
        self._keep(self._decoder.feed(message.sentence.strip().encode() + b"\r\n"))

    def finish(self) -> None:
        if self._decoder:
            self._keep(self._decoder.finish())

    def _keep(self, records: Sequence[object]) -> None:
        for fix in records:
            if isinstance(fix, Fix):
                values = (get(fix) for get in self._getters)
                self.spool.append([fix.time_s, *(math.nan if value is None else value for value in values)])


def standard_topic(name: str, message_type: str) -> Topic:
    if message_type in _TWISTS:
        return Twist(name, *_TWISTS[message_type])
    if message_type in (_IMU, _FIX):
        return Standard(name, *(("imu", ROS_IMU) if message_type == _IMU else ("fixes", ROS_FIX)))
    if message_type == _PRESSURE:
        return Standard(name, "barometer", {"pressure_pa": "fluid_pressure"})
    return Sentences(name)
