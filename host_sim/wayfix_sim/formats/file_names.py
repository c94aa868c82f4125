"""What a file's name tells. A drive's folder often holds the truth and a base station too."""

import re
from pathlib import Path


def _words(path: Path) -> set[str]:
    return set(re.findall("[a-z]+", path.stem.lower()))


def is_named_reference(path: Path) -> bool:
    return not _words(path).isdisjoint(("ref", "reference", "truth", "groundtruth"))


def is_named_base(path: Path) -> bool:
    return "base" in _words(path)
