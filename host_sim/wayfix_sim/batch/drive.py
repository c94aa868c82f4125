"""One drive of a batch, from the keys that describe it."""

import glob
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from wayfix_sim.errors import InputError
from wayfix_sim.options import FLAGS, PathLike, ReplayOptions
from wayfix_sim.runtime import RUNTIMES
from wayfix_sim.score.limits import Limit
from wayfix_sim.score.reference import is_point

# The command line's names, and what `ReplayOptions` calls them.
_RENAMED = {flag.key: name for name, flag in FLAGS.items()}
_TYPE_NAMES = {bool: "true or false", float: "a number", int: "a whole number", str: "text in quotes"}

# Read off `ReplayOptions`, so that a batch takes whatever a replay takes.
_TYPES = {
    name: get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    for name, hint in get_type_hints(ReplayOptions).items()
}
FILE_LISTS = ("files", *(name for name, types in _TYPES.items() if Sequence[PathLike] in types))
_FILES = (
    "priors",
    *(name for name, types in _TYPES.items() if os.PathLike[str] in types and name != "geoid"),
)
_PLAIN = {name: types for name, types in _TYPES.items() if set(types) <= {*_TYPE_NAMES, NoneType}}


@dataclass
class Drive:
    """Paths are absolute, so that a worker finds them wherever it was started."""

    name: str
    paths: dict[str, list[str]] = field(default_factory=dict)  # by key: files, fixes, rig, priors
    options: dict[str, Any] = field(default_factory=dict)
    reference: str | None = None
    limits: dict[str, Limit] = field(default_factory=dict)
    fault: str = ""  # what is wrong with its description

    def apply(self, table: dict[str, Any], source: Path) -> None:
        """Take the keys of a table in the file `source`, over any earlier ones. Raises InputError."""
        for typed, value in table.items():
            key = typed.strip().lower().replace("-", "_")
            try:
                self._set(key, value, source.absolute().parent)
            except ValueError as error:
                raise InputError(source, f"{typed}: {error}") from None

    def _set(self, key: str, value: Any, folder: Path) -> None:
        option = _RENAMED.get(key, key)
        if key in (*FILE_LISTS, "folder"):
            found = [path for text in _texts(value) for path in _matches(text, folder)]
            self.paths["files" if key == "folder" else key] = found
        elif key in _FILES:
            self.paths[key] = [_located(_checked(value, str), folder)]
        elif key == "reference":
            self.reference = _reference(value, folder)
        elif key == "limits":
            self._set_limits(value)
        elif option in (*_PLAIN, "start", "end", "base_position", "at"):
            self.options[option] = _option(option, value)
        elif option in ("outages", "faults") and isinstance(value, str | list):  # outage = 2.0 is a limit
            self.options[option] = _texts(value)
        elif _is_limit(key):
            self._set_limits({key: value})
        else:
            raise ValueError("unknown key; docs/batch.md lists the options and the limits")

    def _set_limits(self, limits: Any) -> None:
        texts = [f"{k}={v}" for k, v in limits.items()] if isinstance(limits, dict) else _texts(limits)
        try:
            self.limits |= {limit.name: limit for limit in map(Limit.parse, texts)}
        except InputError as error:
            raise ValueError(error.cause) from None


def _option(name: str, value: Any) -> Any:
    if name in ("start", "end", "date"):
        return str(value)  # TOML's own dates print as ISO
    if name in ("base_position", "at"):
        return value if isinstance(value, list) else _checked(value, str)
    if name == "runtime":
        if str(value).lower() not in RUNTIMES:
            raise ValueError(f"must be {' or '.join(RUNTIMES)}")
        return value.lower()
    return _checked(value, *_PLAIN[name])


def _is_limit(key: str) -> bool:
    try:
        return bool(Limit.parse(f"{key}=1"))
    except InputError:
        return False


def _checked(value: Any, *types: type) -> Any:
    if type(value) not in types and not (type(value) is int and float in types):
        raise ValueError(f"must be {_TYPE_NAMES[types[0]]}")
    return value


def _texts(value: Any) -> list[str]:
    return [_checked(each, str) for each in (value if isinstance(value, list) else [value])]


def _located(text: str, folder: Path) -> str:
    """A list written on Windows works elsewhere too."""
    if not text.isprintable() or not text.strip():
        raise ValueError(f"{text!r} is not a file's name; write paths with /")
    path = folder / os.path.expanduser(text)
    return str(path if os.path.exists(path) else folder / os.path.expanduser(text.replace("\\", "/")))


def _matches(text: str, folder: Path) -> list[str]:
    """A pattern that matches nothing is kept, so that the replay names it."""
    path = _located(text, folder)
    if os.path.exists(path):
        return [path]
    names = glob.glob(os.path.expanduser(text.replace("\\", "/")), root_dir=folder)
    return sorted(str(folder / name) for name in names) or [path]


def _reference(value: Any, folder: Path) -> str:
    text = ",".join(map(str, value)) if isinstance(value, list) else _checked(value, str)
    if is_point(text):
        return text
    if isinstance(value, list):
        raise ValueError("must be a file's name, or three numbers")
    return _located(text, folder)
