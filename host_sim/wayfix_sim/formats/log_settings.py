"""The rig's tables that only the host reads: `[columns]`, `[ros]` and `[clock]`. See docs/tables.md."""

import re
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from wayfix.settings import SettingsError, Table
from wayfix_sim.formats.clocks import Clock
from wayfix_sim.formats.tables.columns import ColumnRule, identify
from wayfix_sim.times import FIRST_DATE_S, parse_date_and_time

ROS_ROLES = ("imu", "fixes", "velocity", "wheel", "barometer")

_CLOCKED_TABLES = ("imu", "wheel", "fixes", "beacons", "heading", "barometer")
_MOST_COLUMNS = 1000


@dataclass(frozen=True)
class ClockSettings:
    start: Clock | None = None
    wrap: float | None = None  # in the time column's own unit


class LogSettings:
    """Raises SettingsError."""

    def __init__(self, rig: dict[str, Any] | None = None) -> None:
        rig = rig or {}
        ros, clock = (Table(rig.get(name, {}), name) for name in ("ros", "clock"))
        # By role, where the rig names one. Empty text turns the role off.
        self.topics = {role: ros.text(role, "") for role in ROS_ROLES if ros.get(role) is not None}
        shared = _clock(clock, ClockSettings())
        self.clocks = {name: _clock(clock.table(name), shared) for name in _CLOCKED_TABLES}
        self.rules: list[ColumnRule] = []  # for every table that has their columns
        self._rules_by_file: dict[str, list[ColumnRule]] = {}
        self._read_columns(rig.get("columns", {}))
        self.describes_can = bool(rig.get("wheel", {}).get("can"))
        ros.check_all_known()
        clock.check_all_known()

    def rules_for(self, path: Path) -> list[ColumnRule]:
        """Those of the first pattern that fits the file's name, and then those for all files."""
        name = path.name.lower().removesuffix(".gz")
        fitting = (
            rules
            for pattern, rules in self._rules_by_file.items()
            if name == pattern or fnmatchcase(name, pattern.removesuffix(".gz"))
        )
        return next(fitting, []) + self.rules

    def _read_columns(self, columns: Any) -> None:
        if not isinstance(columns, dict):
            raise SettingsError("columns", "must be a table of settings")
        for key, value in columns.items():
            if isinstance(value, dict) and "column" not in value:
                rules = [_rule(f"columns.{key}", name, given, True) for name, given in value.items()]
                self._rules_by_file[key.lower()] = rules
            else:
                self.rules.append(_rule("columns", key, value, False))


def _rule(prefix: str, key: str, value: Any, is_of_one_file: bool) -> ColumnRule:
    dotted = f"{prefix}.{key}"
    if not (meaning := identify(key, 0)):
        cause = "is not a quantity with its unit, such as accel_x_g, gyro_z_dps, wheel_speed_kmh or time_ms"
        hint = '; put a file\'s name in quotes, as in [columns."imu.txt"]' if isinstance(value, dict) else ""
        raise SettingsError(dotted, cause + hint)
    table = Table(value if isinstance(value, dict) else {"column": value}, dotted)
    column, scale = table.get("column"), table.number("scale", 1.0, -1e12, 1e12)
    table.check_all_known()
    column = int(column) if isinstance(column, str) and re.fullmatch("[0-9]{1,4}", column) else column
    is_number = type(column) is int and 1 <= column <= _MOST_COLUMNS
    if not is_number and not (isinstance(column, str) and column.strip()):
        raise SettingsError(
            dotted, f"must be a column's name in quotes, or its number from 1, not {column!r}"
        )
    if is_number and not is_of_one_file:
        raise SettingsError(dotted, 'a column\'s number needs its file: put it under [columns."FILE"]')
    if scale != 1 and (meaning.factor is None or not scale):
        raise SettingsError(
            dotted, "a scale must not be zero, and needs the unit in the key, as in gyro_x_dps"
        )
    return ColumnRule(key, column, scale, is_required=is_of_one_file)


def _clock(table: Table, shared: ClockSettings) -> ClockSettings:
    start, wrap = table.text("start", ""), table.optional_number("wrap", 2, 2.0**64)
    count_s = table.optional_number("start_count_s", -FIRST_DATE_S, FIRST_DATE_S)
    drift_ppm = table.optional_number("drift_ppm", -1e5, 1e5)
    if not start:
        if count_s is not None or drift_ppm is not None:
            raise table.refuse("start", "given too")
        return ClockSettings(shared.start, wrap or shared.wrap)
    try:
        start_s = parse_date_and_time(start, "gps")
    except ValueError:
        raise table.refuse("start", 'a date and time such as "2024-05-06T12:00:00.25Z"') from None
    return ClockSettings(Clock(count_s or 0.0, start_s, (drift_ppm or 0.0) * 1e-6), wrap or shared.wrap)
