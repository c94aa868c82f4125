"""Tables of the further aids: beacons' readings and places, headings, pressures and known poses."""

import re
import statistics
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

from wayfix.aid_records import BeaconRanges, Heading, KnownPose, Pressure, SignalStrengths
from wayfix.aid_settings import beacon_key
from wayfix_sim.errors import InputError
from wayfix_sim.formats.file_names import is_named_known
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.tables.columns import READY_TIME, squash
from wayfix_sim.formats.tables.fixes import holds_fixes, place_cell, stated
from wayfix_sim.formats.tables.numbers import EmptyValueError, parse_number
from wayfix_sim.formats.tables.series import series
from wayfix_sim.formats.tables.table import Row, Table
from wayfix_sim.formats.tables.time_columns import time_cell

Scan = TypeVar("Scan", SignalStrengths, BeaconRanges)
BeaconPlace = list[Any]  # as the rig's `[beacons] places` has it

_PLAIN_NAMES = ("id", "name", "label")  # too common to mark a table, but they serve in one of beacons
_KEPT_AS_TEXT = re.compile(r"""^(?:'|="(.*)"$)""")  # a spreadsheet's two ways
_OPEN_INSTANTS = 256
_PASCALS_PER_UNIT = (1.0, 100.0, 1000.0)  # Pa, hPa and kPa cannot be mistaken for each other on Earth
_AIR_PA = 3e4, 1.15e5


def _is_timed(table: Table) -> bool:
    return any(column.is_time or name == READY_TIME for name, column in table.columns.items())


def _name_position(table: Table) -> int | None:
    if table.has("beacon"):
        return table.columns["beacon"].position
    return next((at for at, name in enumerate(table.names) if squash(name[:80]) in _PLAIN_NAMES), None)


def _name_cell(table: Table) -> Callable[[Row], str]:
    position = _name_position(table)
    assert position is not None

    def read(row: Row) -> str:
        cell = row[position]
        name = (
            f"{cell:.0f}" if isinstance(cell, float) else _KEPT_AS_TEXT.sub(r"\1", str(cell).strip()).strip()
        )
        if name in ("", "nan"):
            raise EmptyValueError
        return name

    return read


def holds_places(table: Table) -> bool:
    is_of_beacons = table.has("beacon") or any(
        word in table.path.name.lower() for word in ("beacon", "anchor")
    )
    return is_of_beacons and holds_fixes(table) and _name_position(table) is not None and not _is_timed(table)


def beacon_places(table: Table, reading: Reading) -> list[BeaconPlace]:
    """A beacon left out would go unnoticed, so every row must be whole."""
    name, place, at_1m = _name_cell(table), place_cell(table, reading), table.optional_cell("rssi_at_1m")

    def make(row: Row) -> BeaconPlace:
        beacon = name(row)
        try:
            entry: BeaconPlace = [beacon, *place(row)]
        except (ValueError, IndexError) as error:
            if beacon.startswith(("#", "%", "```")):
                raise EmptyValueError from None
            cause = (
                "its row is too short" if isinstance(error, IndexError) else str(error) or "a cell is empty"
            )
            raise InputError(table.path, f"beacon {beacon[:40]!r} has no place: {cause}") from None
        if entry[3] is None:
            raise InputError(
                table.path, f"beacon {beacon[:40]!r} has no height; give height_m, above the ellipsoid"
            )
        return entry if (dbm := at_1m(row)) is None else [*entry, dbm]

    places: dict[str, BeaconPlace] = {}
    for entry in table.convert(make, reading):
        if places.setdefault(beacon_key(entry[0]), entry)[1:] != entry[1:]:
            raise InputError(table.path, f"beacon {entry[0][:40]!r} is given twice, at different places")
    if not places:
        raise table.refuse("it lists no beacon")
    return list(places.values())


def _scans(table: Table, reading: Reading, quantity: str, kind: type[Scan]) -> Iterator[Scan]:
    """Rows of one instant become one record, even with others between them."""
    time_s, name, value = time_cell(table, reading), _name_cell(table), table.cell(quantity)
    waiting: dict[float, list[tuple[str, float]]] = {}
    for at_s, pair in table.convert(lambda row: (time_s(row), (name(row), value(row))), reading):
        readings = waiting.setdefault(at_s, [])
        if pair not in readings[-50:]:
            readings.append(pair)
        if len(waiting) > _OPEN_INSTANTS:
            oldest_s = next(iter(waiting))
            yield kind(oldest_s, waiting.pop(oldest_s))
    yield from (kind(at_s, readings) for at_s, readings in waiting.items())


def holds_strengths(table: Table) -> bool:
    return table.has("rssi") and _name_position(table) is not None and _is_timed(table)


def signal_strengths(table: Table, reading: Reading) -> Iterator[SignalStrengths]:
    return _scans(table, reading, "rssi", SignalStrengths)


def holds_ranges(table: Table) -> bool:
    return table.has("range", "beacon") and _is_timed(table)


def beacon_ranges(table: Table, reading: Reading) -> Iterator[BeaconRanges]:
    return _scans(table, reading, "range", BeaconRanges)


def holds_headings(table: Table) -> bool:
    """Beside a position, a speed or a roll, a plain `heading` is a course, or some other filter's output."""
    if table.has("antenna_heading"):
        return True
    others = ("latitude", "ecef_x", "speed", "wheel_speed", "roll", "accel_x", "gyro_z")
    if not table.has("heading") or table.dialect.is_phones or any(map(table.has, others)):
        return False
    return table.columns["heading"].is_mapped or not squash(table.columns["heading"].name).startswith("yaw")


def headings(table: Table, reading: Reading) -> Iterator[Heading]:
    time_s = time_cell(table, reading)
    heading = table.cell("antenna_heading" if table.has("antenna_heading") else "heading")
    sigma, pitch, length = map(table.optional_cell, ("sigma_heading", "pitch", "baseline"))
    return table.convert(
        lambda row: Heading(time_s(row), heading(row), stated(sigma(row)), pitch(row), stated(length(row))),
        reading,
    )


def holds_pressures(table: Table) -> bool:
    return table.has("pressure") and _is_timed(table)


def pascals_per_unit(table: Table) -> float | None:
    """None unless the first rows are of air. Without a unit, they tell Pa, hPa and kPa apart."""
    column, values = table.columns["pressure"], []
    for row in table.first_rows:
        with suppress(ValueError, IndexError):
            values.append(parse_number(row[column.position], table.decimal_mark))
    usual = statistics.median(values or [0.0])
    factors = _PASCALS_PER_UNIT if column.factor is None else (column.factor,)
    return next((each for each in factors if _AIR_PA[0] <= usual * each <= _AIR_PA[1]), None)


def pressures(table: Table, reading: Reading) -> Iterator[Pressure]:
    factor = pascals_per_unit(table)
    if factor is None:
        name = table.columns["pressure"].name
        raise table.refuse(f"column {name!r} holds no air pressures; check its unit, as in pressure_hpa")
    return series(table, reading, Pressure, {"pressure": factor})


def holds_known_poses(table: Table) -> bool:
    return holds_fixes(table) and is_named_known(table.path)


def known_poses(table: Table, reading: Reading) -> Iterator[KnownPose]:
    time_s, place = time_cell(table, reading), place_cell(table, reading)
    rest = [table.optional_cell(name) for name in ("heading", "accuracy_h", "accuracy_v", "sigma_heading")]
    return table.convert(
        lambda row: KnownPose(time_s(row), *place(row), *(cell(row) for cell in rest)), reading
    )
