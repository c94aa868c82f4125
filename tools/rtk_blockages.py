"""How soon RTK fixes again after a blockage. Usage: python -m tools.rtk_blockages RECORDINGS

The rover's and the base's observations are the real ones of the Kamakura drive. The IMU and the wheel are
simulated along its reference. A blockage takes the rover's epochs away and all its lock; the time that a real
receiver would need to find the signals again is not in the figures.
"""

import copy
import heapq
import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator  # type: ignore[import-untyped]

from tools.carrier_runs import KAMAKURA_RTK, reference_places, replay_of
from wayfix.arrays import Array
from wayfix.geodesy.earth import offset_ned
from wayfix.geodesy.timescales import WEEK_S
from wayfix.records import LOCK_LOST, BaseEpoch, Epoch, Record
from wayfix_sim.runtime import run_navigator
from wayfix_sim.simulate import Receiver, Scenario, Wheel
from wayfix_sim.simulate.imu import imu_samples
from wayfix_sim.simulate.route import Progress
from wayfix_sim.simulate.trajectory import Pose, Trajectory, ecef_from_geodetic, metres_per_radian, rotation
from wayfix_sim.simulate.wheel import wheel_samples

LENGTHS_S = (5, 10, 15, 20)
_STARTS_S = (70, 115, 160, 205, 250)  # all on the move, and before the reference's long gaps
_MOVING_MPS = 1.0


class _AlongReference(Trajectory):
    """A car whose IMU, rear axle and antenna are one point. It heads the way it moves, and does not roll."""

    def __init__(self, scenario: Scenario, elapsed_s: Array, places: Array) -> None:
        super().__init__(scenario)
        self._places, self._scale_m = CubicSpline(elapsed_s, places), metres_per_radian(*places[0, ::2])
        north, east, up = self._velocities_mps(elapsed_s)
        level = np.hypot(north, east)
        moving = level > _MOVING_MPS
        angles_rad = np.column_stack(
            [np.arctan2(up, level)[moving], np.unwrap(np.arctan2(east, north)[moving])]
        )
        self._angles_rad, self._moving_s = PchipInterpolator(elapsed_s[moving], angles_rad), elapsed_s[moving]

    def _velocities_mps(self, elapsed_s: Array) -> Array:
        velocities_mps: Array = (self._places(elapsed_s, 1) * [*self._scale_m, 1.0]).T
        return velocities_mps

    def pose(self, elapsed_s: Array) -> Pose:
        places, (north, east, up) = self._places(elapsed_s), self._velocities_mps(elapsed_s)
        pitch_rad, heading_rad = self._angles_rad(elapsed_s.clip(self._moving_s[0], self._moving_s[-1])).T
        speed_mps = np.cos(pitch_rad) * (north * np.cos(heading_rad) + east * np.sin(heading_rad))
        speed_mps += up * np.sin(pitch_rad)
        ecef_from_ned, zeros = rotation(0.0, -places[:, 0] - math.pi / 2, places[:, 1]), 0 * elapsed_s
        return Pose(
            places,
            ecef_from_geodetic(*places.T),
            ecef_from_ned,
            ecef_from_ned @ rotation(0.0, pitch_rad, heading_rad),
            speed_mps,
            Progress(zeros, heading_rad, speed_mps, zeros, zeros, zeros),
        )


@dataclass(frozen=True)
class Outcome:
    waits_s: list[float]  # from the first epoch after each blockage to the first fix
    drift_m: float  # the largest horizontal error at the end of a blockage
    worst_fix_m: float


class Bench:
    def __init__(self, data: Path, seed: int = 0) -> None:
        self._true = reference_places(data / str(KAMAKURA_RTK.reference))
        replay = replay_of(data, KAMAKURA_RTK)
        self._gnss, self._real = replay.plan.rig["gnss"], list(replay.records())
        self._start_s = next(round(each.time_s) for each in self._real if isinstance(each, Epoch))
        elapsed_s = np.array(list(self._true)) - self._start_s % WEEK_S
        centred = {"receiver": Receiver(antenna_offset_m=(0, 0, 0)), "wheel": Wheel(offset_m=(0, 0, 0))}
        scenario = Scenario(seed, elapsed_s[-1], self._start_s, **centred)  # type: ignore[arg-type]
        trajectory = _AlongReference(scenario, elapsed_s, np.array(list(self._true.values())))
        self._rig = scenario.rig()
        streams = imu_samples(scenario, trajectory), wheel_samples(scenario, trajectory)
        self._simulated: list[Any] = list(heapq.merge(*streams, key=lambda each: each.time_s))  # type: ignore[attr-defined]

    def run(self, length_s: int, has_sensors: bool) -> Outcome:
        ends_s = [self._start_s + start_s + length_s for start_s in _STARTS_S]
        rig = self._rig | {"gnss": self._gnss, "fixes": {"enabled": False}}
        rig |= {name: rig[name] | {"enabled": has_sensors} for name in ("imu", "wheel")}
        fixed_s, drifts_m, fixes_m = [], [0.0], []
        for row in run_navigator(rig, self._records(ends_s, length_s, has_sensors)):
            second = round(row.time_s)
            fixed_s += [row.time_s] if row.status == "fixed" else []
            if abs(row.time_s - second) < 0.01 and (true := self._true.get(round(second % WEEK_S))):
                place = math.radians(row.latitude_deg), math.radians(row.longitude_deg), row.height_m
                error_m = offset_ned(true, place)
                drifts_m += [math.hypot(*error_m[:2])] if second + 1 in ends_s else []
                is_fresh = not any(0 < end_s - second <= length_s for end_s in ends_s)
                fixes_m += [math.hypot(*error_m)] if row.status == "fixed" and is_fresh else []
        waits_s = [
            min(time_s for time_s in [*fixed_s, math.inf] if time_s > end_s - 0.05) - end_s
            for end_s in ends_s
        ]
        return Outcome([max(wait_s, 0.0) for wait_s in waits_s], max(drifts_m), max(fixes_m))

    def _records(self, ends_s: list[int], length_s: int, has_sensors: bool) -> Iterator[Record]:
        sensed, at = self._simulated if has_sensors else [], 0
        for record in self._real:
            while (
                isinstance(record, Epoch | BaseEpoch)
                and at < len(sensed)
                and sensed[at].time_s < record.time_s
            ):
                yield sensed[at]
                at += 1
            if not isinstance(record, Epoch):
                yield record
            elif round(record.time_s) in ends_s:
                observations = [copy.copy(each) for each in record.observations]
                for each in observations:
                    each.lock |= LOCK_LOST
                yield Epoch(record.time_s, observations)
            elif not any(0 < end_s - round(record.time_s) <= length_s for end_s in ends_s):
                yield record


def main(data: Path) -> None:
    bench = Bench(data)
    print("| Blockage, s | Sensors | Waits for a fix, s | Drift, m | Worst fix, m |\n" + "|---" * 5 + "|")
    for length_s in LENGTHS_S:
        for has_sensors in (True, False):
            found = bench.run(length_s, has_sensors)
            waits, drift = " ".join(f"{wait_s:.0f}" for wait_s in found.waits_s), f"{found.drift_m:.2f}"
            sensors = "IMU and wheel" if has_sensors else "None"
            print(f"| {length_s} | {sensors} | {waits} | {drift * has_sensors} | {found.worst_fix_m:.3f} |")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
