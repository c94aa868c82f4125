"""What wayfix needs of a board's firmware. This module imports nothing that could be missing."""

import sys

_HOW = "; see docs/boards.md for firmware that will do"
_OLDEST = (1, 24)


def _has(module: str, name: str) -> bool:
    try:
        return hasattr(__import__(module), name)
    except ImportError:
        return False


def missing() -> "list[str]":
    """A sentence for each thing that the firmware lacks."""
    lacks = []
    if tuple(sys.implementation.version)[:2] < _OLDEST:
        lacks.append("This firmware is older than MicroPython 1.24" + _HOW)
    if not _has("ulab", "numpy"):
        lacks.append("This firmware lacks ulab" + _HOW)
    if not _has("binascii", "crc32"):
        lacks.append("This firmware lacks binascii.crc32" + _HOW)
    return lacks
