"""Runs the logger without its log, and keeps the figures that the parts are judged by."""

import math
import os

from wayfix.records import Epoch, Fix, GlonassEphemeris, ImuSample, KeplerEphemeris, WheelSample
from wayfix.wire.stream import StreamDecoder
from wayfix_hw import entries
from wayfix_hw.intake.clock import BoardClock
from wayfix_hw.intake.imu import ImuIntake
from wayfix_hw.logger import Logger
from wayfix_hw.storage import files
from wayfix_hw.ticks import Timer, difference_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from wayfix.records import Record
    from wayfix.wire.bits import Bytes
    from wayfix_hw.boards.base import Board
    from wayfix_hw.settings import BoardSettings

_STRONGEST = 4
_CARD_TRIAL = b"wayfix " * 600


class Rest:
    """The mean and the noise of the IMU's quietest two seconds."""

    def __init__(self, rate_hz: int) -> None:
        self.count = 0
        self.mean: list[float] = []  # accelerometer, then gyro
        self.noise = (1e30, 1e30)  # of each, over its three axes
        self._block, self._sums, self._squares = 2 * rate_hz, [0.0] * 6, [0.0] * 6

    def add(self, sample: ImuSample) -> None:
        values = sample.accel_mps2 + sample.gyro_radps
        if self.count % self._block == 0:  # in single precision, the square of gravity would drown the noise
            self._first = values
        for axis in range(6):
            value = values[axis] - self._first[axis]
            self._sums[axis] += value
            self._squares[axis] += value * value
        self.count += 1
        if self.count % self._block == 0:
            mean = [total / self._block for total in self._sums]
            variances = [max(self._squares[axis] / self._block - mean[axis] ** 2, 0.0) for axis in range(6)]
            noise = math.sqrt(sum(variances[:3]) / 3), math.sqrt(sum(variances[3:]) / 3)
            if noise < self.noise:
                self.mean, self.noise = [self._first[axis] + mean[axis] for axis in range(6)], noise
            self._sums, self._squares = [0.0] * 6, [0.0] * 6


class Survey:
    """It writes no log and saves no state: a desk is no place to start the next drive from."""

    def __init__(self, board: "Board", rig: "dict[str, Any]", settings: "BoardSettings") -> None:
        self.keeps_log, settings.has_log = settings.has_log, False
        self.board, self.rig, self.settings = board, rig, settings
        self.card_problem, self.card_free_bytes = self._try_card()
        self.logger = Logger(board, rig, settings, lambda note: None)
        self.logger.saved.is_read_only = True
        self.logger.watch = self._watch
        self.decoder, self.rest = StreamDecoder(), Rest(settings.imu.rate_hz)
        self.epochs = self.fixes = self.edges = self.speeds = self.frames = self.pulses = 0
        self.tracked: set[str] = set()
        self.orbits: set[str] = set()
        self.cn0_dbhz = self.fastest_mps = self.busy_s = self.elapsed_s = 0.0
        self.least_heap_bytes: int | None = None
        self._imu = ImuIntake(
            BoardClock(0.0, 0.0)
        )  # the logger's own gives nothing until GNSS tells the time

    def run_for(self, duration_s: float) -> None:
        ticks_us = self.board.ticks_us
        timer, first = Timer(ticks_us, duration_s), ticks_us()
        while not timer.is_over():
            start = ticks_us()
            self.logger.step()
            self.busy_s += difference_us(ticks_us(), start) / 1e6
            self.logger.rest()
        self.elapsed_s += difference_us(ticks_us(), first) / 1e6
        free_bytes = self.board.free_heap_bytes()
        if free_bytes is not None:
            self.least_heap_bytes = min(free_bytes, self.least_heap_bytes or free_bytes)

    def close(self) -> None:
        self.logger.close()
        self.board.close()

    def _watch(self, kind: int, payload: "Bytes", records: "list[Record]") -> None:
        if kind == entries.GNSS:  # decoded again, since the navigator is given only a choice
            for record in self.decoder.feed(payload):
                self._add_gnss(record)
        elif kind == entries.IMU:
            records = []
            self._imu.take(0.0, payload, records)
        elif kind == entries.PULSES:
            self.pulses += payload[0] | payload[1] << 8
        self.edges += kind == entries.PPS
        self.frames += kind == entries.CAN
        for record in records:
            if isinstance(record, ImuSample):
                self.rest.add(record)
            elif isinstance(record, WheelSample):
                self.speeds, self.fastest_mps = self.speeds + 1, max(self.fastest_mps, abs(record.speed_mps))
            elif isinstance(record, (KeplerEphemeris, GlonassEphemeris)):
                self.orbits.add(record.satellite)

    def _add_gnss(self, record: "Record") -> None:
        if isinstance(record, Fix):
            self.fixes += 1
        elif isinstance(record, Epoch):
            self.epochs += 1
            best: dict[str, float] = {}
            for each in record.observations:
                best[each.satellite] = max(best.get(each.satellite, 0.0), each.cn0_dbhz or 0.0)
            self.tracked = set(best)
            self.cn0_dbhz = sum(sorted(best.values())[-_STRONGEST:]) / max(min(len(best), _STRONGEST), 1)

    def _try_card(self) -> "tuple[str, int]":
        """What is wrong with it, and its free bytes."""
        folder = self.settings.folder
        try:
            self.board.mount()
            files.make_folders(folder)
            files.replace(self.board, folder + "/check", _CARD_TRIAL)
            is_same = files.read(folder + "/check") == _CARD_TRIAL
            os.remove(folder + "/check")
            return "" if is_same else "it gives back other bytes than were written", files.free_bytes(folder)
        except OSError as error:
            return str(error), 0
