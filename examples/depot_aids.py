"""Two aids from outside the package. It runs as it is on CPython and on MicroPython; see docs/own-aids.md.

A cart rolls east through a depot without GNSS, at 1 m/s. It reads marks on the floor, whose places are known,
and between them a ground radar gives its speed, 4% too high. The drive at the end is made up.
"""

import math

from wayfix.aiding import Aid, Filter, State
from wayfix.navigator import Navigator
from wayfix.records import ImuSample, Record

METRES_PER_DEG_EAST = 74630.0  # at 48 degrees north
MARKS = {number: (48.0, 11.0 + 20 * number / METRES_PER_DEG_EAST, 500.0) for number in range(10)}


class MarkSeen(Record):
    def __init__(self, time_s: float, mark: int, heading_deg: float) -> None:
        self.time_s, self.mark, self.heading_deg = time_s, mark, heading_deg


class RadarSpeed(Record):
    def __init__(self, time_s: float, speed_mps: float) -> None:
        self.time_s, self.speed_mps = time_s, speed_mps


class FloorMarks(Aid):
    name, takes = "floor marks", (MarkSeen,)
    gives_position, status = True, "marks"

    def accept(self, seen: MarkSeen, nav: Filter) -> "MarkSeen | None":
        if seen.mark in MARKS:
            return seen
        nav.count("unknown marks")
        return None

    def update(self, seen: MarkSeen, nav: Filter) -> None:
        if not nav.has_position:
            nav.start(MARKS[seen.mark], (0.05, 0.05, 0.05))
        else:
            north_m, east_m, down_m = nav.offset_to(MARKS[seen.mark])  # measured less predicted
            nav.fuse(north_m, 0.05, position=(1, 0, 0))
            nav.fuse(east_m, 0.05, position=(0, 1, 0))
            nav.fuse(down_m, 0.05, position=(0, 0, 1))
        if nav.is_aligned:
            nav.fuse((seen.heading_deg - nav.heading_deg() + 180) % 360 - 180, 1.0, heading=1)
        else:
            nav.align(seen.heading_deg, 1.0)
        nav.hold(2.0)


class GroundRadar(Aid):
    name, takes = "radar", (RadarSpeed,)

    def __init__(self) -> None:
        self.scale = State("scale", sigma=0.05, value=1.0, label="radar scale", shift=0.002)
        self.states = [self.scale]

    def update(self, radar: RadarSpeed, nav: Filter) -> None:
        if nav.is_aligned:
            heading_rad, scale = math.radians(nav.heading_deg()), self.scale.value
            north, east = math.cos(heading_rad), math.sin(heading_rad)
            north_mps, east_mps, _ = nav.velocity_ned_mps
            forward_mps, right_mps = north * north_mps + east * east_mps, north * east_mps - east * north_mps
            nav.fuse(
                radar.speed_mps - scale * forward_mps,
                0.03,
                velocity=(scale * north, scale * east, 0),
                heading=scale * math.radians(right_mps),
                states=[(self.scale, forward_mps)],
            )


def main() -> None:
    off = {"enabled": False}
    navigator = Navigator({"gnss": off, "fixes": off, "wheel": off}, aids=[FloorMarks(), GroundRadar()])
    for step in range(1001):
        time_s, shake_mps2 = 1.4e9 + step / 20, 0.6 * math.sin(step)  # a quiet IMU would pass for a stop
        records: list[Record] = [MarkSeen(time_s, step // 400, 90.0)] if step % 400 == 0 else []
        records.append(ImuSample(time_s, (0.02, 0.0, shake_mps2 - 9.807), (0.0, 0.0, 0.0)))
        if step % 10 == 0:
            records.append(RadarSpeed(time_s, 1.04))
        for row in (row for record in records for row in navigator.push(record)):
            if step % 200 == 0:
                east_m = (row.longitude_deg - 11) * METRES_PER_DEG_EAST
                print(f"{step / 20:.0f} s: {east_m:.2f} m east, within {row.bound_h_m:.2f} m, {row.status}")
    print("radar scale", round(navigator.summary()["learned"]["radar scale"], 3))


if __name__ == "__main__":
    main()
