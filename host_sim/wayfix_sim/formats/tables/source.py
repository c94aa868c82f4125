"""Tables as a source. Their columns tell what they hold, which may be several things."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Self

from wayfix.records import Record
from wayfix.wire.reports import Attitude
from wayfix_sim.errors import UnreadInputError
from wayfix_sim.formats.log_settings import LogSettings
from wayfix_sim.formats.source import Kind, Reading, Report, Source, UnknownFormatError
from wayfix_sim.formats.tables import aids
from wayfix_sim.formats.tables.attitudes import attitudes, holds_attitudes
from wayfix_sim.formats.tables.csv_file import CsvTable
from wayfix_sim.formats.tables.fixes import fixes, holds_fixes
from wayfix_sim.formats.tables.imu import ACCEL_COLUMNS, GYRO_COLUMNS, RATE_COLUMNS, holds_imu, imu_samples
from wayfix_sim.formats.tables.table import Table
from wayfix_sim.formats.tables.wheel import holds_wheel, wheel_samples
from wayfix_sim.formats.track_csv import holds_track, solutions

_READERS: dict[Kind, tuple[Callable[[Table], bool], Callable[[Table, Reading], Iterator[Record]]]] = {
    Kind.IMU: (holds_imu, imu_samples),
    Kind.WHEEL: (holds_wheel, wheel_samples),
    Kind.TRACK: (holds_track, solutions),
    Kind.FIXES: (holds_fixes, fixes),
    Kind.RSSI: (aids.holds_strengths, aids.signal_strengths),
    Kind.RANGES: (aids.holds_ranges, aids.beacon_ranges),
    Kind.HEADING: (aids.holds_headings, aids.headings),
    Kind.BAROMETER: (aids.holds_pressures, aids.pressures),
    Kind.KNOWN: (aids.holds_known_poses, aids.known_poses),
}


def tables_by_kind(table: Table) -> dict[Kind, Table]:
    """The places of beacons, and poses that the user knows, are no fixes."""
    if aids.holds_places(table):
        return {Kind.BEACON_PLACES: table}
    kinds = [kind for kind, (holds, _) in _READERS.items() if holds(table)]
    if Kind.BAROMETER in kinds and len(kinds) > 1 and aids.pascals_per_unit(table) is None:
        kinds.remove(Kind.BAROMETER)  # a tyre's or a brake's, or an empty column
    return dict.fromkeys([Kind.KNOWN] if Kind.KNOWN in kinds and Kind.TRACK not in kinds else kinds, table)


class TableSource(Source):
    """A format of tables implements `recognise_with`, since the rig may say what its columns are."""

    def __init__(self, path: Path, tables: Mapping[Kind, Table]) -> None:
        super().__init__(path)
        self.tables = tables
        self.kinds = tuple(tables)
        self.imu_axes = tables[Kind.IMU].dialect.imu_axes if Kind.IMU in tables else ""
        if Kind.FIXES in tables and holds_attitudes(tables[Kind.FIXES]):
            self.report_types = frozenset([Attitude])

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        return cls.recognise_with(path, head, LogSettings())

    def records(self, kind: Kind, reading: Reading) -> Iterator[Record]:
        return _READERS[kind][1](self.tables[kind], reading) if kind in _READERS else iter(())

    def reports(self, wanted: type[Report], reading: Reading) -> Iterator[Report]:
        found = attitudes(self.tables[Kind.FIXES], reading) if wanted in self.report_types else ()
        return (each for each in found if isinstance(each, wanted))


class OneTable(TableSource):
    """A file of one table. `half` has its IMU columns if they are an accelerometer's or a gyro's alone."""

    def __init__(self, table: Table) -> None:
        super().__init__(table.path, tables_by_kind(table))
        self.table, self.why_unused = table, ""
        held = tuple(name for name in RATE_COLUMNS if table.has(name))
        self.half = held if held in (ACCEL_COLUMNS, GYRO_COLUMNS) else None
        if not self.kinds and not self.half and not table.dialect.is_phones:
            is_partial = held or table.has("latitude") or table.has("longitude")
            failure = UnreadInputError if is_partial else UnknownFormatError
            raise failure(table.path, self.what_is_missing(), table.place)

    def details(self) -> dict[str, str]:
        half = "an accelerometer; the gyro" if self.table.has(*ACCEL_COLUMNS) else "a gyro; the accelerometer"
        return {
            "half an IMU": f"{half} must be in another file" if self.half else "",
            "beacons": str(len(aids.beacon_places(self.table, Reading())))
            if aids.holds_places(self.table)
            else "",
            "other columns": self._unknown_names(),
        }

    def advice(self) -> list[str]:
        return [self.why_unused] if self.why_unused else []

    def what_is_missing(self) -> str:
        for wanted, example in ((RATE_COLUMNS, "gyro_z_dps"), (("latitude", "longitude"), "lon_deg")):
            missing = [quantity for quantity in wanted if not self.table.has(quantity)]
            if len(missing) < len(wanted):
                lack = f"there is no column for {', '.join(missing)} (a name and its unit, such as {example})"
                break
        else:
            lack = (
                "the header names no IMU, wheel or position columns (such as accel_x_g, speed_mps, lat_deg)"
            )
            if self.table.has("rssi") or self.table.has("beacon"):
                lack = "beacons need a time, beacon and rssi_dbm or range_m; or beacon, lat_deg and lon_deg"
        unknown = self._unknown_names()
        return f"{lack}; not understood: {unknown}; [columns] in the rig can map them" if unknown else lack

    def _unknown_names(self) -> str:
        known = {column.position for column in self.table.columns.values()}
        names = [name.strip() for at, name in enumerate(self.table.names) if name and at not in known]
        return ", ".join(names[:20])


class SensorCsv(OneTable):
    format_name = "CSV"

    @classmethod
    def recognise_with(cls, path: Path, head: bytes, settings: LogSettings) -> Self | None:
        table = CsvTable.find(path, head, settings.rules_for(path))
        return cls(table) if table else None
