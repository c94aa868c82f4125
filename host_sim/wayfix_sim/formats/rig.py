"""The rig file: TOML as people type it. `Settings` and `LogSettings` hold the keys, defaults and checks."""

import os
import re
import tomllib
from collections.abc import Callable
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any

from wayfix.settings import Settings, SettingsError
from wayfix_sim.errors import InputError
from wayfix_sim.formats.log_settings import LogSettings
from wayfix_sim.formats.opening import read_head
from wayfix_sim.formats.text import Lines, is_code_page

Rig = dict[str, Any]

_MOST_LINES = 10000
_DEEP_KEY = re.compile(r"""\s*\[*(?:[\w\s"'-]++\.){100}""")  # tomllib's memory grows with the depth squared

# What word processors, chat programs and web pages make of quotes, minus signs and blanks.
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u2212\u2013", "-")
    | dict.fromkeys("\u00a0\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b", "")
)
_HINTS = (
    (r'=\s*"[^"]*\\', "write a path with /, or in single quotes"),
    (r"=\s*[-+]?\d+,\d", "write decimals with a point"),
    (r"=\s*[-+]?\.\d", "write a zero before the point"),
    (r"=\s*(True|False|TRUE|FALSE|yes|no)\b", "write true or false"),
    (r"=\s*[-+]?[\d.]+\s*[a-zA-Z]", "leave the unit out: it is in the key's name"),
    (r"=\s*[a-zA-Z]", "put text in quotes"),
)
# A code page is read as Windows's western one. Other scripts then show as signs, or as runs of accents.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[\x80-\xaf\xb6-\xbf\u0100-\u2012\u2020-\uffff]|^[^\x00-\x7f]{2}$")
_SECRET = re.compile(r"""(^|[\s{,."'])(pass(word|wd)?|pwd)["']?\s*[=:]|\burl["']?\s*[=:].*@""", re.IGNORECASE)


def read_rig(path: Path, check: Callable[[Rig], object] = Settings) -> Rig:
    """The checked rig, as nested dicts."""
    lines = [line for _, line in islice(Lines(path), _MOST_LINES + 1)]
    if len(lines) > _MOST_LINES:
        raise InputError(path, f"has over {_MOST_LINES} lines: not a rig file")
    for number, line in enumerate(lines, 1):  # first, since other messages quote the line
        if not line.lstrip().startswith("#") and _SECRET.search(line.partition(" #")[0]):
            cause = "a rig must hold no password; give user, and WAYFIX_NTRIP_PASSWORD or a password_file"
            raise InputError(path, cause, f"line {number}")
    try:
        rig = _lower_keys(parse_toml(path, lines))
        if is_code_page(read_head(path)):
            _refuse_other_scripts(rig)
        check(rig)
        LogSettings(rig)
    except SettingsError as error:
        raise InputError(path, str(error), _place_of(error.key, lines)) from None
    except RecursionError:
        raise InputError(path, "is nested too deeply to be a rig file") from None
    return rig


def read_anchored_rig(rig_path: Path) -> Rig:
    """The rig, with the paths that it gives from its own folder made good from here."""
    rig = read_rig(rig_path)
    for table, key in ((rig.get("wheel", {}).get("can", {}), "dbc"), (rig.get("beacons", {}), "file")):
        if table.get(key):
            table[key] = str(rig_path.parent / os.path.expanduser(table[key]))
    return rig


def parse_toml(path: Path, lines: list[str]) -> Rig:
    for number, line in enumerate(lines, 1):
        if _DEEP_KEY.match(line):
            raise InputError(path, "the key is nested too deeply", f"line {number}")
    text = "\n".join(lines) + "\n"
    try:
        return tomllib.loads(text)
    except ValueError:
        text = text.translate(_TYPOGRAPHY)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        cause, _, where = str(error).partition(" (at ")
        number = int(match[1]) if (match := re.match(r"line (\d+)", where)) else len(lines)
        line = lines[min(number, len(lines)) - 1].strip()
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), cause.lower())
        raise InputError(path, f"{line[:60]!r} is not valid TOML: {hint}", f"line {number}") from None


def _refuse_other_scripts(table: Rig, prefix: str = "") -> None:
    for key, value in table.items():
        if isinstance(value, dict):
            _refuse_other_scripts(value, f"{prefix}{key}.")
        elif isinstance(value, str) and _NOT_WESTERN.search(value):
            raise SettingsError(prefix + key, "is in an unknown code page; save the file as UTF-8")


def _lower_keys(table: Rig, prefix: str = "") -> Rig:
    lowered: Rig = {}
    for key, value in table.items():
        name = key.strip().lower()
        if name in lowered:
            raise SettingsError(prefix + name, "is given twice")
        if isinstance(value, date):  # a rig goes to a board as JSON, which has no dates
            value = value.isoformat()
        lowered[name] = _lower_keys(value, f"{prefix}{name}.") if isinstance(value, dict) else value
    return lowered


def _place_of(key: str, lines: list[str]) -> str | None:
    """The line that sets a dotted key, or else the nearest table that holds it."""
    table, best, place = "", 0, None
    for number, line in enumerate(lines, 1):
        text = re.sub(r"[\s\"']", "", line.partition("#")[0].lower())
        if text.startswith("[") and "=" not in text:
            name = table = text.strip("[]")
        else:
            name = f"{table}.{text.partition('=')[0]}".lstrip(".")
        if name == key or (not place and name.startswith(key + ".")):
            return f"line {number}"
        if key.startswith(name + ".") and len(name) > best:
            best, place = len(name), f"line {number}"
    return place
