"""What a file's name tells. A drive's folder often holds the truth and a base station too."""

import re
from pathlib import Path

_PACKED = re.compile(r"(\.(gz|bz2|xz|z|zip))+$")
_INPUT_SUFFIX = re.compile(
    r"obs|nav|rnx|crx|\d\d[odngplcqi]|ubx|rtcm3?|sbf|nmea|sp3|clk|bia|atx|inx|wfl|blf|bag|mcap|db3|mf4|parquet"
)
_TABLE_SUFFIXES = ("csv", "tsv", "xlsx", "xls", "ods")
_SENSORS = frozenset((
    "imu", "accel", "accelerometer", "gyro", "gyroscope", "wheel", "wheels", "wheelspeed", "odometer",
    "odometry", "can", "candump", "gnss", "gps", "fixes", "rover", "receiver", "nmea", "ubx", "rssi",
    "beacons", "uwb",
))  # fmt: skip
_FILLERS = frozenset(("data", "log", "raw", "samples", "speed", "speeds", "drive", "run", "part", "t", "z"))
_NOTES = frozenset(("readme", "notes", "note", "license", "licence", "changelog", "makefile"))
_ABOUT_A_SENSOR = frozenset((
    "calibration", "calib", "config", "settings", "status", "info", "summary", "errors", "results", "bias",
))  # fmt: skip


def _unpacked(path: Path) -> Path:
    return Path(_PACKED.sub("", path.name.lower()) or "_")


def suffix_of(path: Path) -> str:
    """In lower case, without its dot, and without that of a packing such as .gz."""
    return _unpacked(path).suffix[1:]


def _words(path: Path) -> set[str]:
    return set(re.findall("[a-z]+", _unpacked(path).stem))


def is_named_reference(path: Path) -> bool:
    return not _words(path).isdisjoint(("ref", "reference", "truth", "groundtruth"))


def is_named_base(path: Path) -> bool:
    return "base" in _words(path)


def is_named_known(path: Path) -> bool:
    words = _words(path)
    return "known" in words and words <= {"known", "pose", "poses", "point", "points"}


def is_named_notes(path: Path) -> bool:
    if path.name == "Annotation.csv":  # Sensor Logger always writes it, mostly empty
        return True
    return suffix_of(path) in ("", "txt") and not _words(path).isdisjoint(_NOTES)


def is_named_input(path: Path) -> bool:
    """Whether the name alone says that it is data for the filter, as rover.obs and imu.csv do."""
    suffix, words = suffix_of(path), _words(path)
    if _INPUT_SUFFIX.fullmatch(suffix):
        return True
    if suffix in _TABLE_SUFFIXES:
        return not words.isdisjoint(_SENSORS) and words.isdisjoint(_ABOUT_A_SENSOR)
    return not words.isdisjoint(_SENSORS) and words <= _SENSORS | _FILLERS
