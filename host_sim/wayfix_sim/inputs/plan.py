"""Decides what a replay uses: which files, for what, under which settings."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from wayfix.settings import Settings
from wayfix_sim.errors import InputError
from wayfix_sim.formats.clocks import Clock
from wayfix_sim.formats.dates import find_date_s
from wayfix_sim.formats.details import is_details
from wayfix_sim.formats.file_names import is_named_base
from wayfix_sim.formats.log_settings import LogSettings
from wayfix_sim.formats.registry import Found, find_sources, rig_among
from wayfix_sim.formats.rig import Rig, read_anchored_rig
from wayfix_sim.formats.source import (
    AID_KINDS,
    SENSOR_KINDS,
    ByKind,
    Kind,
    Reading,
    Source,
    log_settings_of,
    names_of,
    reading_for,
)
from wayfix_sim.formats.tables.columns import TIME_QUANTITIES, identify
from wayfix_sim.formats.tables.source import TableSource
from wayfix_sim.inputs import aid_plan
from wayfix_sim.inputs.base_plan import BasePlan
from wayfix_sim.inputs.precise_plan import has_orbits, plan_precise
from wayfix_sim.inputs.stations import Station
from wayfix_sim.options import PathLike, ReadOptions, ReplayOptions

_TABLES = {kind: kind.rig_table for kind in SENSOR_KINDS}
_REFINING = (Kind.BASE, Kind.PRODUCTS, Kind.CORRECTIONS, Kind.WEATHER)

# A drive's folder often holds the truth and a base station too. Neither is the vehicle's own data.
_NOT_THE_VEHICLE = re.compile(r"(?<![a-z])(ref|reference|truth|groundtruth|base)(?![a-z])", re.IGNORECASE)


@dataclass
class Plan:
    rig: Rig
    settings: Settings
    used: ByKind  # only the kinds that are used
    paths: list[Path]  # what the output must not replace
    notes: list[str]
    given_rig: Rig = field(default_factory=dict)  # as the user wrote it
    calibrated: list[tuple[str, str]] = field(default_factory=list)  # settings from the data, with remarks
    warnings: list[str] = field(default_factory=list)
    clocks: dict[Kind, Clock] = field(default_factory=dict)  # found from the motion
    stations: list[Station] = field(default_factory=list)  # the bases, if there are several at once

    def remarks(self) -> list[str]:
        calibrated = [f"calibrated from the drive: {setting}" for setting, _ in self.calibrated]
        return self.warnings + self.notes + calibrated

    def reading(self, options: ReadOptions) -> Reading:
        """How the files are to be read."""
        gnss, reading = self.settings.gnss, reading_for(self.rig, options)
        reading.systems, reading.first_band_only = gnss.systems, gnss.bands == 1
        reading.clocks = dict(self.clocks)
        reading.near_s = reading.near_s or find_date_s(self.used, reading)
        return reading

    def choice(self) -> str:
        """For example "filter mode, with observations, IMU and wheel"."""
        *most, last = (kind.value for kind in (*_TABLES, *_REFINING) if kind in self.used)
        return f"{self.settings.gnss.mode} mode, with {', '.join(most)}{' and ' if most else ''}{last}"


def make_plan(files: Sequence[PathLike], options: ReplayOptions, calibrating: bool = False) -> Plan:
    notes: list[str] = []
    named = [Path(file) for file in files if not is_details(file)]
    typed_rig, rig_paths = _typed_rig(named, options, notes)
    log_settings = log_settings_of(typed_rig or {})
    found = find_sources(named, log_settings)
    base = BasePlan(options, found)
    fix_paths = [options.fixes] if isinstance(options.fixes, str | os.PathLike) else options.fixes
    named_fixes = _named_fixes([Path(path) for path in fix_paths], log_settings)
    notes[:0] = found.notes()
    notes += _unmatched_rules(log_settings, found.sources + named_fixes)
    given_rig = next((each.rig for each in found.sources if each.rig), {}) if typed_rig is None else typed_rig
    rig = options.applied_to(given_rig)
    known_paths = [options.known] if isinstance(options.known, str | os.PathLike) else options.known
    known = aid_plan.known_sources([Path(path) for path in known_paths], log_settings)
    found.sources = [each for each in found.sources if not any(each.path.samefile(it.path) for it in known)]
    offered = _offered(found, named_fixes, base.navigation, notes, options.precision == "single")
    offered[Kind.KNOWN] += known
    if offered[Kind.RSSI] or offered[Kind.RANGES]:
        rig_paths += aid_plan.fill_places(rig, offered[Kind.BEACON_PLACES], log_settings)
    notes += _drop_spare_sensors(offered, rig, calibrating)
    notes += aid_plan.drop_spare_aids(offered, found.named, rig, calibrating)
    used = _usable(offered, rig, notes)
    if not calibrating:
        base.add_to(used, rig, notes)
        notes += plan_precise(used, offered, rig, options)
        notes += _plan_weather(used, offered[Kind.WEATHER], Settings(rig).gnss.mode)
    _check_enough(used, found, Settings(rig), files)
    for kind, table in _TABLES.items():
        if kind not in AID_KINDS:
            rig.setdefault(table, {})["enabled"] = kind in used
    aid_plan.enable_aids(rig, used)
    if Kind.OBSERVATIONS in used and not rig["gnss"].get("receiver"):
        rig["gnss"]["receiver"] = used[Kind.OBSERVATIONS][0].receiver
    inputs = [
        source for source in found.sources if source.path in found.named or Kind.TRACK not in source.kinds
    ]
    paths = [source.path for source in inputs + named_fixes + known + base.sources] + rig_paths + found.rigs
    return Plan(rig, Settings(rig), used, paths, notes, given_rig)


def _plan_weather(used: ByKind, weather: list[Source], mode: str) -> list[str]:
    if weather and mode in ("ppp", "rtk"):
        used[Kind.WEATHER] = weather
        return []
    return [f"{source.path} is not used: it is weather, for ppp and rtk mode" for source in weather]


def _named_fixes(paths: list[Path], settings: LogSettings) -> list[Source]:
    found = find_sources(paths, settings)
    for path in paths:
        if not any(Kind.FIXES in s.kinds and path in (s.path, s.path.parent) for s in found.sources):
            raise InputError(path, "holds no positions, which --fixes needs")
    return [source for source in found.sources if Kind.FIXES in source.kinds]


def _typed_rig(paths: list[Path], options: ReplayOptions, notes: list[str]) -> tuple[Rig | None, list[Path]]:
    """It is read before the files are, since it may say what their columns hold."""
    if isinstance(options.rig, dict):
        return options.rig, []
    path = rig_among(paths) if options.rig is None else Path(options.rig)
    if path and options.rig is None:
        notes.append(f"{path} is used as the rig")
    return (read_anchored_rig(path), [path]) if path else (None, [])


def _unmatched_rules(settings: LogSettings, sources: list[Source]) -> list[str]:
    """A misspelt name of an optional column would otherwise go unnoticed."""
    tables = [table for each in sources if isinstance(each, TableSource) for table in each.tables.values()]
    mapped = {name for table in tables for name, column in table.columns.items() if column.is_mapped}
    mapped |= set(TIME_QUANTITIES)  # a joined table keeps no time column, and a missing one is refused
    keys = [
        rule.key
        for rule in settings.rules
        if (meant := identify(rule.key, 0)) and meant.quantity not in mapped
    ]
    return [f"under [columns], no file has a column for {', '.join(keys)}"] if keys else []


def _offered(
    found: Found, named_fixes: list[Source], base_navigation: list[Source], notes: list[str], fixes_only: bool
) -> ByKind:
    """Positions count as fixes when --fixes names them, or when nothing else could give a position."""
    offered: ByKind = {kind: [] for kind in Kind}
    has_rover = any(
        _is_vehicle_data(source) and Kind.OBSERVATIONS in source.kinds for source in found.sources
    )
    for source in found.sources:
        is_named = source.path in found.named
        if is_named and has_rover and is_named_base(source.path) and source.can_be_base:  # as `*` names it
            notes.append(f"the observations in {source.path} are not used; give it as --base to use them")
            for kind in set(source.kinds) & {Kind.NAVIGATION, Kind.CORRECTIONS}:
                offered[kind].append(source)
        elif is_named or _is_vehicle_data(source) or source.kinds in ((Kind.NAVIGATION,), (Kind.WEATHER,)):
            for kind in source.kinds:
                offered[kind].append(source)
        elif not any(source.path.samefile(other.path) for other in named_fixes):
            notes.append(f"{source.path} is not used: it looks like a reference, a track or a base station")
    offered[Kind.NAVIGATION] += base_navigation
    notes += _drop_raw(offered, bool(named_fixes)) if fixes_only else []
    notes += _fall_back_to_fixes(offered, bool(named_fixes))
    if named_fixes or offered[Kind.OBSERVATIONS]:
        for source in offered[Kind.FIXES]:
            is_named = any(source.path.samefile(other.path) for other in named_fixes)
            if not is_named and Kind.OBSERVATIONS not in source.kinds:
                notes.append(f"the positions in {source.path} are not used; give it as --fixes to use them")
        offered[Kind.FIXES] = named_fixes
    elif own := [source for source in offered[Kind.FIXES] if _is_vehicle_data(source)]:
        spare = (source for source in offered[Kind.FIXES] if source not in own)
        notes += [
            f"the positions in {each.path} are not used: it looks like a reference or a track"
            for each in spare
        ]
        offered[Kind.FIXES] = own
    return offered


def _is_vehicle_data(source: Source) -> bool:
    return Kind.TRACK not in source.kinds and not _NOT_THE_VEHICLE.search(source.path.stem)


def _drop_raw(offered: ByKind, has_named_fixes: bool) -> list[str]:
    """For single precision. Gives notes."""
    raw, offered[Kind.OBSERVATIONS] = offered[Kind.OBSERVATIONS], []
    if raw and not (has_named_fixes or offered[Kind.FIXES]):
        raise InputError(names_of(raw), "raw measurements need double precision; add --fixes FILE")
    return [f"the raw measurements in {each.path} are not used: they need double precision" for each in raw]


def _fall_back_to_fixes(offered: ByKind, has_named_fixes: bool) -> Iterator[str]:
    """Drops raw measurements that lack ephemerides, where their log has fixes. Gives notes."""
    raw = offered[Kind.OBSERVATIONS]
    can_solve = any(not source.has_few_ephemerides for source in offered[Kind.NAVIGATION])
    can_solve = can_solve or has_orbits(offered)
    if not can_solve and all(Kind.FIXES in source.kinds for source in raw):
        offered[Kind.OBSERVATIONS] = []
    if offered[Kind.OBSERVATIONS]:
        return
    if has_named_fixes:
        yield from (f"the raw measurements in {source.path} are not used: no ephemerides" for source in raw)
    else:
        logs = (
            source
            for source in offered[Kind.FIXES]
            if source.is_device_log and not isinstance(source, TableSource)
        )
        yield from ("; ".join([f"{source.path} is used as fixes", *source.advice()]) for source in logs)


def _drop_spare_sensors(offered: ByKind, rig: Rig, calibrating: bool = False) -> Iterator[str]:
    """A sensor that merely came along in a log must not spoil or stop the run. Gives notes."""
    for kind, noun in ((Kind.IMU, "IMU"), (Kind.WHEEL, "wheel speed")):
        has_own_file = any(not source.is_device_log for source in offered[kind])
        for source in [source for source in offered[kind] if source.is_device_log]:
            if has_own_file:
                reason = "another file gives it"
            elif calibrating:
                continue
            elif kind is Kind.IMU and not source.imu_axes and "axes" not in rig.get("imu", {}):
                reason = "the rig must give its axes, under [imu]; wayfix calibrate finds them"
            elif (
                kind is Kind.WHEEL and source.counts_pulses and "metres_per_pulse" not in rig.get("wheel", {})
            ):
                reason = "the rig must give metres_per_pulse, under [wheel]"
            else:
                continue
            offered[kind].remove(source)
            yield f"the {noun} in {source.path} is not used: {reason}"


def _usable(offered: ByKind, rig: Rig, notes: list[str]) -> ByKind:
    is_single = Settings(rig).gnss.mode == "single"
    used = {}
    for kind, table in _TABLES.items():
        if not offered[kind]:
            continue
        if not rig.get(table, {}).get("enabled", True):
            notes.append(f"{names_of(offered[kind])} is not used: the rig turns [{table}] off")
        elif is_single and kind is not Kind.OBSERVATIONS:
            notes.append(f"{names_of(offered[kind])} is not used: single mode takes observations only")
        else:
            used[kind] = offered[kind]
    if Kind.OBSERVATIONS in used:
        used |= {kind: offered[kind] for kind in (Kind.NAVIGATION, Kind.MAPS) if offered[kind]}
    return used


def _check_enough(used: ByKind, found: Found, settings: Settings, files: Sequence[PathLike]) -> None:
    if Kind.OBSERVATIONS in used and Kind.NAVIGATION not in used and not has_orbits(used):
        cause = "observations need ephemerides; add the RINEX navigation file of the same day"
        raise InputError(names_of(used[Kind.OBSERVATIONS]), "; ".join([cause, *found.omissions()]))
    if not (Kind.OBSERVATIONS in used or Kind.FIXES in used or aid_plan.gives_position(used, settings)):
        given = names_of(found.sources) or ", ".join(map(str, files)) or "replay"
        for source in found.sources:
            if source.path in found.named and (advice := source.advice()):
                raise InputError(source.path, "; ".join(advice))
        cause = "nothing here gives a position; add RINEX observations, or --fixes FILE"
        if settings.gnss.mode == "single":
            cause = "single mode needs RINEX observations, and there are none"
        raise InputError(given, "; ".join([cause, *found.omissions()]))
