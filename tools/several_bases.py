"""The simulated figures of RTK with several bases. Usage: python -m tools.several_bases [SEED...]"""

import sys

import numpy as np

from wayfix.navigator import Navigator
from wayfix.records import BaseEpoch, Record, Solution
from wayfix_sim.simulate import Base, Drive, Leg, Receiver, Route, Scenario, Sky

_SLOTS = 64
_RECEIVER = Receiver(rate_hz=0.1, bands=2, systems="GE")
_SETTLED_S = 600.0


def _base(name: str, north_km: float, east_km: float, down_m: float) -> Base:
    return Base((1e3 * north_km, 1e3 * east_km, down_m), rate_hz=_RECEIVER.rate_hz, name=name)


def hilltop(seed: int, duration_s: float = 1800.0) -> Drive:
    """A receiver that is not told that it stands, with three bases about 20 km away and 200 m lower."""
    first, *more = _base("NORTH", 18, 4, 190), _base("WEST", -7, -19, 230), _base("EAST", -13, 17, 180)
    route, sky = Route(rest_s=duration_s + 1), Sky(turbulence=1.0)
    return Drive(
        Scenario(
            seed,
            duration_s,
            height_m=300,
            route=route,
            sky=sky,
            receiver=_RECEIVER,
            base=first,
            more_bases=more,
        )
    )


def motorway(seed: int, length_km: float = 100.0) -> Drive:
    """North at 30 m/s, past a base every 22 km, on either side of the road by turns."""
    duration_s = length_km * 1e3 / 30
    first, *more = (_base(f"KM{6 + 22 * at}", 6 + 22 * at, 5 * (-1) ** at, 10) for at in range(5))
    route = Route(0, [Leg(duration_s + 10, 30)], 30, heading_deg=0, slope=0.002)
    return Drive(
        Scenario(
            seed,
            duration_s,
            route=route,
            sky=Sky(turbulence=1.0),
            receiver=_RECEIVER,
            base=first,
            more_bases=more,
        )
    )


def records_of(drive: Drive) -> list[Record]:
    return list(drive.records(imu=False, wheel=False, base=True))


def solve(records: list[Record], bases: int, only: str = "") -> tuple[list[Solution], Navigator]:
    gnss = {"mode": "rtk", "slots": _SLOTS, "bases": bases}
    navigator = Navigator({"gnss": gnss} | {name: {"enabled": False} for name in ("imu", "wheel", "fixes")})
    wanted = (each for each in records if not (only and isinstance(each, BaseEpoch) and each.station != only))
    return [row for record in wanted for row in navigator.push(record)], navigator


def errors_m(drive: Drive, rows: list[Solution]) -> np.ndarray:
    truths = drive.truths(row.time_s for row in rows)
    return np.array([truth.error_ned_m(row) for truth, row in zip(truths, rows, strict=True)])


def settled_rms_m(drive: Drive, rows: list[Solution], from_s: float = _SETTLED_S) -> float:
    """In three dimensions, of fixed and float rows alike."""
    settled = [row for row in rows if row.time_s >= drive.scenario.start_time_s + from_s]
    return float(np.sqrt((errors_m(drive, settled) ** 2).sum(axis=1).mean()))


def _hilltop_line(seed: int) -> str:
    drive = hilltop(seed)
    records, names = (
        records_of(drive),
        [each.name for each in (drive.scenario.base, *drive.scenario.more_bases)],
    )
    alone_m = [settled_rms_m(drive, solve(records, 1, name)[0]) for name in names]
    rows = solve(records, 3)[0]
    together_m, fixed = settled_rms_m(drive, rows), sum(row.status == "fixed" for row in rows)
    singles = ", ".join(f"{each:.3f}" for each in alone_m)
    gain = f"{100 * (1 - together_m / np.mean(alone_m)):.0f}% lower"
    return (
        f"hilltop {seed}: alone {singles}; together {together_m:.3f} m, {gain}; {fixed} of {len(rows)} fixed"
    )


def _motorway_line(seed: int) -> str:
    drive = motorway(seed)
    rows, navigator = solve(records_of(drive), 3)
    rows = rows[[row.status for row in rows].index("fixed") :]
    lost, level_m = sum(row.status != "fixed" for row in rows), np.hypot(*errors_m(drive, rows)[:, :2].T)
    hand_overs = sum("takes over" in sentence for _, sentence in navigator.summary()["events"])
    inside = np.mean(level_m < [row.bound_h_m for row in rows])
    return (
        f"motorway {seed}: {hand_overs} hand-overs; {lost} of {len(rows)} later rows are not fixed; "
        f"H rms {np.sqrt(np.mean(level_m**2)):.3f}, max {level_m.max():.3f} m, {inside:.1%} inside"
    )


if __name__ == "__main__":
    for seed in map(int, sys.argv[1:] or range(10, 15)):
        print(_hilltop_line(seed), _motorway_line(seed), sep="\n", flush=True)
