"""A simulated drive as the events of `models.machine`, and an ESP32 to run through them on CPython."""

import contextlib
import struct
from types import SimpleNamespace

from tools.budget.load import raw_frame
from wayfix.geodesy.timescales import to_calendar, to_week
from wayfix_hw.firmware import open_board
from wayfix_hw.logger import Logger
from wayfix_hw.settings import BoardSettings
from wayfix_sim.board.models import machine
from wayfix_sim.board.models.ublox import PVT, frame
from wayfix_sim.simulate import Drive, Imu, Receiver, Route, Scenario, Wheel

I2C = {"i2c": 0, "sda": 8, "scl": 9}
SPI = {"spi": 2, "sck": 12, "mosi": 11, "miso": 13, "cs": 10}
PULSES = {"source": "pulses", "pin": 21}


def make_drive(duration_s, **changes):
    """The IMU's clock is 1.3% fast."""
    parts = {"route": Route(rest_s=6), "receiver": Receiver(systems="GE"), "imu": Imu(rate_hz=101.3)}
    return Drive(Scenario(duration_s=duration_s, wheel=Wheel(rate_hz=50, window_s=0), **parts | changes))


def make_rig(folder, drive=None, gnss=(), **tables):
    board = {"kind": "esp32", "folder": str(folder), "gnss": {"uart": 1, "tx": 17, "rx": 18, **dict(gnss)}}
    return (drive.rig if drive else {"wheel": {"metres_per_pulse": 0.04}}) | {"board": board | tables}


def fix_frame(time_s, fix=None):
    """Without a fix, the receiver knows only the time."""
    *date, second = to_calendar(time_s - 18)
    payload = struct.pack("<IH6B8x", round(to_week(time_s)[1] * 1000), *date, int(second), 3)
    if fix:
        place = (round(fix.longitude_deg * 1e7), round(fix.latitude_deg * 1e7), round(fix.height_m * 1000))
        speeds = (fix.velocity_north_mps, fix.velocity_east_mps, fix.velocity_down_mps)
        payload += struct.pack("<BBBB4iII", 3, 1, 0, 12, *place, 0, 1700, 2500)
        payload += struct.pack("<3i8xI", *(round(speed * 1000) for speed in speeds), 60)
    return frame(PVT, payload.ljust(92, b"\0"))


def events_of(drive, latency_s=0.08, dark_until_s=0.0, more=()):
    start_s, events, total = drive.scenario.start_time_s, list(more), 0.0
    for second, (epoch, fix) in enumerate(zip(drive.epochs(), drive.fixes(), strict=True)):
        if second < dark_until_s:
            events.append((second + latency_s, "gnss", [fix_frame(fix.time_s)]))
        else:
            frames = [fix_frame(fix.time_s, fix), raw_frame(epoch.time_s, epoch.observations)]
            events += [(second, "pps"), (second + latency_s, "gnss", frames)]
    events += [(each.time_s - start_s, "imu", each.accel_mps2, each.gyro_radps) for each in drive.imu()]
    for sample in drive.wheel():
        before, total = total, total + sample.speed_mps / 50 / drive.scenario.wheel.metres_per_pulse
        events.append((sample.time_s - start_s, "pulses", int(total) - int(before)))
    return timeline(events, drive.scenario.duration_s)


def timeline(events, end_s):
    return [
        *sorted((event for event in events if event[0] < end_s), key=lambda event: event[0]),
        (end_s, "end"),
    ]


def save_ephemerides(folder, drive):
    from wayfix_hw.boards.base import Board
    from wayfix_hw.storage.saved_state import SavedState

    saved = SavedState(Board(), str(folder), print)
    for record in drive.navigation():
        saved.save_navigation(record)


def run_logger(rig, events, receiver, **devices):
    """Needs the fixture `esp32`. Gives the logger, its notes, its solutions, and the world."""
    settings, notes, solutions = BoardSettings(rig), [], []
    settings.imu.config = bytes(range(256)) * 32
    world = machine.World(events, receiver, kind=settings.kind, **devices)
    logger = Logger(open_board(settings), rig, settings, notes.append, solutions.append)
    with contextlib.suppress(KeyboardInterrupt):
        logger.run(lambda: True)
    return SimpleNamespace(logger=logger, notes=notes, solutions=solutions, world=world)


def as_on_board(replay):
    """A replay's solutions, without the motion that only the host's outputs ask for."""
    solutions = list(replay.solutions())
    for each in solutions:
        each.turn_rate_dps = each.acceleration_mps2 = None
    return solutions
