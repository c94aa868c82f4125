"""The benchmark's input: a simulated drive, as the entries that a board's drivers would make of it."""

import heapq
import itertools
import math
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from wayfix.geodesy.timescales import to_calendar, to_week
from wayfix.records import BaseEpoch, Epoch, GlonassEphemeris, Observation
from wayfix.wire.ubx import configure, messages
from wayfix_hw import entries, record_json, ticks
from wayfix_sim.board.receiver_frames import frame_of
from wayfix_sim.simulate import Drive, Imu, Receiver, Route, Scenario, Wheel

Timed = tuple[float, int, bytes]  # seconds from the start, kind, payload

SATELLITES = 30
_SUBFRAMES_PER_S = 10  # what 30 satellites of four systems send
_LATENCY_S = 0.05
_CHUNK_BYTES = 512
_BATCH_S = 0.1  # as a microcontroller reads the FIFO
_ACCEL_MPS2, _GYRO_RADPS = 9.80665 / 8192, math.radians(1 / 65.5)
_SIGNAL_IDS = {"G2L": 3, "J2L": 5, "R2C": 2, "E7Q": 6, "C7I": 2, "C6I": 4}  # the first band's is zero
_PARITY_MASKS = (0xEC7CD2, 0x763E69, 0xBB1F34, 0x5D8F9A, 0xAEC7CD, 0x2DEA27)  # IS-GPS-200, table 20-XIV


def make_drive(duration_s: float, bands: int = 1) -> Drive:
    return Drive(
        Scenario(
            duration_s=duration_s,
            route=Route(rest_s=5),
            receiver=Receiver(mask_deg=12, bands=bands),
            imu=Imu(rate_hz=100),
            wheel=Wheel(window_s=0),
        )
    )


def board_rig(drive: Drive) -> dict[str, Any]:
    pins = {"tx": 1, "rx": 2}
    board = {
        "kind": "esp32",
        "folder": "/tmp/budget",
        "gnss": {"uart": 1, **pins},
        "imu": {"chip": "mpu6050", "i2c": 0, "sda": 3, "scl": 4},
        "wheel": {"source": "pulses", "pin": 5},
        "nmea": {"uart": 2, **pins},
    }
    return drive.rig | {"board": board}


def seconds(drive: Drive, more: Iterable[Timed] = (), is_raw: bool = True) -> Iterator[bytes]:
    """The packed entries of each second."""
    gnss = (_navigation(drive), _gnss(drive)) if is_raw else (_fixes(drive),)
    merged = heapq.merge(*gnss, _imu(drive), _pulses(drive), more)
    for _, group in itertools.groupby(merged, lambda timed: int(timed[0])):
        yield b"".join(entries.pack(kind, round(at_s * 1e6) & ticks.MASK, data) for at_s, kind, data in group)


def in_chunks(at_s: float, kind: int, burst: bytes) -> Iterator[Timed]:
    """As a driver reads them from a serial port."""
    for at in range(0, len(burst), _CHUNK_BYTES):
        yield at_s + at * 1e-9, kind, burst[at : at + _CHUNK_BYTES]


@dataclass(frozen=True)
class Budget:
    """The first three are bytes on the WebAssembly build, which the tests hold."""

    live_heap: float
    garbage_per_s: float
    largest_allocation: float
    instructions_per_s: float
    frozen_heap_kib: int


class Load:
    """What the board gets in one mode. This one is `filter`; see `carrier_loads` for the others."""

    warm_up_s = 30  # by then the car moves, and the filter is aligned
    budget = Budget(108e3, 315e3, 1600, 35e6, 240)

    def __init__(self, bands: int = 1) -> None:
        self._bands = bands

    def make(self, duration_s: float) -> tuple[dict[str, Any], Iterator[bytes]]:
        """The rig, and the packed entries of each second."""
        drive = make_drive(duration_s, self._bands)
        return board_rig(drive), seconds(drive)


class FixesLoad(Load):
    """The same drive, with a receiver that gives only its fixes."""

    budget = Budget(45e3, 190e3, 1000, 16.5e6, 112)

    def make(self, duration_s: float) -> tuple[dict[str, Any], Iterator[bytes]]:
        drive = make_drive(duration_s)
        rig = board_rig(drive)
        rig["board"]["gnss"]["use"] = "fixes"
        return rig, seconds(drive, is_raw=False)


def _fixes(drive: Drive) -> Iterator[Timed]:
    for fix in drive.fixes():
        yield (
            fix.time_s - drive.scenario.start_time_s + _LATENCY_S,
            entries.GNSS,
            frame_of(fix, drive.scenario.receiver.fix_error_m),
        )


def _navigation(drive: Drive) -> Iterator[Timed]:
    """A receiver gives the ephemerides of the satellites that it tracks, shortly before their use."""
    start_s, first_seen_s = drive.scenario.start_time_s, dict[str, float]()
    for epoch in drive.epochs():
        for observation in tracked(epoch):
            first_seen_s.setdefault(observation.satellite, epoch.time_s - start_s)
    due = []
    for record in drive.navigation():
        satellite = getattr(record, "satellite", None)
        if satellite is None or satellite in first_seen_s:
            lead_s = 900 if isinstance(record, GlonassEphemeris) else 3600
            from_s = getattr(record, "orbit_time_s", 0.0) - start_s - lead_s
            due.append((max(from_s, first_seen_s.get(satellite or "", 0.0), 0.0), record))
    for at_s, record in sorted(due, key=lambda each: each[0]):
        if at_s < drive.scenario.duration_s:
            yield at_s, entries.RECORD, record_json.encode(record)


def tracked(epoch: Epoch | BaseEpoch) -> list[Observation]:
    """The same share of each system, by an order that does not change from epoch to epoch."""
    names = sorted({each.satellite for each in epoch.observations}, key=lambda name: name[::-1])
    return [each for each in epoch.observations if each.satellite in names[:SATELLITES]]


def raw_frame(time_s: float, observations: list[Observation]) -> bytes:
    week, tow_s = to_week(time_s)
    payload = struct.pack("<dHbBBBxx", tow_s, week, 18, len(observations), 1, 1)
    for each in observations:
        system, number = each.satellite[0], int(each.satellite[1:])
        payload += struct.pack("<ddf", each.code_m, each.phase_cycles or 0.0, each.doppler_hz)
        identity = (messages.SYSTEMS.index(system), number, _SIGNAL_IDS.get(system + each.signal, 0))
        payload += struct.pack(
            "<4BHB3xBx", *identity, (each.channel or 0) + 7, 64500, int(each.cn0_dbhz or 0), 7
        )
    return configure.frame(messages.RXM_RAWX, payload)


def _fix_frame(time_s: float) -> bytes:
    *date, second = to_calendar(time_s - 18)
    payload = struct.pack("<IH6B8xBB", round(to_week(time_s)[1] * 1000), *date, int(second), 3, 3, 1)
    return configure.frame(messages.NAV_PVT, payload.ljust(92, b"\0"))


def _subframe(time_s: float, index: int) -> bytes:
    """LNAV with right parity and a blank orbit: it is decoded in full, and then refused by the navigator."""
    week, tow_s = to_week(time_s)
    number = index // SATELLITES % 5 + 1
    words, carried = [], 0
    for data in (0x8B << 16, int(tow_s / 6) << 7 | number << 2, (week % 1024) << 14, *[0] * 7):
        bits = [(data & mask).bit_count() & 1 for mask in _PARITY_MASKS]
        parity = sum(bit << (5 - place) for place, bit in enumerate(bits)) ^ carried
        carried = 0b101001 if (parity & 3).bit_count() & 1 else 0
        words.append(data << 6 | parity)
    head = bytes((0, index % SATELLITES + 1, 0, 0, 10, 0, 2, 0))
    return configure.frame(messages.RXM_SFRBX, head + struct.pack("<10I", *words))


def _gnss(drive: Drive) -> Iterator[Timed]:
    for second, epoch in enumerate(drive.epochs()):
        time_s = drive.scenario.start_time_s + second
        burst = raw_frame(epoch.time_s, tracked(epoch)) + _fix_frame(time_s)
        yield from in_chunks(second + _LATENCY_S, entries.GNSS, burst)
        for index in range(_SUBFRAMES_PER_S):
            yield (
                second + 0.1 + 0.08 * index,
                entries.GNSS,
                _subframe(time_s, second * _SUBFRAMES_PER_S + index),
            )


def _imu(drive: Drive) -> Iterator[Timed]:
    samples, rate_hz = drive.imu(), round(drive.scenario.imu.rate_hz)
    head = struct.pack(entries.IMU_HEAD, _ACCEL_MPS2, _GYRO_RADPS, rate_hz, 0, 0)
    while batch := list(itertools.islice(samples, round(_BATCH_S * rate_hz))):
        counts = []
        for sample in batch:
            counts += [round(value / _ACCEL_MPS2) for value in sample.accel_mps2]
            counts += [round(value / _GYRO_RADPS) for value in sample.gyro_radps]
        at_s = batch[-1].time_s - drive.scenario.start_time_s + 0.5 / rate_hz
        yield at_s, entries.IMU, head + struct.pack(f"<{len(counts)}h", *counts)


def _pulses(drive: Drive) -> Iterator[Timed]:
    wheel, total, last_mps = drive.scenario.wheel, 0.0, 0.0
    for sample in drive.wheel():
        before, mean_mps, last_mps = total, (last_mps + sample.speed_mps) / 2, sample.speed_mps
        total += mean_mps / wheel.rate_hz / wheel.metres_per_pulse
        payload = struct.pack(entries.PULSES_LAYOUT, int(total) - int(before), 0)
        yield sample.time_s - drive.scenario.start_time_s, entries.PULSES, payload
