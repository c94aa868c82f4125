"""A made-up drive whose errors are known: north at 10 m/s, with an outage from 40 s to 60 s."""

import math

from wayfix.geodesy.earth import displace
from wayfix.geodesy.timescales import from_week
from wayfix.records import Solution
from wayfix_sim.formats.details import Snapshots, write_details
from wayfix_sim.formats.track import write_track

TOW = 129600
START_S = from_week(2313, TOW)


def drifting(second):
    """0.5 m east, and 0.1 m/s more through the outage."""
    return 0.5 + 0.1 * (second - 40) * (40 <= second < 60)


def write_drive(path, east_m=drifting, seconds=None, bound_m=3.0, outage="dead-reckoning", faults=None):
    rows = []
    for second in seconds or [tick / 10 for tick in range(1000)]:
        latitude_rad, longitude_rad, _ = displace((0.8, 0.2, 0.0), (10 * second, east_m(second), 0))
        place = (math.degrees(latitude_rad), math.degrees(longitude_rad), 0.0)
        status = outage if 40 <= second < 60 else "filter"
        rows.append(Solution(START_S + second, *place, status, 0.0, 8, (1, 1, 2), (10, 0, 0)))
        rows[-1].bound_h_m = bound_m(second) if callable(bound_m) else bound_m
        rows[-1].faults = faults(second) if faults else ""
    write_track(path, rows)
    return path


def write_truth(path, missing=(0, 0)):
    seconds = [tick / 5 for tick in range(500) if not missing[0] <= tick / 5 < missing[1]]
    return write_drive(path, lambda _: 0.0, seconds)


def snapshot(second, name="code", ratio=1.0):
    return {
        "time_s": START_S + second,
        "sky": [[name, 100 + second / 100, 45.0, 40.0, 0.3, 1.0], ["G07", 200.0, 5.0, None, 9.0, 0.0]],
        "aids": {name: {"used": 8 * second, "down_weighted": 0, "rejected": 2 * second, "test_ratio": ratio}},
        "learned": {"wheel scale": 1.08, f"{name} (m)": 0.5},
        "isb_m": {name: [4.0, 0.5]},
    }


def add_details(track, name="code", outages=(), seconds=range(100)):
    """`name` stands wherever the file holds text."""
    snapshots = Snapshots()
    for second in seconds:
        snapshots.add(snapshot(second, name))
    summary = {"aids": snapshot(100, name)["aids"], "counts": {name: 2}, "events": [[START_S + 5, name]]}
    run = {"choice": name, "files": [name], "notes": [name], "remarks": [name], "mask_deg": 10}
    write_details(track, snapshots, outages, run | {"summary": summary})
    return track
