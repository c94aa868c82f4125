"""Batches from an IMU's FIFO to blocks. The chip's own clock may be a few percent off, so it is fitted."""

import struct

from wayfix.records import ImuBlock, ImuSample
from wayfix_hw import entries

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.records import Record
    from wayfix.wire.bits import Bytes
    from wayfix_hw.intake.clock import BoardClock

_FIRST_MEMORY, _LONGEST_MEMORY = 6, 400  # of the recursive least-squares fit, in batches
_LARGEST_ERROR_PERIODS = 2.0  # a larger residual is an outlier: the batch was stamped late
_MOST_OUTLIERS = 10  # in a row, after which the fit starts again
_LARGEST_SLEW = 0.03  # a little over the clock's
_SATURATED_COUNTS = 32700
_LONGEST_BLOCK = 12  # samples: the monitors judge a block as a whole

_layouts: "dict[int, str]" = {}


def _layout(is_big_endian: int, samples: int) -> str:
    key = 2 * samples + is_big_endian
    if key not in _layouts:
        _layouts[key] = (">" if is_big_endian else "<") + str(6 * samples) + "h"
    return _layouts[key]


class ImuIntake:
    def __init__(self, clock: "BoardClock", keeps_blocks: bool = False) -> None:
        self.saturated = 0
        self._block: ImuBlock | None = None
        self._clock, self._keeps_blocks = clock, keeps_blocks
        self._newest_s = self._period_s = self._time_s = 0.0  # the last is the newest sample's, in GPS time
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
        period_s = self._fit(local_s - self._newest_s, count, backlog)
        if self._clock.source == "none":
            return
        time_s = self._clock.time_s(self._newest_s)
        step_s, self._time_s = (time_s - (self._time_s or time_s)) / count, time_s
        if not -_LARGEST_SLEW < step_s / period_s - 1.0 < _LARGEST_SLEW:  # the clock or the fit has stepped
            step_s = period_s
        at = entries.IMU_HEAD_BYTES
        while count:
            size = count if count < _LONGEST_BLOCK else _LONGEST_BLOCK
            counts = struct.unpack_from(_layout(flags & entries.IMU_BIG_ENDIAN, size), payload, at)
            if max(counts) > _SATURATED_COUNTS or min(counts) < -_SATURATED_COUNTS:
                self._count_saturated(counts)
            count, at = count - size, at + size * entries.IMU_SAMPLE_BYTES
            last_s = time_s - step_s * count if count else time_s
            self._block = ImuBlock(last_s, step_s * (size - 1), counts, accel_mps2, gyro_radps)
            if self._keeps_blocks:
                records.append(self._block)
            else:
                records.extend(self._block.samples())

    @property
    def sample(self) -> "ImuSample | None":
        """The last one."""
        return self._block.samples()[-1] if self._block else None

    def _count_saturated(self, counts: "tuple[int, ...]") -> None:
        for at in range(0, len(counts), 6):
            self.saturated += max(map(abs, counts[at : at + 6])) > _SATURATED_COUNTS

    def _fit(self, since_s: float, count: int, backlog: int) -> float:
        """Gives the samples' spacing. The FIFO's last is half a period old, on average, when counted."""
        period_s, memory = self._period_s, self._batches
        error_s, limit_s = since_s - (count + backlog + 0.5) * period_s, _LARGEST_ERROR_PERIODS * period_s
        if error_s > limit_s or error_s < -limit_s:
            error_s, self._outliers = limit_s if error_s > 0 else -limit_s, self._outliers + 1
        else:
            self._outliers = 0
        error_s /= memory * (memory + 1)
        advance_s = count * period_s + max(error_s * (4 * memory - 2), -0.5 * period_s)
        self._newest_s += advance_s
        self._period_s += 6 * error_s / (count if count > 1 else 2)
        self._batches += memory < _LONGEST_MEMORY
        return advance_s / count
