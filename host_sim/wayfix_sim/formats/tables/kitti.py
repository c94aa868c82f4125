"""The `oxts` folder of KITTI's raw data: `timestamps.txt`, and in `data/` a file of one row for each line."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Self

from wayfix_sim.errors import InputError
from wayfix_sim.formats.log_settings import LogSettings
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.tables.columns import find_columns
from wayfix_sim.formats.tables.dialects import FORWARD_LEFT_UP, Dialect
from wayfix_sim.formats.tables.source import OneTable
from wayfix_sim.formats.tables.table import Row, RowTable
from wayfix_sim.formats.text import Lines, first_line

# In the order of the folder's dataformat.txt. The level axes and the receiver's modes are of no use here.
_HEADER = (
    "time_utc lat_deg lon_deg height_m roll_rad pitch_rad yaw_from_east velocity_north_mps velocity_east_mps "
    "vf vl velocity_up_mps accel_x_mps2 accel_y_mps2 accel_z_mps2 af al au gyro_x_radps gyro_y_radps "
    "gyro_z_radps wf wl wu accuracy_h_m accuracy_mps navstat numsats posmode velmode orimode"
)
_NAMES = _HEADER.split()
_STAMP = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d+\s*")


def _row_file(stamps: Path, index: int) -> Path:
    return stamps.parent / "data" / f"{index:010d}.txt"


def _values(path: Path) -> list[str]:
    return " ".join(line for _, line in islice(Lines(path), 3)).split()


class KittiOxts(OneTable):
    format_name = "KITTI OXTS"

    @classmethod
    def recognise_with(cls, path: Path, head: bytes, settings: LogSettings) -> Self | None:
        first = _row_file(path, 0)
        if (
            not _STAMP.fullmatch(first_line(head))
            or not first.is_file()
            or len(_values(first)) != len(_NAMES) - 1
        ):
            return None

        def rows(reading: Reading) -> Iterator[Row]:
            reading.notes.append("KITTI's times name no zone, and are taken as UTC")
            for number, stamp in Lines(path, reading.advance):
                if stamp.strip():
                    values = _values(_row_file(path, number - 1))
                    if len(values) != len(_NAMES) - 1:
                        raise InputError(_row_file(path, number - 1), f"has {len(values)} values, not 30")
                    yield [stamp, *values]

        table = RowTable(
            path=path,
            place=None,
            names=_NAMES,
            columns=find_columns(_NAMES),
            first_rows=[[first_line(head), *_values(first)]],
            dialect=Dialect(imu_axes=FORWARD_LEFT_UP),
            rows=rows,
        )
        return cls(table)
