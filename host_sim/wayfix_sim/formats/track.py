"""Writes a track in the format that its file name asks for."""

from collections.abc import Callable, Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import TextIO

from wayfix.records import Solution
from wayfix_sim.errors import InputError
from wayfix_sim.formats.atomic import atomic_text
from wayfix_sim.formats.exports.frames import Frame, LocalFrame
from wayfix_sim.formats.exports.geoid import NO_GEOID, Geoid
from wayfix_sim.formats.exports.geojson import write_geojson
from wayfix_sim.formats.exports.gpx import write_gpx
from wayfix_sim.formats.exports.kml import write_kml
from wayfix_sim.formats.exports.mcap import write_mcap
from wayfix_sim.formats.exports.nmea import write_nmea
from wayfix_sim.formats.exports.parquet import write_parquet
from wayfix_sim.formats.exports.pos import write_pos
from wayfix_sim.formats.exports.tum import write_tum
from wayfix_sim.formats.track_csv import write_track_csv

_CSV_SUFFIXES = (".csv", ".txt", "")
_POSE_SUFFIXES = (".tum", ".mcap")
_FRAMED_SUFFIXES = (*_CSV_SUFFIXES, *_POSE_SUFFIXES, ".parquet")
_LIBRARIES = {".parquet": "pyarrow", ".mcap": "rosbags"}
_ELLIPSOIDAL: dict[str, Callable[[TextIO, Iterable[Solution]], None]] = {
    ".geojson": write_geojson,
    ".json": write_geojson,
    ".pos": write_pos,
}
_SEA_LEVEL: dict[str, Callable[[TextIO, Iterable[Solution], Geoid], None]] = {
    ".nmea": write_nmea,
    ".gpx": write_gpx,
    ".kml": write_kml,
}


def is_csv(path: Path) -> bool:
    return path.suffix.lower() in _CSV_SUFFIXES


def wants_geoid(path: Path) -> bool:
    return path.suffix.lower() in _SEA_LEVEL


def frame_for(path: Path, frame: Frame | None) -> Frame | None:
    """A format of poses cannot do without one."""
    return frame or (LocalFrame() if path.suffix.lower() in _POSE_SUFFIXES else None)


def _check(path: Path, frame: Frame | None) -> None:
    suffix = path.suffix.lower()
    if suffix not in (*_ELLIPSOIDAL, *_SEA_LEVEL, *_FRAMED_SUFFIXES):
        known = ".csv, .nmea, .gpx, .geojson, .kml, .pos, .tum, .parquet or .mcap"
        raise InputError(path, f"a track cannot be written as {path.suffix}; name the output {known}")
    if frame and suffix not in _FRAMED_SUFFIXES:
        raise InputError(
            path, "holds latitude and longitude only; --frame needs .csv, .tum, .parquet or .mcap"
        )
    if suffix in _LIBRARIES and not find_spec(_LIBRARIES[suffix]):
        raise InputError(
            path, f"writing it needs {_LIBRARIES[suffix]}; add that with: pip install 'wayfix[logs]'"
        )


def write_track(
    path: Path, track: Iterable[Solution], geoid: Geoid = NO_GEOID, frame: Frame | None = None
) -> None:
    """If `track` raises, an existing file is left as it was."""
    _check(path, frame)
    suffix = path.suffix.lower()
    with atomic_text(path) as stream:
        if suffix in _SEA_LEVEL:
            _SEA_LEVEL[suffix](stream, track, geoid)
        elif suffix in _ELLIPSOIDAL:
            _ELLIPSOIDAL[suffix](stream, track)
        elif suffix == ".tum":
            write_tum(stream, track, frame or LocalFrame())
        elif suffix == ".mcap":
            write_mcap(stream.buffer, track, frame or LocalFrame())
        elif suffix == ".parquet":
            write_parquet(stream.buffer, track, frame)
        else:
            write_track_csv(stream, track, frame)
