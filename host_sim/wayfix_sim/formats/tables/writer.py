"""Writes IMU samples, wheel speeds and fixes as the CSV that wayfix reads."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from wayfix.geodesy.timescales import to_week
from wayfix_sim.formats.atomic import atomic_text
from wayfix_sim.formats.source import Kind, Timed

_FIX_AS_NAMED = (
    "height_m",
    "accuracy_h_m",
    "accuracy_v_m",
    "velocity_north_mps",
    "velocity_east_mps",
    "velocity_down_mps",
    "accuracy_mps",
    "geoid_height_m",
    "satellites",
    "status",
)
# Each kind's columns with their decimals, and a record's values for them.
_TABLES: dict[Kind, tuple[dict[str, int], Callable[[Any], Iterable[float | None]]]] = {
    Kind.IMU: (
        {f"accel_{axis}_mps2": 6 for axis in "xyz"} | {f"gyro_{axis}_radps": 8 for axis in "xyz"},
        lambda sample: (*sample.accel_mps2, *sample.gyro_radps),
    ),
    Kind.WHEEL: ({"speed_mps": 4}, lambda sample: (sample.speed_mps,)),
    Kind.FIXES: (
        {"lat_deg": 9, "lon_deg": 9} | dict.fromkeys(_FIX_AS_NAMED, 4) | {"satellites": 0},
        lambda fix: (fix.latitude_deg, fix.longitude_deg, *(getattr(fix, name) for name in _FIX_AS_NAMED)),
    ),
    Kind.HEADING: (
        {"heading_deg": 5, "sigma_heading_deg": 5, "pitch_deg": 4, "baseline_m": 4},
        lambda each: (each.heading_deg, each.accuracy_deg, each.pitch_deg, each.baseline_m),
    ),
    Kind.BAROMETER: ({"pressure_pa": 3}, lambda sample: (sample.pressure_pa,)),
}
_SCANS = {Kind.RSSI: ("rssi_dbm", "rssi_dbm", 1), Kind.RANGES: ("ranges_m", "range_m", 4)}


def text_cell(text: str) -> str:
    """Quoted where CSV needs it, and kept from being a spreadsheet's formula."""
    text = "'" + text if text.startswith(("=", "+", "-", "@")) else text
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;"\r\n') else text


def write_records(path: Path, kind: Kind, records: Iterable[Timed]) -> int:
    """Returns the number of rows. A value that was not measured is left empty."""
    if kind in _SCANS:
        attribute, column, decimals = _SCANS[kind]
        pairs = ((each.time_s, pair) for each in records for pair in getattr(each, attribute))
        rows = ((time_s, text_cell(name), value) for time_s, (name, value) in pairs)
        return write_table(path, {"beacon": 0, column: decimals}, rows, 6)
    columns, values_of = _TABLES[kind]
    return write_table(path, columns, ((record.time_s, *values_of(record)) for record in records), 6)


def write_places(path: Path, places: Iterable[list[Any]]) -> None:
    """Of beacons, each as the rig's `[beacons] places` has it."""
    with atomic_text(path) as out:
        out.write("beacon,lat_deg,lon_deg,height_m\n")
        for name, latitude_deg, longitude_deg, height_m in places:
            out.write(f"{text_cell(name)},{latitude_deg:.9f},{longitude_deg:.9f},{height_m:.3f}\n")


def write_table(
    path: Path, columns: dict[str, int], rows: Iterable[Iterable[Any]], time_decimals: int
) -> int:
    """`columns` gives each name its decimals. Each row starts with its GPS time."""
    count, layouts = 0, [f".{decimals}f" for decimals in columns.values()]
    with atomic_text(path) as out:
        out.write(",".join(["gps_week", "gps_tow_s", *columns]) + "\n")
        for time_s, *values in rows:
            week, tow_s = to_week(round(time_s, time_decimals))
            pairs = zip(values, layouts, strict=True)
            cells = [
                "" if value is None else value if isinstance(value, str) else format(value, layout)
                for value, layout in pairs
            ]
            out.write(f"{week},{tow_s:.{time_decimals}f},{','.join(cells)}\n")
            count += 1
    return count
