"""PPP-B2b on a simulated town drive: alone, with IMU, and with IMU and wheel, as a Markdown table.

The drive and its observations are simulated, from CODE's final products of 2023-08-11, 21:00 to 22:00. The
PPP-B2b messages and the ephemerides are that hour's real ones. tools/b2b/ says what the truth lacks.
"""

import argparse
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # so that it runs as a script too

from tools.b2b.town import OUTAGES, TOWN, TownDrive
from wayfix.arrays import Array
from wayfix_sim.runtime import run_navigator
from wayfix_sim.simulate import Span
from wayfix_sim.simulate.sampling import within

CONVERGED_S = 900.0  # fixed beforehand, so the span scored holds every outage and canyon
REPLAY_SLOTS = 64  # as `wayfix replay` takes for a stream
SENSORS = {"PPP": (False, False), "With IMU": (True, False), "With IMU and wheel": (True, True)}


@dataclass
class Errors:
    """A row for each solution."""

    elapsed_s: Array
    ned_m: Array
    bound_h_m: Array

    def rms_ned_m(self) -> Array:
        rms_m: Array = np.sqrt(np.mean(self.ned_m[self.elapsed_s >= CONVERGED_S] ** 2, axis=0))
        return rms_m

    def rms_outside_ned_m(self) -> Array:
        """Without the outages, in which the paper's PPP alone gives no position."""
        is_kept = ~within([Span(*each[:2]) for each in OUTAGES], self.elapsed_s + 0.05)
        return Errors(self.elapsed_s[is_kept], self.ned_m[is_kept], self.bound_h_m[is_kept]).rms_ned_m()

    def outage_ned_m(self) -> Array:
        """The mean of each outage's largest error, up to its first epoch afterwards."""
        spans = (
            abs(self.elapsed_s - start_s - length_s / 2) < length_s / 2 + 0.05
            for start_s, length_s, _ in OUTAGES
        )
        mean_m: Array = np.mean([abs(self.ned_m[span]).max(axis=0) for span in spans], axis=0)
        return mean_m

    def share_in_bound(self) -> float:
        """Of all solutions, from the first on."""
        return float(np.mean(np.hypot(self.ned_m[:, 0], self.ned_m[:, 1]) <= self.bound_h_m))


def navigate(drive: TownDrive, imu: bool, wheel: bool, slots: int = REPLAY_SLOTS) -> Errors:
    rig = drive.rig | {
        "gnss": drive.rig["gnss"] | {"slots": slots},
        "imu": drive.rig["imu"] | {"enabled": imu},
        "wheel": drive.rig["wheel"] | {"enabled": wheel},
    }
    solutions = list(run_navigator(rig, drive.corrected(imu, wheel)))
    times_s = np.array([found.time_s for found in solutions])
    bounds_m = [found.bound_h_m for found in solutions]
    return Errors(times_s - drive.scenario.start_time_s, drive.errors_ned_m(solutions), np.array(bounds_m))


def _triple(values_m: Array) -> str:
    return ", ".join(f"{value_m:.2f}" for value_m in values_m)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("--seeds", type=int, nargs="+", default=[TOWN.seed], help="of route and noise")
    parser.add_argument("--clocks-wander", action="store_true", help="see tools/b2b/clock_wander.py")
    parser.add_argument("--slots", type=int, default=REPLAY_SLOTS, help="a board has 24")
    parser.add_argument("--all-sensors", action="store_true", help="only the run with IMU and wheel")
    options = parser.parse_args()
    sensors = dict(list(SENSORS.items())[-1:]) if options.all_sensors else SENSORS
    if not (options.recordings / "kamakura-b2b").is_dir():
        parser.error(f"{options.recordings} has no folder kamakura-b2b")
    print(f"Simulated. Metres north, east and down; rms from {CONVERGED_S:g} s on.\n")
    print("| Seed | Figure | " + " | ".join(sensors) + " |\n" + "|---" * (2 + len(sensors)) + "|")
    rms_m = []
    for seed in options.seeds:
        drive = TownDrive(options.recordings, replace(TOWN, seed=seed), clocks_wander=options.clocks_wander)
        runs = [navigate(drive, *each, options.slots) for each in sensors.values()]
        rms_m.append([run.rms_ned_m() for run in runs])
        for figure, cells in {
            "Rms": [_triple(run.rms_ned_m()) for run in runs],
            "Rms outside the outages": [_triple(run.rms_outside_ned_m()) for run in runs],
            "Largest in an outage, mean": [_triple(run.outage_ned_m()) for run in runs],
            "Within `bound_h_m`, from the start": [f"{run.share_in_bound():.1%}" for run in runs],
        }.items():
            print(f"| {seed} | {figure} | " + " | ".join(cells) + " |", flush=True)
    print("| Mean | Rms | " + " | ".join(map(_triple, np.mean(rms_m, axis=0))) + " |")


if __name__ == "__main__":
    main()
