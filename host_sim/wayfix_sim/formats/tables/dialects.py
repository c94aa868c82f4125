"""Tables whose column names mean something only together: those of ROS, Sensor Logger and phyphox."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from wayfix.geodesy.timescales import from_unix
from wayfix_sim.errors import InputError
from wayfix_sim.formats.clocks import FIRST_DATE_UNIX_S
from wayfix_sim.formats.tables.columns import ColumnRule, squash
from wayfix_sim.formats.tables.numbers import parse_number
from wayfix_sim.formats.text import Lines

FORWARD_LEFT_UP = "forward,left,up"  # REP 103

# The fields of ROS messages, by the column names of wayfix. Units are those of REP 103 and REP 145.
ROS_IMU = {f"accel_{axis}_mps2": f"linear_acceleration.{axis}" for axis in "xyz"} | {
    f"gyro_{axis}_radps": f"angular_velocity.{axis}" for axis in "xyz"
}
ROS_FIX = {
    "lat_deg": "latitude",
    "lon_deg": "longitude",
    "height_m": "altitude",
    "ros_fix_status": "status.status",
    "variance_east": "position_covariance0",
    "variance_north": "position_covariance4",
    "variance_up": "position_covariance8",
}

_SENSOR_BY_FILE_NAME = (("gyr", "gyro"), ("acc|gravity", "accel"))
_MOST_EVENTS = 10000


@dataclass(frozen=True)
class Dialect:
    rules: list[ColumnRule] = field(default_factory=list)
    imu_axes: str = ""  # where the format prescribes them
    is_phones: bool = False
    starts: list[tuple[float, float]] = field(
        default_factory=list
    )  # a count's readings, with their GPS times


def dialect_of(path: Path, names: Sequence[str]) -> Dialect:
    squashed = {squash(name[:80]) for name in names}
    if any(name.strip().startswith("field.") for name in names):  # `rostopic echo -p`
        rules = _rules(ROS_IMU | ROS_FIX) + [
            ColumnRule("wheel_speed_mps", f"{twist}.linear.x") for twist in ("twist", "twist.twist")
        ]
        return Dialect(rules, FORWARD_LEFT_UP)
    if {"time", "secondselapsed"} <= squashed:
        return Dialect(_sensor_logger_rules(path), is_phones=True)
    if "times" in squashed and (starts := _phyphox_starts(path)):
        return Dialect(_axis_rules(path), is_phones=True, starts=starts)
    return Dialect(_axis_rules(path) if "x" in squashed else [])


def _rules(fields: Mapping[str, str]) -> list[ColumnRule]:
    return [ColumnRule(key, name) for key, name in fields.items()]


def _sensor_of(path: Path) -> str | None:
    return next(
        (sensor for words, sensor in _SENSOR_BY_FILE_NAME if re.search(words, path.name.lower())), None
    )


def _axis_rules(path: Path) -> list[ColumnRule]:
    """Columns called x, y and z are those of the sensor that the file is named for."""
    sensor = _sensor_of(path)
    return _rules({f"{sensor}_{axis}": axis for axis in "xyz"}) if sensor else []


def _sensor_logger_rules(path: Path) -> list[ColumnRule]:
    """By UNITS.md and CROSSPLATFORM.md of github.com/tszheichoi/awesome-sensor-logger."""
    sensor = _sensor_of(path)
    if sensor is None or re.search("watch|headphone|wrist", path.name.lower()):
        return _rules({"height_m": "altitude", "speed_mps": "speed"})
    unit, sign = "radps", 1.0
    if sensor == "accel":
        # Its row has the platform, and whether "Standardise Units & Frames" was on.
        metadata = {squash(cell) for row in _side_file(path.with_name("Metadata.csv")) for cell in row}
        is_apples = "ios" in metadata and "true" not in metadata
        unit, sign = "g" if is_apples and "uncal" in path.name.lower() else "mps2", -1.0 if is_apples else 1.0
    return [ColumnRule(f"{sensor}_{axis}_{unit}", axis, sign) for axis in "xyz"]


def _phyphox_starts(path: Path) -> list[tuple[float, float]]:
    """The experiment's time stands still in a pause, so each START event ties it to Unix time anew."""
    events, starts = path.parent / "meta" / "time.csv", []
    names: list[str] = []
    for row in _side_file(events):
        cells = dict(zip(names, row, strict=False))
        if "experimenttime" in map(squash, row):
            names = list(map(squash, row))
        elif squash(cells.get("event", "")) == "start":
            try:
                texts = (cells.get(name, "").replace(",", ".") for name in ("experimenttime", "systemtime"))
                count_s, unix_s = (parse_number(text, ".") for text in texts)
                if not FIRST_DATE_UNIX_S < unix_s < 10 * FIRST_DATE_UNIX_S:
                    raise ValueError(f"{unix_s:g} is no date")
            except ValueError as error:
                raise InputError(events, f"a START event cannot be read: {error}") from None
            starts.append((count_s, from_unix(unix_s)))
    return sorted(starts)


def _side_file(path: Path) -> list[list[str]]:
    """The rows of a small CSV file in lower case, or none if there is no such file."""
    if not path.is_file():
        return []
    lines = [line.lower() for _, line in islice(Lines(path), _MOST_EVENTS) if line.strip(" ,;\t")]
    separator = max(
        ",;\t|", key=lambda each: max((line.count(each) for line in lines if "time" in line), default=0)
    )
    try:
        return [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=separator) if row]
    except csv.Error as error:
        raise InputError(path, f"cannot be read: {error}") from None
