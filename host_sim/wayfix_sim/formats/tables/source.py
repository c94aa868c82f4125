"""A CSV file as a source. Its column names tell what it holds, which may be several things."""

from collections.abc import Iterator
from pathlib import Path
from typing import Self

from wayfix.records import Record
from wayfix_sim.formats.source import Kind, Reading, Source, UnknownFormatError
from wayfix_sim.formats.tables.columns import identify
from wayfix_sim.formats.tables.csv_file import Table
from wayfix_sim.formats.tables.fixes import fixes, holds_fixes
from wayfix_sim.formats.tables.imu import INCREMENT_COLUMNS, RATE_COLUMNS, imu_samples
from wayfix_sim.formats.tables.wheel import holds_wheel, wheel_samples
from wayfix_sim.formats.track_csv import holds_track, solutions

_READERS = {Kind.IMU: imu_samples, Kind.WHEEL: wheel_samples, Kind.FIXES: fixes, Kind.TRACK: solutions}


class SensorCsv(Source):
    format_name = "CSV"

    def __init__(self, table: Table) -> None:
        super().__init__(table.path)
        self._table = table
        held = {
            Kind.IMU: table.has(*RATE_COLUMNS) or table.has(*INCREMENT_COLUMNS),
            Kind.WHEEL: holds_wheel(table),
            Kind.TRACK: holds_track(table),
            Kind.FIXES: holds_fixes(table),
        }
        self.kinds = tuple(kind for kind, is_held in held.items() if is_held)
        if not self.kinds:
            raise UnknownFormatError(table.path, self._what_is_missing(), f"line {table.header_number}")

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        table = Table.find(path, head)
        return cls(table) if table else None

    def records(self, kind: Kind, reading: Reading) -> Iterator[Record]:
        return _READERS[kind](self._table, reading)

    def details(self) -> dict[str, str]:
        return {"other columns": self._unknown_names()}

    def _unknown_names(self) -> str:
        return ", ".join([name.strip() for name in self._table.names if name and not identify(name, 0)][:20])

    def _what_is_missing(self) -> str:
        for wanted, example in ((RATE_COLUMNS, "gyro_z_dps"), (("latitude", "longitude"), "lon_deg")):
            missing = [quantity for quantity in wanted if not self._table.has(quantity)]
            if len(missing) < len(wanted):
                lack = f"there is no column for {', '.join(missing)} (a name and its unit, such as {example})"
                break
        else:
            lack = (
                "the header names no IMU, wheel or position columns (such as accel_x_g, speed_mps, lat_deg)"
            )
        unknown = self._unknown_names()
        return f"{lack}; not understood: {unknown}" if unknown else lack
