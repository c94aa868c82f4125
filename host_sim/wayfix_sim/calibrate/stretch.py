"""A bounded stretch of a drive, in arrays."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum
from itertools import islice

import numpy as np

from wayfix.geodesy.earth import offset_ned
from wayfix.records import Fix
from wayfix_sim.calibrate.signals import Series

PROBE_PULSE_M = 1e-3  # pulses are read as if this long; no sensor's speed is then refused as too high
PROBE_WINDOW_S = 1.0

_MOTION_STEP_S, _MOTION_MPS = 2.0, 0.6
_LEAD_IN_S = 60.0  # of the standstill before the drive: it shows the noise
_FALSE_START_S = 20.0
_LONGEST_WAIT_S = 4 * 3600.0
_SPAN_PER_MOTION = 3.0
_FINEST_FIX_STEP_S = 0.09
_FINEST_SAMPLE_STEP_S = 0.02
_CHUNK_ROWS = 4096
_FEWEST_SAMPLES = 10


class WheelKind(Enum):
    SPEED = "speed"
    PULSES = "pulses"  # a rate, or a running total
    COUNTS = "counts"  # in each row, of a window that only the rig tells


@dataclass
class Stretch:
    fixes: list[Fix]  # at true time; the sensors keep their stamps
    are_receivers_own: bool = True  # and not solved here from observations
    has_more: bool = False  # the drive goes on
    imu: Series | None = None
    wheel: Series | None = None
    wheel_kind: WheelKind = WheelKind.SPEED
    notes: list[str] = field(default_factory=list)


def first_motion(fixes: Iterable[Fix], motion_s: float) -> Stretch:
    """From a little before the vehicle sets off, until it has moved for this long. Empty if it never does."""
    kept: deque[Fix] = deque()
    mark, moved_s, last_moved_s = None, 0.0, math.inf
    for fix in fixes:
        if kept and fix.time_s - kept[-1].time_s < _FINEST_FIX_STEP_S:
            continue
        kept.append(fix)
        mark, last_moved_s = mark or fix, min(last_moved_s, fix.time_s)
        if (step_s := fix.time_s - mark.time_s) >= _MOTION_STEP_S:
            if _distance_m(mark, fix) > _MOTION_MPS * step_s:
                moved_s, last_moved_s = moved_s + min(step_s, 2 * _MOTION_STEP_S), fix.time_s
            mark = fix
        if moved_s < _FALSE_START_S and fix.time_s - last_moved_s > _LEAD_IN_S:
            moved_s = 0.0
            while fix.time_s - kept[0].time_s > _LEAD_IN_S:
                kept.popleft()
            if fix.time_s - last_moved_s > _LONGEST_WAIT_S:
                break
        if moved_s >= motion_s or fix.time_s - kept[0].time_s > _SPAN_PER_MOTION * motion_s:
            return Stretch(list(kept)[: -1 if step_s > motion_s else None], has_more=True)
    return Stretch(list(kept) if moved_s >= _FALSE_START_S else [])


def _distance_m(start: Fix, end: Fix) -> float:
    origin, target = (
        (math.radians(f.latitude_deg), math.radians(f.longitude_deg), 0.0) for f in (start, end)
    )
    return math.hypot(*offset_ned(origin, target))


def gather(rows: Iterator[tuple[float, ...]], finest_step_s: float = _FINEST_SAMPLE_STEP_S) -> Series | None:
    """Each row is a time and its values. A fast sensor's rows are averaged down to about that step."""
    chunks = []
    while (chunk := np.array(list(islice(rows, _CHUNK_ROWS)))).size:
        step_s = float(np.median(np.diff(chunk[:, 0]))) if len(chunk) > 1 else math.inf
        group = 2 ** int(np.clip(math.log2(finest_step_s / step_s + 1e-9), 0, 8))
        chunks.append(chunk[: len(chunk) // group * group].reshape(-1, group, chunk.shape[1]).mean(axis=1))
    if sum(map(len, chunks)) < _FEWEST_SAMPLES:
        return None
    table = np.concatenate(chunks)
    return Series(table[:, 0], table[:, 1:])
