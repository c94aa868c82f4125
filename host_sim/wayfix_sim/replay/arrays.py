"""A replay's track as a numpy array, for notebooks."""

import io
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from wayfix_sim.formats.track_csv import write_track_csv
from wayfix_sim.options import PathLike, ReplayOptions
from wayfix_sim.replay.feed import ReplaySummary
from wayfix_sim.replay.run import Replay

_NOT_FLOAT = {"gps_week": "i4", "satellites": "i4", "status": "U16"}
_LEAST_FAULTS_WIDTH = 32


def replay_arrays(
    files: Sequence[PathLike], options: ReplayOptions | None = None
) -> tuple[NDArray[np.void], ReplaySummary]:
    """A structured array with the track CSV's columns, NaN where unknown, and the summary. Writes no file."""
    run, text = Replay(files, replace(options or ReplayOptions(), details=False)), io.StringIO()
    write_track_csv(text, run.solutions(), run.frame)  # so that the columns are stated once
    header, *rows = text.getvalue().splitlines()
    names, cells = header.split(","), [row.split(",") for row in rows]
    at = names.index("faults")
    types = _NOT_FLOAT | {"faults": f"U{max(_LEAST_FAULTS_WIDTH, *(len(row[at]) for row in cells))}"}
    blanks = ["" if name in types else "nan" for name in names]
    filled = [tuple(cell or blank for cell, blank in zip(row, blanks, strict=True)) for row in cells]
    return np.array(filled, [(name, types.get(name, "f8")) for name in names]), run.summary
