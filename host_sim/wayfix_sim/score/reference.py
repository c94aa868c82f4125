"""The truth that a track is held against: a file of positions, or a fixed point."""

import math
import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wayfix_sim.errors import InputError
from wayfix_sim.formats.tables.fixes import checked_place, place_from_ecef
from wayfix_sim.score.series import Floats, Series, read_series, values_of

Reference = str | os.PathLike[str] | Sequence[float]

_NUMBER = r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?"
_NUMBERS = re.compile(rf"[\s(\[]*{_NUMBER}(?:[\s,;]+{_NUMBER})+[\s)\]]*")


def is_point(text: str) -> bool:
    """Numbers, which a user means as a point even if there are not three."""
    return bool(_NUMBERS.fullmatch(text)) and not os.path.exists(text)


def read_reference(reference: Reference, near_s: float) -> Series | Floats:
    """A point comes as one row of a series' values."""
    text = os.fspath(reference) if isinstance(reference, str | os.PathLike) else ",".join(map(str, reference))
    if text and not is_point(text):
        return read_series(Path(text), near_s)
    try:
        x, y, z = map(float, re.findall(_NUMBER, text))
        is_ecef = max(abs(x), abs(y)) > 360 or abs(z) > 1e6
        latitude_deg, longitude_deg, height_m = (place_from_ecef if is_ecef else checked_place)(x, y, z)
    except ValueError:
        cause = f"{text!r} is neither ECEF metres nor latitude,longitude,height"
        raise InputError("--reference", cause) from None
    return np.array(values_of(latitude_deg, longitude_deg, height_m or 0.0, math.nan))
