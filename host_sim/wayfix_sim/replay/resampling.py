"""A replay's rows at another rate, or at given times. It works on a smoothed track too."""

import math
from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from wayfix.poses import Poses
from wayfix.records import ImuSample, Record, Solution
from wayfix.settings import Settings
from wayfix_sim.errors import InputError
from wayfix_sim.formats.stamps import read_stamps
from wayfix_sim.times import describe_span

_SAMPLES_FOR_RATE = 200
_RATE_SLACK = 1.05  # a sensor's clock runs a little off its nominal rate


class _Stamped(Poses):
    def __init__(self, settings: Settings, stamps_s: list[float]) -> None:
        super().__init__(settings)
        self._stamps_s = stamps_s

    def due_after(self, time_s: float) -> float:
        at = bisect_right(self._stamps_s, time_s)
        return self._stamps_s[at] if at < len(self._stamps_s) else math.inf


class Resampler:
    """Pass the records through `watch` on their way to the navigator, and its solutions through `rows`."""

    def __init__(self, settings: Settings, times: Path | None, near_s: float) -> None:
        self._settings, self._times = settings, times
        self._stamps_s = read_stamps(times, near_s) if times else []
        self._poses = _Stamped(settings, self._stamps_s) if times else Poses(settings)
        self._gyro, self._taken = array("d"), 0  # four numbers for each sample
        self._first_times_s: list[float] = []
        self.remarks: list[str] = []

    def watch(self, records: Iterable[Record]) -> Iterator[Record]:
        for record in records:
            if isinstance(record, ImuSample):
                self._gyro.extend((record.time_s, *record.gyro_radps))
                if len(self._first_times_s) < _SAMPLES_FOR_RATE:
                    self._first_times_s.append(record.time_s)
                    self._check_rate()
            yield record

    def _check_rate(self) -> None:
        rate_hz = self._settings.output.rate_hz
        if rate_hz and not self._times and len(self._first_times_s) == _SAMPLES_FOR_RATE:
            # Over ten samples, since some loggers stamp them in bursts.
            imu_hz = 10 / max(float(np.median(np.diff(self._first_times_s[::10]))), 1e-9)
            if rate_hz > max(_RATE_SLACK * imu_hz, 10):
                raise InputError("--rate", f"{rate_hz:g} Hz is above the IMU's rate of {imu_hz:.0f} Hz")

    def _feed_gyro(self, until_s: float) -> None:
        gyro, at = self._gyro, self._taken
        while at < len(gyro) and gyro[at] <= until_s:
            self._poses.add_gyro(gyro[at], (gyro[at + 1], gyro[at + 2], gyro[at + 3]))
            at += 4
        if 2 * at > len(gyro):
            del gyro[:at]
            at = 0
        self._taken = at

    def rows(self, solutions: Iterable[Solution]) -> Iterator[Solution]:
        count, first_s, last_s = 0, math.inf, -math.inf
        for solution in solutions:
            first_s, last_s = min(first_s, solution.time_s), solution.time_s
            self._feed_gyro(solution.time_s + self._settings.imu.delay_s + 0.2)
            rows = self._poses.add(solution)
            count += len(rows)
            yield from rows
        if not count and first_s <= last_s:
            theirs = (
                f", and they {describe_span(self._stamps_s[0], self._stamps_s[-1])}" if self._times else ""
            )
            cause = (
                f"none of its times has a position; the track runs {describe_span(first_s, last_s)}{theirs}"
            )
            raise InputError(self._times or "--rate", cause)
        if count < len(self._stamps_s):
            lack = f"{len(self._stamps_s) - count} of its {len(self._stamps_s)} times"
            self.remarks.append(
                f"{self._times}: {lack} lie outside the track or in its gaps, and have no row"
            )
