"""RTK and PPP on the real recordings, as Markdown tables. Usage: python -m tools.carrier_runs RECORDINGS"""

import math
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from wayfix.arrays import Array
from wayfix.geodesy.earth import offset_ned, to_geodetic
from wayfix.geodesy.timescales import WEEK_S
from wayfix_sim.replay import Replay, ReplayOptions

_PASAIA = (4644908.9870, -156644.9371, 4353623.1586)
_BISCAY = ("biscay-baseline/PASA*", "biscay-baseline/*.atx.gz")
_KAMAKURA = ("kamakura-drive/rover.obs", "kamakura-drive/brdc.nav")


@dataclass(frozen=True)
class Run:
    """Patterns in the recordings' folder. The reference is a file there, or a marker's ECEF position."""

    files: tuple[str, ...]
    reference: str | tuple[float, float, float] | None
    base: str = ""
    base_ecef_m: tuple[float, float, float] | None = None
    antenna: str | None = None
    settled_tow_s: float = 0.0


BISCAY_RTK = Run(
    (*_BISCAY, "biscay-baseline/BRDC*"),
    _PASAIA,
    "biscay-baseline/SCOA*",
    (4639940.4296, -136224.8116, 4359552.5028),
)
KAMAKURA_RTK = Run(
    _KAMAKURA,
    "kamakura-drive/reference.csv",
    "kamakura-drive/base.obs",
    (-3959400.631, 3385704.533, 3667523.111),
)
KOWLOON_RTK = Run(
    ("kowloon-drive/rover.obs", "kowloon-drive/brdc.nav"),
    "kowloon-drive/reference.csv",
    "kowloon-drive/base.obs",
)
SAKAI_RTK = Run(("sakai-drive/receiver.ubx",), None, "sakai-drive/base.rtcm3")
KAMAKURA_PPP = Run((*_KAMAKURA, "kamakura-drive/code*", "boulder-day/igs20*"), KAMAKURA_RTK.reference)
BISCAY_PRODUCTS = Run((*_BISCAY, "biscay-baseline/IGS*"), _PASAIA, settled_tow_s=385200)
BISCAY_PPP = replace(BISCAY_PRODUCTS, files=(*BISCAY_PRODUCTS.files, "biscay-baseline/BRDC*"))
BISCAY_ORBITS = replace(BISCAY_PRODUCTS, files=(*_BISCAY, "biscay-baseline/IGS*SP3*"))
UBLOX_PPP = Run(
    ("tokyo-ublox-hour/*[!P]",),
    (-3961905.0427, 3348993.7840, 3698211.7969),
    antenna="TRM55971.00 NONE",
    settled_tow_s=433800,
)


@dataclass(frozen=True)
class Track:
    """A row for each solution. An error is NaN where the reference has no row."""

    tows_s: Array
    places: Array
    errors_ned_m: Array
    bounds_h_m: Array
    is_fixed: Array

    def fixed_errors_m(self) -> Array:
        errors_m: Array = np.linalg.norm(self.errors_ned_m[self.is_fixed], axis=1)
        return errors_m[np.isfinite(errors_m)]

    def rms_m(self, axes: int, from_tow_s: float = 0.0) -> float:
        """Horizontal with two axes, and in space with three."""
        return math.sqrt(np.nanmean(np.sum(self.errors_ned_m[self.tows_s >= from_tow_s, :axes] ** 2, axis=1)))

    def share_in_bound(self) -> float:
        level_m = np.hypot(self.errors_ned_m[:, 0], self.errors_ned_m[:, 1])
        return float(np.mean((level_m <= self.bounds_h_m)[np.isfinite(level_m)]))

    def farthest_fix_m(self, other: "Track") -> float:
        """From another run's fix of the same epoch."""
        both = self.is_fixed & other.is_fixed
        pairs = zip(self.places[both].tolist(), other.places[both].tolist(), strict=True)
        return max(math.hypot(*offset_ned(ours, theirs)) for ours, theirs in pairs)


def replay_of(data: Path, run: Run, **options: Any) -> Replay:
    files = [path for pattern in run.files for path in sorted(data.glob(pattern))]
    base = list(data.glob(run.base)) if run.base else []
    return Replay(
        files, ReplayOptions(base=base, base_position=run.base_ecef_m, antenna=run.antenna, **options)
    )


def reference_places(path: Path) -> dict[int, tuple[float, float, float]]:
    """By the second of the week: latitude and longitude in radians, and height."""
    rows = np.loadtxt(path, delimiter=",", skiprows=1).tolist()
    return {
        round(tow_s): (math.radians(lat), math.radians(lon), height_m)
        for _, tow_s, lat, lon, height_m in rows
    }


def track_of(data: Path, run: Run, **options: Any) -> Track:
    rows = list(replay_of(data, run, **options).solutions())
    tows_s = [round(row.time_s % WEEK_S) for row in rows]
    places = [(math.radians(row.latitude_deg), math.radians(row.longitude_deg), row.height_m) for row in rows]
    true = reference_places(data / run.reference) if isinstance(run.reference, str) else {}
    if isinstance(run.reference, tuple):
        true = dict.fromkeys(tows_s, to_geodetic(run.reference))
    errors_m = [
        offset_ned(true[tow_s], place) if tow_s in true else (math.nan,) * 3
        for tow_s, place in zip(tows_s, places, strict=True)
    ]
    is_fixed = [
        row.status == "fixed" or (row.status == "ppp" and bool(row.fixed_ambiguities)) for row in rows
    ]
    return Track(*map(np.array, (tows_s, places, errors_m, [row.bound_h_m for row in rows], is_fixed)))


def main(data: Path) -> None:
    print(
        "| RTK | Fixed | Largest error of a fix | Within bound | `instant`: fixed, farthest |\n"
        + "|---" * 5
        + "|"
    )
    for name, run in (("Biscay", BISCAY_RTK), ("Kamakura", KAMAKURA_RTK), ("Kowloon", KOWLOON_RTK)):
        track, instant = track_of(data, run), track_of(data, run, ambiguities="instant")
        apart_m = instant.farthest_fix_m(track)
        print(
            f"| {name} | {track.is_fixed.sum()} of {len(track.tows_s)} | {track.fixed_errors_m().max():.3f} "
            f"| {track.share_in_bound():.1%} | {instant.is_fixed.sum()}, {apart_m:.3f} |"
        )
    track = track_of(data, SAKAI_RTK)
    print(f"| Sakai | {track.is_fixed.sum()} of {len(track.tows_s)} | | | |")
    print("\n| PPP | H rms | 3D rms | Fixed | Within bound | `filter`: H, 3D rms |\n" + "|---" * 6 + "|")
    for name, run, options in (
        ("Kamakura", KAMAKURA_PPP, {}),
        ("Biscay", BISCAY_PPP, {}),
        ("Biscay, no navigation file", BISCAY_PRODUCTS, {}),
        ("Biscay, orbit file alone", BISCAY_ORBITS, {}),
        ("Tokyo u-blox", UBLOX_PPP, {}),
        ("Tokyo u-blox, float", UBLOX_PPP, {"ambiguities": "off"}),
    ):
        track, from_s, plain = track_of(data, run, **options), run.settled_tow_s, ""
        if run not in (BISCAY_PRODUCTS, BISCAY_ORBITS):
            broadcast = track_of(data, run, mode="filter")
            plain = f"{broadcast.rms_m(2, from_s):.2f}, {broadcast.rms_m(3, from_s):.2f}"
        print(
            f"| {name} | {track.rms_m(2, from_s):.3f} | {track.rms_m(3, from_s):.3f} | "
            f"{track.is_fixed[track.tows_s >= from_s].mean():.0%} | {track.share_in_bound():.1%} | {plain} |"
        )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
