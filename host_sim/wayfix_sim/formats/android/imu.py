"""A phone's accelerometer and gyro lines, which come apart and on the phone's clocks, to IMU samples."""

from collections.abc import Container, Iterator
from pathlib import Path

from wayfix.geodesy.timescales import from_unix
from wayfix.records import ImuSample
from wayfix_sim.formats.android.lines import Row, checked_time_s, convert_rows
from wayfix_sim.formats.android.raw import SECOND_NS, clock_bias_ns
from wayfix_sim.formats.source import Reading, Vector

Stamped = tuple[float, Vector]

_LONGEST_STEP_S = 0.25  # between two accelerations, to interpolate
_CLOCK_GAIN = 0.01  # for each Raw line: the pairs of stamps jitter by a millisecond or more


def _uptime_offset_s(row: Row) -> float | None:
    """GPS time less the phone's time since boot, from a Raw line that has both."""
    bias_ns, uptime_ns = clock_bias_ns(row), int(row.get("ChipsetElapsedRealtimeNanos") or 0)
    return (row.whole("TimeNanos") - bias_ns - uptime_ns) / SECOND_NS if bias_ns and uptime_ns else None


def imu_tags(held: Container[str]) -> tuple[str, str] | None:
    """Of acceleration and gyro. Uncalibrated if there is that: the phone's calibration steps in mid-drive."""
    accel, gyro = ("Uncal" + name if "Uncal" + name in held else name for name in ("Accel", "Gyro"))
    return (accel, gyro) if accel in held and gyro in held else None


class PhoneImu:
    def __init__(self, path: Path, names: dict[str, list[str]], reading: Reading) -> None:
        self._path, self._names, self._reading = path, names, reading
        self._first_offset_s = next(convert_rows(path, names, {"Raw": _uptime_offset_s}, Reading()), None)

    def samples(self, accel_tag: str, gyro_tag: str) -> Iterator[ImuSample]:
        """One for each gyro line, with the acceleration interpolated to it."""
        if self._first_offset_s is None:
            self._reading.notes.append(
                "the IMU is stamped by the phone's own clock, which may be a second off"
            )
        accels = self._lines(accel_tag, "Mps2")
        before = after = next(accels, None)
        for time_s, gyro_radps in self._lines(gyro_tag, "RadPerSec"):
            while after and after[0] <= time_s:
                before, after = after, next(accels, None)
            if before and after and before[0] <= time_s < after[0] <= before[0] + _LONGEST_STEP_S:
                share = (time_s - before[0]) / (after[0] - before[0])
                x, y, z = (old + share * (new - old) for old, new in zip(before[1], after[1], strict=True))
                yield ImuSample(time_s, (x, y, z), gyro_radps)
            else:
                self._reading.count("gyro lines with no acceleration near them skipped")

    def _lines(self, tag: str, unit: str) -> Iterator[Stamped]:
        offset_s = self._first_offset_s

        def follow_clock(row: Row) -> None:
            nonlocal offset_s
            if offset_s is not None and (now_s := _uptime_offset_s(row)) is not None:
                offset_s += _CLOCK_GAIN * (now_s - offset_s)

        def read(row: Row) -> Stamped:
            x, y, z = (row.number(tag + axis + unit) for axis in "XYZ")
            if offset_s is None:
                time_s = from_unix(row.whole("utcTimeMillis") / 1000)
            else:
                time_s = row.whole("elapsedRealtimeNanos") / SECOND_NS + offset_s
            return checked_time_s(time_s), (x, y, z)

        return convert_rows(self._path, self._names, {"Raw": follow_clock, tag: read}, self._reading)
