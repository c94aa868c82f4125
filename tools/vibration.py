"""A simulated antenna that shakes, measured at 100 Hz by RTK, fixed PPP and float PPP, as a Markdown table.

All of it is simulated, with GPS and BeiDou on two bands. PPP has flawless products, and converges at 1 Hz
first. As on a real shaking table, displacement counts from the mean position of the still time before.
"""

import argparse
import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # so that it runs as a script too

from tools.b2b.town import TOWN, TownDrive
from tools.b2b.true_products import with_products
from wayfix.records import Record
from wayfix_sim.runtime import run_navigator
from wayfix_sim.simulate import Base, Drive, Receiver, Route, Scenario, Shake, Sky

RATE_HZ = 100.0
_EAST = 1  # the way in which it shakes


@dataclass(frozen=True)
class Figures:
    rows_per_s: float
    fixed_share: float
    displacement_m: float  # rms
    position_m: float  # likewise, without the still time's mean taken off
    share_in_bound: float


def _scenario(plain: Scenario, seed: int, still_s: float, shaking_s: float) -> Scenario:
    receiver = Receiver(RATE_HZ, "GC", 2, shake=Shake(start_s=still_s))
    duration_s = still_s + shaking_s
    return replace(plain, seed=seed, duration_s=duration_s, route=Route(rest_s=duration_s), receiver=receiver)


def _figures(drive: Drive, gnss: dict[str, Any], records: Iterable[Record], still_s: float) -> Figures:
    """`still_s` is how much of the time before the shaking gives the mean."""
    rig = drive.rig | {"gnss": gnss} | {name: {"enabled": False} for name in ("imu", "wheel", "fixes")}
    rows, scenario = list(run_navigator(rig, records)), drive.scenario
    times_s = np.array([row.time_s for row in rows])
    errors_m = drive.errors_ned_m(rows)
    assert scenario.receiver.shake
    since_s = times_s - scenario.start_time_s - scenario.receiver.shake.start_s
    is_shaking, start_m = since_s > 0, errors_m[(-still_s < since_s) & (since_s <= 0), _EAST].mean()
    return Figures(
        is_shaking.sum() / since_s[-1],
        np.array([bool(row.fixed_ambiguities) for row in rows])[is_shaking].mean(),
        np.sqrt(np.mean((errors_m[is_shaking, _EAST] - start_m) ** 2)),
        np.sqrt(np.mean(errors_m[is_shaking, _EAST] ** 2)),
        float(np.mean(np.hypot(errors_m[:, 0], errors_m[:, 1]) <= [row.bound_h_m for row in rows])),
    )


def by_rtk(seed: int, still_s: float, shaking_s: float) -> Figures:
    """The base is 100 m away."""
    plain = Scenario(base=Base(offset_ned_m=(100.0, 0.0, 0.0), rate_hz=RATE_HZ))
    drive = Drive(_scenario(plain, seed, still_s + 1, shaking_s))
    records = drive.records(imu=False, wheel=False, base=True)
    return _figures(drive, {"mode": "rtk", "slots": 64}, records, still_s)


def by_ppp(data: Path, seed: int, slow_s: float, still_s: float, shaking_s: float) -> tuple[Figures, Figures]:
    """Fixed, and float."""
    scenario = _scenario(replace(TOWN, sky=Sky(broadcast_error_m=0)), seed, slow_s + still_s, shaking_s)
    drive = TownDrive(data, scenario, blockages=(), slips_per_s=0, slow_s=slow_s)
    records = list(with_products(drive, drive.records(imu=False, wheel=False), phase_biases=True))
    fixed, loose = (
        _figures(drive, {"mode": "ppp", "slots": 64, "ambiguities": ambiguities}, records, still_s)
        for ambiguities in ("continuous", "off")
    )
    return fixed, loose


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--seconds", type=float, default=30, help="of shaking, after ten still ones")
    options = parser.parse_args()
    if not (options.recordings / "kamakura-b2b").is_dir():
        parser.error(f"{options.recordings} has no folder kamakura-b2b")
    print(
        "| Seed | Mode | Rows a second | Fixed | Displacement, mm | Position, mm | Within bound |\n"
        + "|---" * 7
        + "|"
    )
    for seed in options.seeds:
        runs = by_rtk(seed, 10, options.seconds), *by_ppp(options.recordings, seed, 1800, 10, options.seconds)
        for mode, run in zip(("RTK", "PPP, fixed", "PPP, float"), runs, strict=True):
            print(
                f"| {seed} | {mode} | {run.rows_per_s:.0f} | {run.fixed_share:.0%} | "
                f"{1e3 * run.displacement_m:.1f} | {1e3 * run.position_m:.1f} | {run.share_in_bound:.1%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
