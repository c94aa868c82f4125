"""Positions from a table: a receiver's fixes, a reference, or a track."""

import math
import re
from collections.abc import Callable, Iterator

from wayfix.geodesy.earth import to_geodetic
from wayfix.records import Fix
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.tables.numbers import EmptyValueError
from wayfix_sim.formats.tables.table import Row, Table
from wayfix_sim.formats.tables.time_columns import time_cell

Place = tuple[float, float, float | None]

_HIGHEST_M = 100e3
_STATUSES = ("single", "differential", "float", "fixed", "ppp")
_COUNT, _GEOID_M = re.compile(r"[0-9]{1,3}"), re.compile(r"-?[0-9]{1,3}(\.[0-9]*)?")  # else they are left out


def holds_fixes(table: Table) -> bool:
    return table.has("latitude", "longitude") or table.has("ecef_x", "ecef_y", "ecef_z")


def checked_place(latitude_deg: float, longitude_deg: float, height_m: float | None) -> Place:
    """Raises ValueError for what is no place on Earth."""
    if latitude_deg == longitude_deg == 0:
        raise EmptyValueError  # how loggers write "no fix"
    if not (abs(latitude_deg) <= 90 and -180 <= longitude_deg <= 360):
        raise ValueError(f"{latitude_deg:g}, {longitude_deg:g} is not a latitude and longitude in degrees")
    if not abs(height_m or 0) < _HIGHEST_M:
        raise ValueError(f"{height_m:g} is not a height in metres")
    return latitude_deg, longitude_deg - 360 * (longitude_deg > 180), height_m


def place_from_ecef(x_m: float, y_m: float, z_m: float) -> Place:
    if not 6e6 < math.hypot(x_m, y_m, z_m) < 7e6:
        raise ValueError("the position is not in ECEF metres")
    latitude_rad, longitude_rad, height_m = to_geodetic((x_m, y_m, z_m))
    return math.degrees(latitude_rad), math.degrees(longitude_rad), height_m


def place_cell(table: Table, reading: Reading) -> Callable[[Row], Place]:
    if not table.has("latitude", "longitude"):
        x, y, z = (table.cell(f"ecef_{axis}") for axis in "xyz")
        return lambda row: place_from_ecef(x(row), y(row), z(row))
    latitude, longitude = table.cell("latitude"), table.cell("longitude")
    if table.has("height") or not table.has("altitude"):
        height = table.optional_cell("height")
        return lambda row: checked_place(latitude(row), longitude(row), height(row))
    if not table.has("geoid"):
        name = table.columns["altitude"].name
        reading.notes.append(
            f"{name!r} is taken as ellipsoidal height; if it is above sea level, add geoid_m"
        )
    altitude, geoid = table.optional_cell("altitude"), table.optional_cell("geoid")

    def read(row: Row) -> Place:
        altitude_m = altitude(row)
        height_m = None if altitude_m is None else altitude_m + (geoid(row) or 0.0)
        return checked_place(latitude(row), longitude(row), height_m)

    return read


def _ground_velocity_cell(table: Table, reading: Reading) -> Callable[[Row], tuple[float, float] | None]:
    direction = "course" if table.has("course") else "heading"
    is_polar = not table.has("velocity_north", "velocity_east") and table.has("speed", direction)
    if is_polar and table.columns["speed"].factor is None:
        reading.notes.append("the speed column has no unit and is not used; name it as in speed_mps")
        is_polar = False
    names = ("speed", direction) if is_polar else ("velocity_north", "velocity_east")
    first_cell, second_cell = map(table.optional_cell, names)

    def read(row: Row) -> tuple[float, float] | None:
        first, second = first_cell(row), second_cell(row)
        if is_polar and first == 0:
            return 0.0, 0.0  # at rest a receiver may give no course
        if first is None or second is None:
            return None
        # Phones write -1 for a speed or course that they do not know. Other loggers may count to the west.
        if is_polar and (first < 0 or second == -1 or (second < 0 and table.dialect.is_phones)):
            return None
        if is_polar:
            return first * math.cos(math.radians(second)), first * math.sin(math.radians(second))
        return first, second

    return read


def stated(accuracy: float | None) -> float | None:
    """Loggers write an unknown accuracy as zero or less."""
    return accuracy if accuracy and accuracy > 0 else None


def per_axis(north: float | None, east: float | None) -> float | None:
    return None if north is None or east is None else stated(math.hypot(north, east) / math.sqrt(2))


def fixes(table: Table, reading: Reading) -> Iterator[Fix]:
    time_s, place = time_cell(table, reading), place_cell(table, reading)
    ground_velocity = _ground_velocity_cell(table, reading)
    down, up = map(table.optional_cell, ("velocity_down", "velocity_up"))
    north, east = map(table.optional_cell, ("sigma_north", "sigma_east"))
    horizontal, vertical, speed = map(table.optional_cell, ("accuracy_h", "accuracy_v", "accuracy_speed"))

    status = table.optional_cell("ros_fix_status")
    variances = [table.optional_cell(f"variance_{way}") for way in ("north", "east", "up")]
    quality, satellites, geoid = map(table.text_cell, ("status", "satellites", "geoid"))

    def make(row: Row) -> Fix:
        if (status(row) or 0) < 0:  # NavSatStatus.STATUS_NO_FIX
            raise EmptyValueError
        north_m, east_m, up_m = (math.sqrt(stated(variance(row)) or 0.0) for variance in variances)
        (north_mps, east_mps), up_mps = ground_velocity(row) or (None, None), up(row)
        return Fix(
            time_s(row),
            *place(row),
            stated(horizontal(row)) or per_axis(north(row), east(row)) or per_axis(north_m, east_m),
            stated(vertical(row)) or stated(up_m),
            north_mps,
            east_mps,
            down(row) if up_mps is None else -up_mps,
            stated(speed(row)),
            quality(row) if quality(row) in _STATUSES else None,
            int(satellites(row)) if _COUNT.fullmatch(satellites(row)) else None,
            float(geoid(row)) if _GEOID_M.fullmatch(geoid(row)) else None,
        )

    return table.convert(make, reading)
