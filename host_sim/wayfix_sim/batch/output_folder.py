"""The folder that a batch writes. Only what a batch wrote there before is ever replaced."""

import hashlib
import os
import re
from pathlib import Path

from wayfix_sim.errors import InputError
from wayfix_sim.formats.atomic import atomic_text, make_folder

INDEX, SUMMARY, JUNIT, PLOTLY = "index.html", "summary.csv", "junit.xml", "plotly.min.js"
TRACK, REPORT, STATE = "track.csv", "report.html", "state.json"
_DRIVES = "results"
_MARK = ".wayfix-batch"


def is_output_folder(folder: Path) -> bool:
    return os.path.isfile(folder / _MARK)


def holds_results(folder: Path) -> bool:
    """An output folder, or the drives' part of one."""
    return is_output_folder(folder) or (folder.name == _DRIVES and is_output_folder(folder.parent))


def claim(folder: Path) -> None:
    if not is_output_folder(folder):
        for name in (INDEX, SUMMARY, JUNIT, PLOTLY, _DRIVES):
            if os.path.lexists(folder / name):
                raise InputError(folder / name, "would be overwritten; choose another folder with -o")
    make_folder(folder)
    with atomic_text(folder / _MARK):
        pass


def drive_folder(name: str) -> str:
    """Relative, and safe in a path and a link. Names that differ only in case or signs stay apart."""
    plain = re.sub(r"[^a-z0-9_]+", "-", name.lower())[:60].strip("-")
    if plain != name or re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", name):  # Windows keeps these
        plain = f"{plain or 'drive'}-{hashlib.sha256(ascii(name).encode()).hexdigest()[:8]}"
    return f"{_DRIVES}/{plain}"
