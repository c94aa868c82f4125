"""Simulated RTK by distance to the base, as a Markdown table. Usage: python -m tools.far_base SEED..."""

import math
import sys

import numpy as np

from tools.carrier_runs import Track
from wayfix.geodesy.timescales import WEEK_S
from wayfix_sim.inputs.base_plan import RTK_SLOTS
from wayfix_sim.runtime import run_navigator
from wayfix_sim.simulate import Base, Drive, Receiver, Route, Scenario, Sky

_DURATION_S, _RATE_HZ = 3600, 0.1
_OFF = {"enabled": False}
_RIG = {"gnss": {"mode": "rtk", "slots": RTK_SLOTS}, "imu": _OFF, "wheel": _OFF, "fixes": _OFF}


def track_of(seed: int, distance_km: int) -> Track:
    drive = Drive(
        Scenario(
            seed,
            _DURATION_S,
            height_m=300,
            route=Route(rest_s=_DURATION_S + 1),
            sky=Sky(turbulence=1.0),
            receiver=Receiver(rate_hz=_RATE_HZ, bands=2, systems="GE"),
            base=Base((600.0 * distance_km, 800.0 * distance_km, 100.0), rate_hz=_RATE_HZ),
        )
    )
    found = list(run_navigator(_RIG, drive.records(imu=False, wheel=False, base=True)))
    times_s = np.array([each.time_s for each in found])
    errors_m = drive.errors_ned_m(found)
    places = [
        (math.radians(each.latitude_deg), math.radians(each.longitude_deg), each.height_m) for each in found
    ]
    bounds_m, is_fixed = [each.bound_h_m for each in found], [each.status == "fixed" for each in found]
    return Track(times_s % WEEK_S, np.array(places), errors_m, np.array(bounds_m), np.array(is_fixed))


def _cells(track: Track) -> str:
    first, largest = "", ""
    if track.is_fixed.any():
        north_m, east_m, down_m = track.errors_ned_m[track.is_fixed].T
        first = f"{(track.tows_s[track.is_fixed][0] - track.tows_s[0]) / 60:.0f}"
        largest = f"{np.hypot(north_m, east_m).max():.3f}, {abs(down_m).max():.3f}"
    return f"{first} | {track.is_fixed.mean():.0%} | {largest} | {track.share_in_bound():.1%}"


def main() -> None:
    print("| km | Seed | First fix, min | Fixed | Largest error of a fix: level, height | Within bound |")
    print("|---" * 6 + "|")
    for distance_km in (20, 35, 50):
        for seed in sys.argv[1:]:
            print(f"| {distance_km} | {seed} | {_cells(track_of(int(seed), distance_km))} |", flush=True)


if __name__ == "__main__":
    main()
