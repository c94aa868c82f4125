"""Inside the emulated board: wires the models as a rig says, and runs the logger a stretch at a time."""

import os
import sys

from wayfix_sim.board.models import imu_chips, machine, mcp2515, text_devices, ublox

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from wayfix.records import Solution

_LIKE = {"auto": "icm42688", "mpu6000": "mpu6050"}
_running: "list[Any]" = []  # the board and its logger
_solutions: "list[Solution]" = []


def power_on(parts: "dict[str, Any]", time_s: float) -> None:
    """Whatever ran is dropped without a chance to close its files."""
    for name in ("machine", "time", "vfs"):
        sys.modules[name] = machine
    _running.clear()
    if "sd" in os.listdir("/"):
        machine.umount("/sd")
    receivers = {"lc29h": text_devices.Lc29h, "um98x": text_devices.Um98x}
    model, chip = parts["receiver"], imu_chips.CHIPS.get(_LIKE.get(parts["imu"], parts["imu"]))
    receiver = receivers[model]() if model in receivers else ublox.Ublox("ZED-F9P", parts["module_uart"])
    world = machine.World([], receiver, chip() if chip else None, kind=parts["kind"])
    world.time_s = world.boot_s = world.fed_s = time_s
    world.uarts = {number: name for name, number in parts["uarts"].items()}
    if parts["address"]:
        world.imu.ADDRESS = parts["address"]
    world.can_select = -1
    if parts["can"]:
        world.can_select, crystal_hz, bitrate = parts["can"]
        world.can = mcp2515.Mcp2515(crystal_hz, bitrate)
    if "elm327" in parts["uarts"]:
        world.elm327 = text_devices.Elm327()


def add_events(events: "Sequence[Sequence[Any]]") -> None:
    machine.world.add(events)
    machine.world.nmea.clear()


def boot(keeps_track: bool) -> bool:
    """What `main.py` does, up to its loop."""
    from wayfix_hw import firmware

    _running[:] = firmware.start(_solutions.append if keeps_track else None) or ()
    return bool(_running)


def run_until(time_s: float) -> "list[Solution]":
    while machine.world.time_s < time_s:
        _running[1].turn()
    solutions, _solutions[:] = list(_solutions), []
    return solutions


def interrupt() -> "list[Solution]":
    """As Ctrl-C."""
    while _running:
        _running.pop().close()
    return run_until(0.0)
