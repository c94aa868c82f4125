"""The simulated figures of RTK with several bases. Usage: python -m tools.several_bases [SEED...]"""

import sys
from dataclasses import replace

import numpy as np

from wayfix.navigator import Navigator
from wayfix.records import BaseEpoch, Record, Solution
from wayfix_sim.inputs.base_plan import RTK_SLOTS
from wayfix_sim.simulate import Base, Drive, Leg, Receiver, Route, Scenario, Sky

_SLOTS = 64  # quicker for the tests; the figures take a replay's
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


def with_a_rover_as_quiet_as_the_bases(drive: Drive) -> Drive:
    scenario, rover, base = drive.scenario, drive.scenario.receiver, drive.scenario.base
    quiet = replace(
        rover,
        code_noise_m=base.noise_share * rover.code_noise_m,
        phase_noise_m=base.noise_share * rover.phase_noise_m,
        multipath_m=base.multipath_share * rover.multipath_m,
    )
    first, *more = (replace(each, noise_share=1, multipath_share=1) for each in (base, *scenario.more_bases))
    return Drive(replace(scenario, receiver=quiet, base=first, more_bases=more))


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


def solve(
    records: list[Record], bases: int, only: str = "", slots: int = _SLOTS
) -> tuple[list[Solution], Navigator]:
    gnss = {"mode": "rtk", "slots": slots, "bases": bases}
    unused = {name: {"enabled": False} for name in ("imu", "wheel", "fixes")}
    navigator = Navigator({"gnss": gnss} | unused)
    wanted = (each for each in records if not (only and isinstance(each, BaseEpoch) and each.station != only))
    return [row for record in wanted for row in navigator.push(record)], navigator


def settled_rms_m(drive: Drive, rows: list[Solution], from_s: float = _SETTLED_S) -> float:
    """In three dimensions, of fixed and float rows alike."""
    settled = [row for row in rows if row.time_s >= drive.scenario.start_time_s + from_s]
    return float(np.sqrt((drive.errors_ned_m(settled) ** 2).sum(axis=1).mean()))


def _hilltop_line(name: str, drives: list[Drive]) -> str:
    alone, together = [], []
    for drive in drives:
        records, scenario = records_of(drive), drive.scenario
        alone += [
            (drive, solve(records, 1, each.name, RTK_SLOTS)[0])
            for each in (scenario.base, *scenario.more_bases)
        ]
        together.append((drive, solve(records, 3, slots=RTK_SLOTS)[0]))
    one_m, three_m = (np.mean([settled_rms_m(*run) for run in runs]) for runs in (alone, together))
    one, three = (
        np.mean([row.status == "fixed" for _, rows in runs for row in rows]) for runs in (alone, together)
    )
    return (
        f"{name}: 3D rms alone {one_m:.4f} m, together {three_m:.4f} m, {1 - three_m / one_m:.0%} lower; "
        f"fixed {one:.0%} and {three:.0%}"
    )


def _motorway_line(seed: int) -> str:
    drive = motorway(seed)
    rows, navigator = solve(records_of(drive), 3, slots=RTK_SLOTS)
    rows = rows[[row.status for row in rows].index("fixed") :]
    lost, level_m = sum(row.status != "fixed" for row in rows), np.hypot(*drive.errors_ned_m(rows)[:, :2].T)
    hand_overs = sum("takes over" in sentence for _, sentence in navigator.summary()["events"])
    inside = np.mean(level_m < [row.bound_h_m for row in rows])
    return (
        f"motorway {seed}: {hand_overs} hand-overs; {lost} of {len(rows)} later rows are not fixed; "
        f"H rms {np.sqrt(np.mean(level_m**2)):.3f}, max {level_m.max():.3f} m, {inside:.1%} inside"
    )


if __name__ == "__main__":
    seeds = [int(each) for each in sys.argv[1:]] or range(10, 20)
    hilltops = [hilltop(seed) for seed in seeds]
    print(_hilltop_line("hilltop", hilltops), flush=True)
    print(_hilltop_line("quiet rover", [*map(with_a_rover_as_quiet_as_the_bases, hilltops)]), flush=True)
    for seed in seeds:
        print(_motorway_line(seed), flush=True)
