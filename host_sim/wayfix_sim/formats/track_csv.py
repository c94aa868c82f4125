"""The track CSV, written and read back. Later releases may add columns at the end, and never move one."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TextIO

from wayfix.geodesy.timescales import to_week
from wayfix.records import Solution
from wayfix_sim.formats.exports.frames import Frame, Pose
from wayfix_sim.formats.source import Reading, Vector
from wayfix_sim.formats.tables.fixes import place_cell
from wayfix_sim.formats.tables.numbers import EmptyValueError
from wayfix_sim.formats.tables.table import Table
from wayfix_sim.formats.tables.time_columns import time_cell

HEADER = (
    "gps_week,gps_tow_s,lat_deg,lon_deg,height_m,status,bound_h_m,satellites,"
    "velocity_north_mps,velocity_east_mps,velocity_down_mps,roll_deg,pitch_deg,heading_deg,"
    "sigma_north_m,sigma_east_m,sigma_down_m,"
    "sigma_velocity_north_mps,sigma_velocity_east_mps,sigma_velocity_down_mps,"
    "sigma_roll_deg,sigma_pitch_deg,sigma_heading_deg,zenith_delay_m,precipitable_water_mm,"
    "bound_v_m,faults,covariance_north_east_m2,"
    "turn_rate_forward_dps,turn_rate_right_dps,turn_rate_down_dps,"
    "acceleration_forward_mps2,acceleration_right_mps2,acceleration_down_mps2,fixed_ambiguities"
)
_FRAME_HEADER = ",x_m,y_m,z_m,qx,qy,qz,qw"


_POSITION = "%d,%.6f,%.10f,%.10f,%.4f,%s,%.4f,%d"
_TRIPLE, _LEVEL, _SINGLE = ",%.4f,%.4f,%.4f", ",%.4f,%.4f,", ",%.4f"
_ALIGNED = _POSITION + _TRIPLE * 5 + ",,,%.4f,%s,%.8f" + _TRIPLE * 2 + ","


def column_names(frame: Frame | None) -> list[str]:
    return (HEADER + _FRAME_HEADER * bool(frame)).split(",")


def _pose_cells(pose: Pose) -> str:
    quaternion = pose.quaternion
    return _TRIPLE % pose.position_m + (
        "".join(f",{part:.8f}" for part in quaternion) if quaternion else ",,,,"
    )


def write_track_csv(stream: TextIO, track: Iterable[Solution], frame: Frame | None = None) -> None:
    stream.write(",".join(column_names(frame)) + "\n")
    for row in track:
        line = _aligned_line(row) or _line(row)
        stream.write(line + (_pose_cells(frame.pose(row)) if frame else "") + "\n")


def _head(row: Solution) -> tuple[object, ...]:
    week, tow_s = to_week(row.time_s)
    if tow_s > 604799.9999994:  # it would print as 604800
        week, tow_s = week + 1, 0.0
    return (
        week,
        tow_s,
        row.latitude_deg,
        row.longitude_deg,
        row.height_m,
        row.status,
        row.bound_h_m,
        row.satellites,
    )


def _aligned_line(row: Any) -> str:
    """The usual row of a drive, in one step. Empty for any other."""
    if (
        not row.turn_rate_dps
        or row.zenith_delay_m is not None
        or row.water_mm is not None
        or row.fixed_ambiguities is not None
    ):
        return ""
    try:
        return _ALIGNED % (
            *_head(row), *row.velocity_ned_mps, *row.attitude_deg, *row.position_sigma_ned_m,
            *row.velocity_sigma_ned_mps, *row.attitude_sigma_deg, row.bound_v_m, row.faults,
            row.covariance_north_east_m2, *row.turn_rate_dps, *row.acceleration_mps2,
        )  # fmt: skip
    except TypeError:  # a value is missing
        return ""


def _line(row: Solution) -> str:
    sigmas = row.position_sigma_ned_m, row.velocity_sigma_ned_mps, row.attitude_sigma_deg
    cells = [
        ",,," if each is None else _TRIPLE % tuple(each)
        for each in (row.velocity_ned_mps, row.attitude_deg, *sigmas)
    ]
    if row.level_deg and not row.attitude_deg:
        cells[1] = _LEVEL % tuple(row.level_deg)
    line = _POSITION % _head(row) + "".join(cells)
    for single in (row.zenith_delay_m, row.water_mm, row.bound_v_m):
        line += "," if single is None else _SINGLE % single
    shared_m2 = row.covariance_north_east_m2
    line += f",{row.faults}," + ("" if shared_m2 is None else f"{shared_m2:.8f}")
    for each in (row.turn_rate_dps, row.acceleration_mps2):
        line += ",,," if each is None else _TRIPLE % tuple(each)
    return line + ("," if row.fixed_ambiguities is None else f",{row.fixed_ambiguities}")


def holds_track(table: Table) -> bool:
    return table.has("latitude", "longitude", "height", "bound_h")


def _vector_cell(table: Table, *quantities: str) -> Callable[[list[str]], Vector | None]:
    cells = [table.optional_cell(quantity) for quantity in quantities]

    def read(row: list[str]) -> Vector | None:
        x, y, z = (cell(row) for cell in cells)
        return None if x is None or y is None or z is None else (x, y, z)

    return read


def solutions(table: Table, reading: Reading) -> Iterator[Solution]:
    time_s, place = time_cell(table, reading), place_cell(table, reading)
    bound, satellites = table.optional_cell("bound_h"), table.optional_cell("satellites")
    bound_v = table.optional_cell("bound_v")
    status, faults = table.text_cell("status"), table.text_cell("faults")
    position_sigma = _vector_cell(table, "sigma_north", "sigma_east", "accuracy_v")
    velocity, velocity_sigma, attitude, attitude_sigma = [
        _vector_cell(table, *(prefix + name for name in names))
        for names in (("velocity_north", "velocity_east", "velocity_down"), ("roll", "pitch", "heading"))
        for prefix in ("", "sigma_")
    ]

    shared = table.optional_cell("covariance_north_east")
    turn_rate, acceleration = (
        _vector_cell(table, *(f"{name}_{axis}" for axis in ("forward", "right", "down")))
        for name in ("turn_rate", "acceleration")
    )
    fixed = table.optional_cell("fixed_ambiguities")
    zenith_delay, water = table.optional_cell("zenith_delay"), table.optional_cell("precipitable_water")
    roll, pitch = table.optional_cell("roll"), table.optional_cell("pitch")

    def level(row: list[str]) -> tuple[float, float] | None:
        roll_deg, pitch_deg = roll(row), pitch(row)
        return None if roll_deg is None or pitch_deg is None or attitude(row) else (roll_deg, pitch_deg)

    def make(row: list[str]) -> Solution:
        (latitude_deg, longitude_deg, height_m), bound_m = place(row), bound(row)
        if height_m is None:
            raise EmptyValueError
        return Solution(
            time_s(row),
            latitude_deg,
            longitude_deg,
            height_m,
            status(row),
            math.nan if bound_m is None else bound_m,
            int(satellites(row) or 0),
            position_sigma(row) or (math.nan, math.nan, math.nan),
            velocity(row),
            velocity_sigma(row),
            attitude(row),
            attitude_sigma(row),
            zenith_delay_m=zenith_delay(row),
            water_mm=water(row),
            bound_v_m=bound_v(row),
            faults=faults(row),
            level_deg=level(row),
            covariance_north_east_m2=shared(row),
            turn_rate_dps=turn_rate(row),
            acceleration_mps2=acceleration(row),
            fixed_ambiguities=None if (count := fixed(row)) is None else int(count),
        )

    return table.convert(make, reading)
