"""A first pass over a file of observations: when it saw which satellites, and roughly from where."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wayfix.arrays import Array
from wayfix.geodesy.earth import to_ecef
from wayfix.geodesy.rotations import ZERO
from wayfix.records import Epoch, Record
from wayfix.settings import Settings
from wayfix_sim.errors import InputError
from wayfix_sim.formats.ordering import in_order
from wayfix_sim.formats.registry import open_source
from wayfix_sim.formats.source import Kind, Reading, Vector
from wayfix_sim.inputs.product_feed import with_ephemerides
from wayfix_sim.replay.rough_fix import RoughFix

_SYSTEMS = "GRECJ"
_NUMBERS = 64
_ROW_BYTES = len(_SYSTEMS) * _NUMBERS // 8
_BITS = {
    f"{system}{number:02}": 1 << index * _NUMBERS + number
    for index, system in enumerate(_SYSTEMS)
    for number in range(_NUMBERS)
}
_FIX_SPACING = 1.1  # single-point fixes grow sparser as a log goes on, so that a long one costs no more
_MOVED_M = 50.0  # single-point fixes under an open sky scatter far less


@dataclass(frozen=True)
class Sightings:
    """The satellites with carrier phase in the first epoch of each whole GPS second."""

    seconds: NDArray[np.int64]  # rising
    satellites: NDArray[np.uint8]  # a row of bits for each

    @classmethod
    def joined(cls, parts: Sequence["Sightings"]) -> "Sightings":
        seconds, firsts = np.unique(np.concatenate([each.seconds for each in parts]), return_index=True)
        return cls(seconds, np.concatenate([each.satellites for each in parts])[firsts])

    def shared_with(self, other: "Sightings") -> "Sightings":
        seconds, own, others = np.intersect1d(self.seconds, other.seconds, True, return_indices=True)
        satellites = self.satellites[own] & other.satellites[others]
        has_any = satellites.any(axis=1)
        return Sightings(seconds[has_any], satellites[has_any])

    def count(self) -> int:
        """Satellites, summed over the epochs."""
        return int(np.count_nonzero(np.unpackbits(self.satellites)))


@dataclass(frozen=True)
class Log:
    path: Path
    marker: str
    antenna: str
    first_s: float  # of the file, whatever span was asked for
    sightings: Sightings
    code_sums_m: Array  # for each of its seconds; they tell a copy from another receiver's log
    rough_ecef_m: Array | None  # None if it has no epoch in the span, or no ephemerides
    marker_offsets: list[tuple[float, Vector]]  # from each time on, from the antenna: north, east, down
    has_ephemerides: bool  # without another receiver's log

    def marker_offset_ned_m(self, time_s: float) -> Vector:
        offsets = [offset for from_s, offset in self.marker_offsets if from_s <= time_s + 0.5]
        return offsets[-1] if offsets else ZERO

    def is_of_another_receiver(self, other: "Log") -> bool:
        """Two logs of one receiver hold the same values wherever they overlap."""
        own_s, other_s = self.sightings.seconds, other.sightings.seconds
        _, own, others = np.intersect1d(own_s, other_s, True, return_indices=True)
        return len(own) > 1 and not np.any(np.abs(self.code_sums_m[own] - other.code_sums_m[others]) < 0.005)


def read_log(
    navigation: Sequence[Path],
    products: Sequence[Path],
    lenders: Sequence[Path],
    reading: Reading,
    settings: Settings,
    span_s: tuple[float, float],
    path: Path,
) -> Log:
    """For want of ephemerides, `products` give precise orbits; failing those, `lenders`, which are logs."""
    source, reading = open_source(path), reading.fresh()
    orbits = [each for each in (source, *map(open_source, navigation)) if Kind.NAVIGATION in each.kinds]
    has_ephemerides = bool(orbits or products)
    orbits = orbits if has_ephemerides else [open_source(each) for each in lenders]
    sources = {Kind.NAVIGATION: orbits, Kind.PRODUCTS: [open_source(each) for each in products]}
    rough, systems, first_s = RoughFix(settings.gnss.systems), settings.gnss.systems, math.inf

    def epochs() -> Iterator[Record]:
        nonlocal first_s
        for epoch in in_order(source, Kind.OBSERVATIONS, reading):
            first_s = min(first_s, epoch.time_s)
            if round(epoch.time_s) > span_s[1]:
                return
            if round(epoch.time_s) >= span_s[0]:
                yield epoch

    seconds: list[int] = []
    rows, code_sums_m, fixes, next_fix = bytearray(), [], [], 0.0
    for record in with_ephemerides(epochs(), sources, reading):
        if not isinstance(record, Epoch):
            rough.take(record)
        elif record.observations and (not seconds or round(record.time_s) > seconds[-1]):
            seconds.append(round(record.time_s))
            tracked = (each.satellite for each in record.observations if each.phase_cycles)
            bits = reduce(or_, (_BITS.get(name, 0) for name in tracked if name[0] in systems), 0)
            rows += bits.to_bytes(_ROW_BYTES)
            code_sums_m.append(sum(each.code_m or 0.0 for each in record.observations))
            if len(seconds) > next_fix and (place := rough.place(record, None)):
                fixes.append(to_ecef(*place))
                next_fix = len(seconds) * _FIX_SPACING
    if first_s == math.inf:
        raise InputError(path, "; ".join(["holds no usable observations", *reading.remarks()]))
    sightings = Sightings(np.array(seconds, np.int64), np.frombuffer(rows, np.uint8).reshape(-1, _ROW_BYTES))
    return Log(
        path,
        source.marker,
        source.antenna,
        first_s,
        sightings,
        np.array(code_sums_m),
        _standing_place(path, np.array(fixes)) if fixes else None,
        reading.marker_offsets,
        has_ephemerides,
    )


def _standing_place(path: Path, fixes_ecef_m: Array) -> Array:
    place: Array = np.median(fixes_ecef_m, axis=0)
    away_m = np.linalg.norm(fixes_ecef_m - place, axis=1)
    if np.count_nonzero(away_m > _MOVED_M) > max(2, len(away_m) / 10):
        cause = f"the receiver moves by {away_m.max():.0f} m; choose a span at rest with --from and --to"
        raise InputError(path, cause)
    return place
