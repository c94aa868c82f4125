"""The details file beside a track: what a report shows and the track's columns do not hold."""

import gzip
import hashlib
import json
import math
import os
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from wayfix import __version__
from wayfix_sim.errors import InputError
from wayfix_sim.formats.atomic import atomic_text
from wayfix_sim.formats.opening import read_pieces
from wayfix_sim.outages import Outage

Snapshot = dict[str, Any]  # Navigator.details()

_SUFFIX = ".details.gz"
_FORMAT, _VERSION = "wayfix-details", 1
_MOST_SNAPSHOTS = 2000
_MOST_BYTES = 1 << 26
_SKY_ROW = "[%%s,%.2f,%.2f,%.2f,%.2f,%.2f]"  # the name goes in last, so that its text stays as it is

_as_json = json.JSONEncoder(separators=(",", ":")).encode
_quoted = lru_cache(1024)(_as_json)


def details_path(track: Path) -> Path:
    return track.with_name(track.name + _SUFFIX)


def is_details(path: str | os.PathLike[str]) -> bool:
    return os.fspath(path).endswith(_SUFFIX)


def file_digest(path: Path) -> str | None:
    """None for what is no readable, ordinary file."""
    if not os.path.isfile(path):
        return None
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


class Snapshots:
    """Spread evenly over a run of any length: when there are too many, every two become one."""

    def __init__(self) -> None:
        self.kept: list[Snapshot] = []
        self._each = 1  # how many snapshots a kept one stands for
        self._merged = 1  # how many the last stands for so far
        self._sky: list[Any] = []

    def add(self, snapshot: Snapshot) -> None:
        # Through an outage the navigator goes on showing the last epoch that it had.
        sky, is_stale = snapshot["sky"], snapshot["sky"] == self._sky
        # The sky is most of a snapshot, and takes far less memory as text.
        self._sky, snapshot = sky, snapshot | {"sky": _sky_as_json([] if is_stale else sky)}
        if self._merged < self._each:
            self.kept[-1] = _merge(self.kept[-1], snapshot)
            self._merged += 1
            return
        if len(self.kept) == _MOST_SNAPSHOTS:
            self.kept = list(map(_merge, self.kept[::2], self.kept[1::2]))
            self._each *= 2
        self.kept.append(snapshot)
        self._merged = 1


def _merge(earlier: Snapshot, later: Snapshot) -> Snapshot:
    """The later one, with the largest test ratios of both."""
    for name, aid in later["aids"].items():
        ratios = (aid["test_ratio"], earlier["aids"].get(name, {}).get("test_ratio"))
        aid["test_ratio"] = max((ratio for ratio in ratios if ratio is not None), default=None)
    return later


def _number(value: float | None, decimals: int) -> float | None:
    return round(value, decimals) if value is not None and math.isfinite(value) else None


def _sky_as_json(sky: list[list[Any]]) -> str:
    """To hundredths. These are most of the file's numbers, and the json module is five times slower."""
    values = tuple([math.nan if value is None else value for row in sky for value in row[1:]])
    text = ",".join([_SKY_ROW] * len(sky)) % values
    text = text.replace("nan", "null").replace("-inf", "null").replace("inf", "null")
    return "[" + text % tuple([_quoted(row[0]) for row in sky]) + "]"


def _snapshot_as_json(snapshot: Snapshot) -> str:
    aids = snapshot["aids"].items()
    rounded = {
        "time_s": round(snapshot["time_s"], 3),
        "aids": {name: aid | {"test_ratio": _number(aid["test_ratio"], 2)} for name, aid in aids},
        "learned": {name: _number(value, 6) for name, value in snapshot["learned"].items()},
        "isb_m": {name: [_number(value, 3) for value in pair] for name, pair in snapshot["isb_m"].items()},
    }
    return f'{_as_json(rounded).removesuffix("}")},"sky":{snapshot["sky"]}}}'


def write_details(track: Path, snapshots: Snapshots, outages: Sequence[Outage], run: dict[str, Any]) -> None:
    """`track` is already written. Its digest ties the two together."""
    content = {
        "format": _FORMAT,
        "version": _VERSION,
        "wayfix_version": __version__,
        "track_sha256": file_digest(track),
        "run": run,
        "outages": [[each.start_s, each.length_s, _number(each.every_s, 6)] for each in outages],
    }
    with atomic_text(details_path(track)) as stream, gzip.GzipFile("", "wb", 1, stream.buffer, 0) as packed:
        packed.write(_as_json(content).removesuffix("}").encode() + b',"snapshots":[')
        for index, snapshot in enumerate(snapshots.kept):  # one at a time, to hold no second copy
            packed.write((b"," if index else b"") + _snapshot_as_json(snapshot).encode())
        packed.write(b"]}")


def read_details(track: Path) -> dict[str, Any]:
    """Raises InputError if the file is damaged, from a later release, or of another track."""
    path, text = details_path(track), bytearray()
    for piece in read_pieces(path):
        text += piece
        if len(text) > _MOST_BYTES:
            raise InputError(path, "is too large to be a details file")
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or content.get("format") != _FORMAT:
        raise InputError(path, "is not a details file")
    if content.get("version") != _VERSION:
        raise InputError(path, "was written by a later wayfix")
    if content.get("track_sha256") != file_digest(track):
        raise InputError(path, "belongs to another track, or the track was edited")
    return content
