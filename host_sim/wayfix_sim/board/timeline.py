"""A recording as what happens at a board's wires: the events of `models.machine.World`."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from wayfix.records import Epoch, Fix, ImuSample, Ionosphere, KeplerEphemeris, Record, WheelSample
from wayfix.settings import CanSettings, Settings
from wayfix.wire.can import speed_signals
from wayfix_hw.settings import BoardSettings
from wayfix_sim.board.receiver_frames import frame_of
from wayfix_sim.errors import InputError
from wayfix_sim.replay import Replay

Event = tuple[Any, ...]

_LATENCY_S = 0.06
_ORBITS_EVERY_S = 6  # sooner than satellites repeat them, as from a receiver that was on already
_ORBIT_REACH_S = 7200.0
_IMU_CLOCK = 1.007  # a chip's own oscillator is never exact
_IMU_GAP_S = 0.5
_PULSE_STEP_S, _FRAME_STEP_S = 0.02, 0.1


class Recording:
    """Times count from `start_s`, a whole second of GPS time. `left_out` counts what no model can send."""

    def __init__(self, replay: Replay) -> None:
        self.settings, self.path = replay.plan.settings, replay.plan.paths[0]
        self._records = list(replay.records())
        self.gnss = sorted((each for each in self._records if isinstance(each, Epoch | Fix)), key=_time_s)
        if not self.gnss:
            raise InputError(self.path, "holds no raw measurements or fixes to play")
        self.start_s = math.floor(self.gnss[0].time_s)
        self.duration_s = self.gnss[-1].time_s - self.start_s + 2 * _LATENCY_S
        self.imu = [each for each in self._records if isinstance(each, ImuSample)]
        self.wheel = [each for each in self._records if isinstance(each, WheelSample)]
        others = (
            each for each in self._records if not isinstance(each, Epoch | Fix | ImuSample | WheelSample)
        )
        self.left_out = Counter(type(each).__name__ for each in others if not frame_of(each, 0.0))

    def receiver_events(self) -> list[Event]:
        accuracy_m = self.settings.fixes.accuracy_m
        events: list[Event] = [
            (each.time_s - self.start_s + _LATENCY_S, "gnss", [frame_of(each, accuracy_m)])
            for each in self.gnss
        ]
        events += [(second, "pps") for second in {round(each.time_s) - self.start_s for each in self.gnss}]
        silent_s = set(range(int(self.duration_s))) - {int(event[0]) for event in events}
        nothing = frame_of(Epoch(self.start_s, []), 0.0)  # in a tunnel, a receiver still sends its messages
        events += [(second + _LATENCY_S, "gnss", [nothing]) for second in silent_s]
        navigation = [each for each in self._records if isinstance(each, KeplerEphemeris | Ionosphere)]
        frames = [(each, frame) for each in navigation if (frame := frame_of(each, 0.0))]
        for second in range(0, int(self.duration_s), _ORBITS_EVERY_S):
            current = _current(frames, self.start_s + second)
            events += [(second + 0.3 + share / 20, "gnss", current[share::10]) for share in range(10)]
        return sorted(events, key=lambda event: event[0])

    def events(self, rig: Settings, board: BoardSettings) -> list[Event]:
        """The sensors are turned, and delayed, as the board's own rig says that they are."""
        events = self.receiver_events()
        if board.imu.is_on_bus and len(self.imu) > 1:
            events += self._imu_events(rig, board)
        if board.wheel.source != "none" and len(self.wheel) > 1:
            events += self._wheel_events(rig, board)
        return sorted((event for event in events if event[0] >= 0), key=lambda event: event[0])

    def _imu_events(self, rig: Settings, board: BoardSettings) -> list[Event]:
        rate_hz: float = board.imu.rate_hz
        if board.imu.chip.startswith("lsm"):
            rate_hz *= 1.04
        elif board.imu.chip == "icm20948":
            rate_hz = 1125 / round(1125 / rate_hz)
        times_s = np.array([each.time_s - self.start_s for each in self.imu])
        times_s += rig.imu.delay_s - self.settings.imu.delay_s
        grid_s = np.arange(times_s[0], times_s[-1], 1 / (rate_hz * _IMU_CLOCK))
        grid_s = grid_s[np.diff(times_s)[np.searchsorted(times_s[1:-1], grid_s)] < _IMU_GAP_S]
        turn = np.array(self.settings.imu.body_from_sensor).T @ np.array(rig.imu.body_from_sensor)
        accel, gyro = (
            np.column_stack(
                [np.interp(grid_s, times_s, axis) for axis in (np.array(vectors) @ turn).T]
            ).tolist()
            for vectors in zip(*((each.accel_mps2, each.gyro_radps) for each in self.imu), strict=True)
        )
        return [
            (time_s, "imu", *sample) for time_s, *sample in zip(grid_s.tolist(), accel, gyro, strict=True)
        ]

    def _wheel_events(self, rig: Settings, board: BoardSettings) -> Iterator[Event]:
        """A recorded mean is taken as the speed at the middle of its window."""
        own, wheel = self.settings.wheel, board.wheel
        times_s = np.array([each.time_s - self.start_s for each in self.wheel])
        times_s += rig.wheel.delay_s - own.delay_s - own.window_s / 2
        grid_s = np.arange(
            times_s[0], times_s[-1], _PULSE_STEP_S if wheel.source == "pulses" else _FRAME_STEP_S
        )
        speeds_mps = (
            np.interp(grid_s, times_s, [each.speed_mps for each in self.wheel]) * own.scale / rig.wheel.scale
        )
        timed = list(zip(grid_s.tolist(), speeds_mps.tolist(), strict=True))
        if wheel.source == "pulses":
            totals = np.cumsum(np.abs(speeds_mps)) * _PULSE_STEP_S // (rig.wheel.metres_per_pulse or 1.0)
            for (time_s, speed_mps), (before, after) in zip(timed, pairwise([0, *totals]), strict=True):
                if after > before:
                    yield time_s, "pulses", int(after - before)
                    if wheel.reverse_pin is not None:
                        yield time_s, "level", wheel.reverse_pin, wheel.reverse_level ^ (speed_mps >= 0)
            return
        can = board.can if wheel.source == "can" else None
        for time_s, speed_mps in timed:
            if can is None or can.obd:
                yield time_s, "obd", min(round(abs(speed_mps) * 3.6), 254)
            for place, (can_id, data) in enumerate(_frames(can, speed_mps).items() if can else ()):
                yield time_s + place * _PULSE_STEP_S, "can", can_id, bool(can and can.extended), bytes(data)


def between(events: list[Event], first_s: float, end_s: float) -> list[Event]:
    first, end = (bisect_left(events, time_s, key=lambda event: event[0]) for time_s in (first_s, end_s))
    return events[first:end]


def _time_s(record: Epoch | Fix) -> float:
    return record.time_s


def _current(frames: list[tuple[KeplerEphemeris | Ionosphere, bytes]], time_s: float) -> list[bytes]:
    """Each satellite's nearest ephemeris, and the ionosphere's coefficients."""

    def age_s(record: Record) -> float:
        return abs(record.orbit_time_s - time_s) if isinstance(record, KeplerEphemeris) else 0.0

    near = sorted(
        (pair for pair in frames if age_s(pair[0]) <= _ORBIT_REACH_S), key=lambda pair: -age_s(pair[0])
    )
    return list({getattr(record, "satellite", ""): frame for record, frame in near}.values())


def _frames(can: CanSettings, speed_mps: float) -> dict[int, bytearray]:
    frames: dict[int, bytearray] = {}
    if can.reverse and can.reverse.id is not None:
        gear, values = can.reverse, can.reverse.values
        count = values[0] if speed_mps < 0 else min(set(range(len(values) + 1)) - set(values))
        _put_signal(frames.setdefault(gear.id or 0, bytearray(8)), *gear.bits, gear.byte_order, count)
    if not can.obd:
        count = round(
            ((speed_mps if can.signed else abs(speed_mps)) - can.offset_mps) / (can.scale_mps or 1.0)
        )
        for start, length in speed_signals(can):
            _put_signal(frames.setdefault(can.id or 0, bytearray(8)), start, length, can.byte_order, count)
    return frames


def _put_signal(data: bytearray, start: int, length: int, byte_order: str, count: int) -> None:
    for bit in range(length):
        place = ((start ^ 7) + length - 1 - bit) ^ 7 if byte_order == "big" else start + bit
        if place < 8 * len(data):
            data[place >> 3] |= (count >> bit & 1) << (place & 7)
