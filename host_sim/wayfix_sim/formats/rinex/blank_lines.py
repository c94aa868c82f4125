"""Puts back the blank lines that an editor or a mailer took out of a RINEX 2 epoch.

A satellite's values wrap over a fixed count of lines, and nothing else says whose a line is. So the lines are
shared out by what their values can be, and only if there is just one way.
"""

import math
from collections.abc import Sequence
from itertools import combinations, cycle

Codes = list[float] | None  # a line's pseudoranges; None if its values cannot be of the types asked for

VALUES_PER_LINE = 5

_FIELD_WIDTH = 16
_MOST_LINES = 6  # for one satellite
_MOST_SATELLITES = 80
_CODE_M = (1.5e7, 6e7)
_SIZES = {"C": _CODE_M, "P": _CODE_M, "L": (1e2, 1e10), "D": (0.0, 1e5), "S": (0.0, 1e3)}
_CODES_AGREE_M = 1000.0  # of one satellite


def _codes_m(line: str, types: list[str]) -> Codes:
    codes_m = []
    for index in range(VALUES_PER_LINE):
        try:
            size = abs(float(line[_FIELD_WIDTH * index :][: _FIELD_WIDTH - 2].strip() or 0))
        except ValueError:
            return None
        if size:
            least, most = _SIZES.get(types[index][0], (0.0, 1e10)) if index < len(types) else (0.0, 0.0)
            if not least <= size <= most:
                return None
            codes_m += [size] if (least, most) == _CODE_M else []
    return codes_m


def _is_one_satellite(codes_m: Sequence[Codes], apart_m: float) -> bool:
    joined_m = [code_m for each in codes_m for code_m in each or ()]
    return None not in codes_m and bool(joined_m) and max(joined_m) - min(joined_m) < apart_m


def _spread(lines: list[str], codes_m: list[list[Codes]], apart_m: float) -> list[str] | None:
    """One satellite's lines, with the blank ones. A line that fits at two places is left out."""
    height = len(codes_m[0])
    ways = [
        (0, *later)
        for later in combinations(range(1, height), len(lines) - 1)
        if _is_one_satellite([each[place] for each, place in zip(codes_m, (0, *later), strict=True)], apart_m)
    ]
    if not ways:
        return None
    sure = {places[0]: line for line, *places in zip(lines, *ways, strict=True) if len(set(places)) == 1}
    return [sure.get(place, "") for place in range(height)]


def _share_out(lines: list[str], satellites: int, types: list[list[str]], apart_m: float) -> list[str] | None:
    codes_m = [[_codes_m(line, names) for names in types] for line in lines]  # by line, then place
    # By the count of lines used, and then of satellites: the lines so far, or None if there are several ways.
    reached: list[dict[int, list[str] | None]] = [{0: []}, *({} for _ in lines)]
    for start in (start for start in range(len(lines)) if reached[start] and codes_m[start][0] is not None):
        for end in range(start + 1, min(start + len(types), len(lines)) + 1):
            if own := _spread(lines[start:end], codes_m[start:end], apart_m):
                for count, before in reached[start].items():
                    is_only = before is not None and count + 1 not in reached[end]
                    reached[end][count + 1] = [*(before or ()), *own] if is_only else None
    return reached[-1].get(satellites)


def restore_blank_lines(lines: list[str], satellites: int, types: list[str]) -> list[str] | None:
    """The epoch's lines as they were written, or None if they cannot be told."""
    by_line = [types[at : at + VALUES_PER_LINE] for at in range(0, len(types) or 1, VALUES_PER_LINE)]
    height = len(by_line)
    padded = lines + [""] * (satellites * height - len(lines))
    codes_m = [_codes_m(line, names) for line, names in zip(padded, cycle(by_line))]
    if all(
        _is_one_satellite(codes_m[at : at + height], _CODES_AGREE_M) for at in range(0, len(padded), height)
    ):
        return padded  # only the last ones are missing
    filled = [line for line in lines if line.strip()]
    if height > _MOST_LINES or satellites > _MOST_SATELLITES:
        return None
    return _share_out(filled, satellites, by_line, _CODES_AGREE_M) or _share_out(
        filled, satellites, by_line, math.inf
    )
