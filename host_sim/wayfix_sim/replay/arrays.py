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


def replay_arrays(
    files: Sequence[PathLike], options: ReplayOptions | None = None
) -> tuple[NDArray[np.void], ReplaySummary]:
    """A structured array with the track CSV's columns, NaN where unknown, and the summary. Writes no file."""
    run, text = Replay(files, replace(options or ReplayOptions(), details=False)), io.StringIO()
    write_track_csv(text, run.solutions())  # so that the columns are stated once
    header, *rows = text.getvalue().splitlines()
    fields = [(name, _NOT_FLOAT.get(name, "f8")) for name in header.split(",")]
    return np.array([tuple(cell or "nan" for cell in row.split(",")) for row in rows], fields), run.summary
