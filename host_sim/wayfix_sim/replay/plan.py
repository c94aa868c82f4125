"""Decides what a replay uses: which files, for what, under which settings."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from wayfix.settings import Settings
from wayfix_sim.errors import InputError
from wayfix_sim.formats.can.dbc import read_anchored_rig
from wayfix_sim.formats.details import is_details
from wayfix_sim.formats.registry import Found, find_sources
from wayfix_sim.formats.rig import Rig
from wayfix_sim.formats.source import Kind, Source
from wayfix_sim.replay.base_plan import BasePlan
from wayfix_sim.replay.device_logs import drop_spare_sensors, fall_back_to_fixes
from wayfix_sim.replay.options import PathLike, ReplayOptions
from wayfix_sim.replay.precise_plan import plan_precise

_TABLES = {Kind.OBSERVATIONS: "gnss", Kind.FIXES: "fixes", Kind.IMU: "imu", Kind.WHEEL: "wheel"}
_REFINING = (Kind.BASE, Kind.PRODUCTS, Kind.CORRECTIONS)

# A drive's folder often holds the truth and a base station too. Neither is the vehicle's own data.
_NOT_THE_VEHICLE = re.compile(r"(?<![a-z])(ref|reference|truth|groundtruth|base)(?![a-z])", re.IGNORECASE)


@dataclass
class Plan:
    rig: Rig
    settings: Settings
    used: dict[Kind, list[Source]]  # only the kinds that are used
    paths: list[Path]  # what the output must not replace
    notes: list[str]
    given_rig: Rig = field(default_factory=dict)  # as the user wrote it
    calibrated: list[tuple[str, str]] = field(default_factory=list)  # settings from the data, with remarks
    warnings: list[str] = field(default_factory=list)

    def remarks(self) -> list[str]:
        calibrated = [f"calibrated from the drive: {setting}" for setting, _ in self.calibrated]
        return self.warnings + self.notes + calibrated

    def choice(self) -> str:
        """For example "filter mode, with observations, IMU and wheel"."""
        *most, last = (kind.value for kind in (*_TABLES, *_REFINING) if kind in self.used)
        return f"{self.settings.gnss.mode} mode, with {', '.join(most)}{' and ' if most else ''}{last}"


def names_of(sources: Sequence[Source]) -> str:
    more = f" and {len(sources) - 3} more" if len(sources) > 3 else ""
    return ", ".join(str(source.path) for source in sources[:3]) + more


def make_plan(files: Sequence[PathLike], options: ReplayOptions, calibrating: bool = False) -> Plan:
    found = find_sources(Path(file) for file in files if not is_details(file))
    base = BasePlan(options, found)
    fix_paths = [options.fixes] if isinstance(options.fixes, str | os.PathLike) else options.fixes
    named_fixes = _named_fixes([Path(path) for path in fix_paths])
    notes = [f"{path} is not used: its format is unknown" for path in found.unknown if not is_details(path)]
    given_rig, rig_paths = _choose_rig(found, options, notes)
    rig = options.applied_to(given_rig)
    offered = _offered(found, named_fixes, base.navigation, notes)
    notes += drop_spare_sensors(offered, rig, calibrating)
    used = _usable(offered, rig, notes)
    if not calibrating:
        base.add_to(used, rig, notes)
        notes += plan_precise(used, offered, rig, options.date)
    _check_enough(used, found, Settings(rig), files)
    for kind, table in _TABLES.items():
        rig.setdefault(table, {})["enabled"] = kind in used
    if Kind.OBSERVATIONS in used and not rig["gnss"].get("receiver"):
        rig["gnss"]["receiver"] = used[Kind.OBSERVATIONS][0].receiver
    inputs = [
        source for source in found.sources if source.path in found.named or Kind.TRACK not in source.kinds
    ]
    paths = [source.path for source in inputs + named_fixes + base.sources] + rig_paths
    return Plan(rig, Settings(rig), used, paths, notes, given_rig)


def _named_fixes(paths: list[Path]) -> list[Source]:
    found = find_sources(paths)
    for path in paths:
        if not any(Kind.FIXES in s.kinds and path in (s.path, s.path.parent) for s in found.sources):
            raise InputError(path, "holds no positions, which --fixes needs")
    return [source for source in found.sources if Kind.FIXES in source.kinds]


def _choose_rig(found: Found, options: ReplayOptions, notes: list[str]) -> tuple[Rig, list[Path]]:
    if isinstance(options.rig, dict):
        return options.rig, found.rigs
    if options.rig is not None:
        return read_anchored_rig(Path(options.rig)), [Path(options.rig), *found.rigs]
    rigs = [path for path in found.rigs if path in found.named or "rig" in path.stem.lower()]
    if len(rigs) > 1:
        raise InputError(rigs[1], f"is a second rig beside {rigs[0]}; choose one with --rig")
    notes.extend(f"{path} is used as the rig" for path in rigs)
    own = next((source.rig for source in found.sources if source.rig), {})
    return read_anchored_rig(rigs[0]) if rigs else own, rigs


def _offered(
    found: Found, named_fixes: list[Source], base_navigation: list[Source], notes: list[str]
) -> dict[Kind, list[Source]]:
    """Positions count as fixes when --fixes names them, or when nothing else could give a position."""
    offered: dict[Kind, list[Source]] = {kind: [] for kind in Kind}
    for source in found.sources:
        is_vehicle_data = Kind.TRACK not in source.kinds and not _NOT_THE_VEHICLE.search(source.path.stem)
        if source.path in found.named or is_vehicle_data or source.kinds == (Kind.NAVIGATION,):
            for kind in source.kinds:
                offered[kind].append(source)
        elif not any(source.path.samefile(other.path) for other in named_fixes):
            notes.append(f"{source.path} is not used: it looks like a reference, a track or a base station")
    offered[Kind.NAVIGATION] += base_navigation
    notes += fall_back_to_fixes(offered, bool(named_fixes))
    if named_fixes or offered[Kind.OBSERVATIONS]:
        for source in offered[Kind.FIXES]:
            is_named = any(source.path.samefile(other.path) for other in named_fixes)
            if not is_named and Kind.OBSERVATIONS not in source.kinds:
                notes.append(f"the positions in {source.path} are not used; give it as --fixes to use them")
        offered[Kind.FIXES] = named_fixes
    return offered


def _usable(offered: dict[Kind, list[Source]], rig: Rig, notes: list[str]) -> dict[Kind, list[Source]]:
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


def _check_enough(
    used: dict[Kind, list[Source]], found: Found, settings: Settings, files: Sequence[PathLike]
) -> None:
    if Kind.OBSERVATIONS in used and Kind.NAVIGATION not in used:
        cause = "observations need ephemerides; add the RINEX navigation file of the same day"
        raise InputError(names_of(used[Kind.OBSERVATIONS]), cause)
    if Kind.OBSERVATIONS not in used and Kind.FIXES not in used:
        given = names_of(found.sources) or ", ".join(map(str, files)) or "replay"
        for source in found.sources:
            if source.path in found.named and (advice := source.advice()):
                raise InputError(source.path, "; ".join(advice))
        if settings.gnss.mode == "single":
            raise InputError(given, "single mode needs RINEX observations, and there are none")
        raise InputError(given, "nothing here gives a position; add RINEX observations, or --fixes FILE")
