"""Batches from an IMU's FIFO to samples. The chip's own clock may be a few percent off, so it is fitted."""

import struct

from wayfix.records import ImuSample
from wayfix_hw import entries

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.records import Record
    from wayfix.wire.bits import Bytes
    from wayfix_hw.intake.clock import BoardClock

_FIRST_MEMORY, _LONGEST_MEMORY = 6, 400  # of the recursive least-squares fit, in batches
_LARGEST_ERROR_PERIODS = 2.0  # a larger residual is an outlier: the batch was stamped late
_MOST_OUTLIERS = 10  # in a row, after which the fit starts again
_SATURATED_COUNTS = 32700


class ImuIntake:
    def __init__(self, clock: "BoardClock") -> None:
        self.saturated = 0
        self.sample: Record | None = None  # the last one
        self._clock = clock
        self._newest_s = self._period_s = 0.0
        self._batches = self._outliers = 0

    def take(self, local_s: float, payload: "Bytes", records: "list[Record]") -> None:
        accel_mps2, gyro_radps, rate_hz, backlog, flags = struct.unpack_from(entries.IMU_HEAD, payload)
        count = (len(payload) - entries.IMU_HEAD_BYTES) // entries.IMU_SAMPLE_BYTES
        if not count or not rate_hz:
            raise ValueError("an empty batch")
        if not self._batches or flags & entries.IMU_AFTER_GAP or self._outliers > _MOST_OUTLIERS:
            self._period_s = self._period_s or 1 / rate_hz
            self._newest_s = local_s - (count + backlog + 0.5) * self._period_s
            self._batches, self._outliers = _FIRST_MEMORY, 0
        time_s = self._clock.time_s(self._newest_s)
        self._fit(local_s, count, backlog)
        if self._clock.source == "none":
            return
        step_s = (self._clock.time_s(self._newest_s) - time_s) / count
        layout = ">6h" if flags & entries.IMU_BIG_ENDIAN else "<6h"
        for index in range(count):
            counts = struct.unpack_from(
                layout, payload, entries.IMU_HEAD_BYTES + index * entries.IMU_SAMPLE_BYTES
            )
            if max(counts) > _SATURATED_COUNTS or min(counts) < -_SATURATED_COUNTS:
                self.saturated += 1
            accel = (accel_mps2 * counts[0], accel_mps2 * counts[1], accel_mps2 * counts[2])
            gyro = (gyro_radps * counts[3], gyro_radps * counts[4], gyro_radps * counts[5])
            time_s += step_s
            records.append(ImuSample(time_s, accel, gyro))
        self.sample = records[-1]

    def _fit(self, local_s: float, count: int, backlog: int) -> None:
        """The FIFO's last sample is half a period old, on average, when it is counted."""
        period_s, memory = self._period_s, self._batches
        error_s = local_s - self._newest_s - (count + backlog + 0.5) * period_s
        limit_s = _LARGEST_ERROR_PERIODS * period_s
        self._outliers = self._outliers + 1 if abs(error_s) > limit_s else 0
        share_s = max(-limit_s, min(error_s, limit_s)) / (memory * (memory + 1))
        self._newest_s += count * period_s + max(share_s * (4 * memory - 2), -0.5 * period_s)
        self._period_s += 6 * share_s / max(count, 2)
        self._batches = min(memory + 1, _LONGEST_MEMORY)
