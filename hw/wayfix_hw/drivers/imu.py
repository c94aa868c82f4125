"""Starts an IMU, and empties its FIFO into entries."""

import struct

from wayfix_hw import entries
from wayfix_hw.drivers.imu_chip import MOST_SAMPLES, FifoError, ImuChip
from wayfix_hw.drivers.imu_finder import find_chip, open_bus
from wayfix_hw.ticks import Timer, wait

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from wayfix_hw.boards.base import Board, Emit
    from wayfix_hw.settings import ImuChipSettings

_START_S = 0.15  # longer than any of the chips needs to reset, or to settle
_SILENCE_S = 1.0


class Imu:
    def __init__(
        self, board: "Board", settings: "ImuChipSettings", emit: "Emit", read_every_s: float = 0.04
    ) -> None:
        self.overflows = 0
        self._board, self._settings, self._emit = board, settings, emit
        self._batch = memoryview(bytearray(entries.IMU_HEAD_BYTES + MOST_SAMPLES * entries.IMU_SAMPLE_BYTES))
        self._gap_flag, self._read_every_s = 0, read_every_s

    def run(self) -> "Iterator[str | None]":
        bus = open_bus(self._board, self._settings)
        try:
            chip = find_chip(bus, self._settings)
            yield from self._start(chip)
            yield f"{chip.name} at {chip.rate_hz} Hz"
            yield from self._stream(chip)
        finally:
            bus.close()

    def _start(self, chip: ImuChip) -> "Iterator[None]":
        ticks_us = self._board.ticks_us
        chip.bus.write(*chip.reset)
        yield from wait(ticks_us, _START_S)
        yield from chip.prepare(ticks_us)
        settings = chip.settings()
        for register, value in settings:
            chip.write_byte(register, value)
        yield from wait(ticks_us, _START_S)
        for register, value in settings:  # a wrong scale would go unnoticed otherwise
            if chip.read_byte(register) != value:
                raise OSError(f"register 0x{register:02X} did not take its setting")
        try:
            yield from chip.confirm(ticks_us)
        except FifoError:
            raise OSError("its FIFO holds no samples in order") from None

    def _stream(self, chip: ImuChip) -> "Iterator[None]":
        ticks_us = self._board.ticks_us
        turn, silence = Timer(ticks_us, self._read_every_s), Timer(ticks_us, _SILENCE_S)
        self._empty(chip)
        while True:
            yield
            if not turn.is_due():
                continue
            try:
                if self._read(chip):
                    silence.restart()
                elif silence.is_over():  # it has lost its settings, as after a brown-out
                    raise OSError("it gives no samples")
            except FifoError:
                if chip.read_byte(chip.identity[0]) != chip.identity[1]:  # SPI reads all ones from no chip
                    raise OSError("it does not answer") from None
                self.overflows += 1
                self._empty(chip)
                silence.restart()

    def _empty(self, chip: ImuChip) -> None:
        chip.empty_fifo()
        self._gap_flag = entries.IMU_AFTER_GAP

    def _read(self, chip: ImuChip) -> bool:
        waiting, ticks = chip.count_samples(), self._board.ticks_us()
        batch, start, has_any = self._batch, entries.IMU_HEAD_BYTES, waiting > 0
        while waiting:
            asked = min(waiting, MOST_SAMPLES)
            waiting -= asked
            count = chip.read_samples(batch[start : start + asked * entries.IMU_SAMPLE_BYTES])
            if count:
                flags = self._gap_flag | (entries.IMU_BIG_ENDIAN if chip.is_big_endian else 0)
                head = (chip.accel_mps2, chip.gyro_radps, chip.rate_hz, waiting, flags)
                struct.pack_into(entries.IMU_HEAD, batch, 0, *head)
                self._emit(entries.IMU, ticks, batch[: start + count * entries.IMU_SAMPLE_BYTES])
                self._gap_flag = 0
        return has_any
