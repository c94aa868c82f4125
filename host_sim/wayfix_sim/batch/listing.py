"""Finds a batch's drives, in a TOML list or in a folder."""

import copy
import os
from itertools import islice
from pathlib import Path
from typing import Any

from wayfix_sim.batch.drive import Drive
from wayfix_sim.batch.output_folder import holds_results
from wayfix_sim.errors import InputError, cause_of
from wayfix_sim.formats.file_names import is_named_reference
from wayfix_sim.formats.registry import files_in, is_rig
from wayfix_sim.formats.rig import parse_toml
from wayfix_sim.formats.text import Lines
from wayfix_sim.score.limits import Limit

_MOST_LINES = 200_000
LIST_NAME, DRIVE_NAME = "batch.toml", "drive.toml"


def find_drives(source: Path, limits: list[Limit], output: Path) -> list[Drive]:
    """A fault in one drive's keys stays with that drive. A fault in what all share raises InputError."""
    if os.path.isdir(source):
        folder, path = source, source / LIST_NAME
        table = _read_toml(path) if os.path.exists(path) else {}
    elif is_rig(source) or not os.path.exists(source):
        folder, path, table = source.parent, source, _read_toml(source)
    else:
        raise InputError(source, "is neither a .toml list of drives nor a folder of drives")
    entries = [entry for key in ("drive", "drives") for entry in _entries(table.pop(key, []), path)]
    shared = Drive("")
    for defaults in (*_entries([table.pop("defaults", {})], path), table):
        shared.apply(defaults, path)
    shared.limits |= {limit.name: limit for limit in limits}
    if not entries and path == source:
        raise InputError(source, "lists no drives; start each with a line [[drive]]")
    entries = entries or [{"name": each.name, "folder": each} for each in _drive_folders(folder, output)]
    drives = [_drive(entry, number, shared, path) for number, entry in enumerate(entries, 1)]
    _name_apart(drives)
    return drives


def _read_toml(path: Path) -> dict[str, Any]:
    lines = [line for _, line in islice(Lines(path), _MOST_LINES + 1)]
    try:
        if len(lines) <= _MOST_LINES:
            return _lowered(parse_toml(path, lines))
    except RecursionError:
        pass
    raise InputError(path, "is too long, or nested too deeply, to describe drives")


def _lowered(table: dict[str, Any]) -> dict[str, Any]:
    return {key.strip().lower(): value for key, value in table.items()}


def _entries(value: Any, path: Path) -> list[dict[str, Any]]:
    """[[drive]], a single [drive], or [drive.NAME]."""
    if isinstance(value, dict):
        is_named = all(isinstance(each, dict) for each in value.values())
        value = [{"name": name, **each} for name, each in value.items()] if is_named else [value]
    if not (isinstance(value, list) and all(isinstance(each, dict) for each in value)):
        raise InputError(path, "each drive must be a table, [[drive]], and so must [defaults]")
    return [_lowered(each) for each in value]


def _drive_folders(folder: Path, output: Path) -> list[Path]:
    """A folder with nothing but files is one drive."""
    try:
        inner = [
            each for each in sorted(folder.absolute().iterdir()) if each.is_dir() and each.name[0] != "."
        ]
    except OSError as error:
        raise InputError(folder, "cannot be read: " + cause_of(error)) from error
    inner = [each for each in inner if each.resolve() != output.resolve() and not holds_results(each)]
    if not inner:
        files_in(folder)  # raises if it is empty
    return inner or [folder.resolve()]


def _drive(entry: dict[str, Any], number: int, shared: Drive, source: Path) -> Drive:
    """From the weakest: what all share, the drive's own drive.toml, its entry in the list."""
    drive, own = copy.deepcopy(shared), Drive("")
    drive.name = str(entry.pop("name", "")).strip()
    try:
        if isinstance(entry.get("folder"), Path):  # found, not typed: no part of it is a pattern
            drive.paths["files"] = own.paths["files"] = [str(entry.pop("folder"))]
        own.apply(entry, source)
        logs = [Path(each) for each in own.paths.get("files") or own.paths.get("fixes", [])]
        if not logs:
            raise InputError(source, "the drive has no files, folder or fixes")
        folders = [each for each in logs if os.path.isdir(each)]
        drive.name = drive.name or (folders[0] if folders else logs[0].parent).resolve().name
        for path in (folder / DRIVE_NAME for folder in folders):
            if os.path.isfile(path):
                table = _read_toml(path)
                drive.name = str(table.pop("name", drive.name))
                drive.apply(table, path)
        drive.apply(entry, source)
        drive.reference = drive.reference or _reference_in(folders)
        if drive.limits and not drive.reference:
            raise InputError(logs[0], "limits need a reference, and this drive has none")
    except InputError as error:
        drive.fault = str(error)
    drive.name = drive.name or f"drive {number}"
    return drive


def _reference_in(folders: list[Path]) -> str | None:
    found = [path for each in folders for path in files_in(each) if is_named_reference(path)]
    if len(found) > 1:
        raise InputError(found[1], f"is a second reference beside {found[0].name}; name one as reference")
    return str(found[0]) if found else None


def _name_apart(drives: list[Drive]) -> None:
    taken: set[str] = set()
    for drive in drives:
        name, count = drive.name, 1
        while drive.name in taken:
            count += 1
            drive.name = f"{name} ({count})"
        taken.add(drive.name)
