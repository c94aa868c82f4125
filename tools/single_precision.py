"""Single against double precision, on the board's own path. See docs/single-precision.md."""

import argparse
import ast
import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from tools.budget import load
from wayfix.geodesy.earth import offset_ned
from wayfix.geodesy.timescales import from_week
from wayfix_hw.hil import Bench
from wayfix_sim.board.hil_input import open_input
from wayfix_sim.replay import ReplayOptions
from wayfix_sim.runtime.single import SinglePrecision
from wayfix_sim.simulate import Drive, Imu, Leg, Receiver, Route, Scenario, Sky, Span, Wheel

Rows = dict[int, Any]  # by tenths of a second; as `wayfix_hw.hil.row_of` gives them

_ROOT = Path(__file__).resolve().parents[1]
_DATA = os.environ.get("WAYFIX_DATA") or _ROOT.parent / "shared" / "data"
_MEAN_MPS = 23.5  # 2000 km in a day
_GUEST = """
import sys
sys.path[:0] = {paths!r}
from wayfix.exact import IS_SINGLE, split_seconds
from wayfix_hw import exact_json, hil
assert IS_SINGLE, "this MicroPython has double floats"
bench, batch = hil.Bench(exact_json.loads({setup!r}), lambda: 0), True
with open({path!r}, "rb") as file:
    while batch:
        batch = file.read(int.from_bytes(file.read(4), "little"))
        for row in (bench.feed(batch) if batch else bench.finish())["rows"]:
            if round(split_seconds(row[0])[1] * 10) % {every} == 0:
                print(row)
"""


def long_drive(duration_s: float) -> Drive:
    """Eastward, with bends and a minute's tunnel in each hour. A week and the date line end halfway."""
    legs = [Leg(20, 27), Leg(20, 25, 20), Leg(20, 20, -20), Leg(20, 22, -20), Leg(20, 24, 20)]
    hourly = [
        Span(start_s + 0.7 * min(duration_s, 3600), min(60, duration_s / 10))
        for start_s in range(0, int(duration_s), 3600)
    ]
    half_deg = _MEAN_MPS * duration_s / 2 / (111320 * math.cos(math.radians(17)))
    return Drive(
        Scenario(
            duration_s=duration_s,
            start_time_s=from_week(2400, -(duration_s // 2)),
            latitude_deg=-17.0,
            longitude_deg=180 - half_deg,
            route=Route(rest_s=10, heading_deg=90, script=legs * math.ceil(duration_s / 100)),
            sky=Sky(tunnels=hourly),
            receiver=Receiver(systems="G"),
            imu=Imu(rate_hz=50),
            wheel=Wheel(window_s=0),
        )
    )


def board_input(drive: Drive) -> tuple[dict[str, Any], Iterator[bytes]]:
    """The setup, and the entries of each second: NAV-PVT, the IMU's FIFO and wheel pulses."""
    rig = drive.rig | {"gnss": {"enabled": False}}
    rig["wheel"] = rig["wheel"] | {"window_s": 0.5}
    return {"rig": rig, "gnss": "fixes", "latency_s": 0.05}, load.seconds(drive, is_raw=False)


def _kept(rows: Iterable[Any], every: int) -> Rows:
    return {tenths: row for row in rows if (tenths := round(row[0] * 10)) % every == 0}


def run_both(
    setup: dict[str, Any], batches: Iterable[bytes], micropython: Path | None = None, every: int = 1
) -> tuple[Rows, Rows]:
    """One row in `every`, in double and in single precision. Without an interpreter, CPython rounds."""
    copy, double, single = SinglePrecision(), Rows(), Rows()
    ours, rounded = (
        Bench(setup, lambda: 0),
        copy.module("wayfix_hw.hil").Bench(copy.from_json(setup), lambda: 0),
    )
    with tempfile.NamedTemporaryFile() as file:
        for batch in chain(batches, [b""]):
            double |= _kept((ours.feed(batch) if batch else ours.finish())["rows"], every)
            if micropython:
                file.write(len(batch).to_bytes(4, "little") + batch)
            else:
                single |= _kept(
                    copy.outward((rounded.feed(batch) if batch else rounded.finish())["rows"]), every
                )
        if micropython:
            file.flush()
            paths = [str(_ROOT / "edge"), str(_ROOT / "hw")]
            script = _GUEST.format(paths=paths, setup=json.dumps(setup).encode(), path=file.name, every=every)
            done = subprocess.run([micropython, "-c", script], capture_output=True, text=True)
            if done.returncode:
                sys.exit(f"{micropython}: {(done.stdout + done.stderr)[-1500:]}")
            single = _kept(map(ast.literal_eval, done.stdout.splitlines()), every)
    return double, single


def _offset_m(start: Iterable[float], end: Iterable[float]) -> tuple[float, float, float]:
    first, second = ((math.radians(north), math.radians(east), up) for north, east, up in (start, end))
    return offset_ned(first, second)


def differences_m(double: Rows, single: Rows) -> Any:
    """In three dimensions, for each row of the double run. Infinite where the other has none."""
    return np.array(
        [
            math.hypot(*_offset_m(row[1:4], single[at][1:4])) if at in single else math.inf
            for at, row in double.items()
        ]
    )


def share_in_bound(drive: Drive, rows: Rows) -> float:
    truths = drive.truths(row[0] for row in rows.values())
    places = ((truth.latitude_deg, truth.longitude_deg, truth.height_m) for truth in truths)
    errors_m = (
        math.hypot(*_offset_m(place, row[1:4])[:2]) for place, row in zip(places, rows.values(), strict=True)
    )
    return float(np.mean([error_m <= row[5] for error_m, row in zip(errors_m, rows.values(), strict=True)]))


def _describe(apart_m: Any) -> str:
    median, most, largest = 1000 * np.quantile(apart_m, (0.5, 0.99, 1.0), method="higher")
    return f"{len(apart_m)} rows; median {median:.2f} mm, 99% {most:.1f} mm, largest {largest:.1f} mm"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.single_precision", description=__doc__)
    parser.add_argument("drive", choices=("tokyo", "day"))
    parser.add_argument("--hours", type=float, default=24, help="of the simulated day")
    parser.add_argument(
        "--micropython", type=Path, metavar="EXE", help="a unix port with ulab and single floats"
    )
    parser.add_argument("--data", type=Path, default=_DATA, help="the folder of recordings")
    options = parser.parse_args()
    if options.drive == "tokyo":
        folder = options.data / "tokyo-drive"
        chosen = ReplayOptions(rig=folder / "rig.toml", fixes=folder / "receiver_rtk.csv", precision="single")
        recording = open_input([folder / "imu.csv", folder / "wheel.csv"], chosen)
        print(_describe(differences_m(*run_both(recording.setup, recording.batches(), options.micropython))))
        return
    drive = long_drive(options.hours * 3600)
    double, single = run_both(*board_input(drive), options.micropython, 10)
    for quarter, apart_m in enumerate(np.array_split(differences_m(double, single), 4), 1):
        print(f"quarter {quarter}: {_describe(apart_m)}")
    first, *_, last = single.values()
    print(f"from longitude {first[2]:.3f} to {last[2]:.3f}")
    shares = share_in_bound(drive, single), share_in_bound(drive, double)
    print("within the bound: {:.2%}; in double {:.2%}".format(*shares))


if __name__ == "__main__":
    main()
