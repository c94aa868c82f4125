"""Wheel speed from a table: a speed, the rear wheels' speeds, a pulse rate or a pulse count."""

from collections.abc import Iterator
from itertools import islice, pairwise, starmap

from wayfix.records import WheelSample
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.tables.series import series
from wayfix_sim.formats.tables.table import Table

_FASTEST_MPS = 150.0
_COUNTER_SIZES = (1 << 8, 1 << 10, 1 << 12, 1 << 16, 1 << 23, 1 << 24, 1 << 32)
_CHECKED_STEPS = 2000


def holds_wheel(table: Table) -> bool:
    is_receivers = table.has("latitude") or table.has("longitude") or table.has("ecef_x")
    return (
        (table.has("speed") and not is_receivers)
        or table.has("wheel_speed")
        or table.has("rear_left", "rear_right")
        or table.has("pulse_rate")
        or table.has("pulse_count")
    )


def wheel_samples(table: Table, reading: Reading) -> Iterator[WheelSample]:
    too_fast = moving = 0
    for sample in _samples(table, reading):
        if abs(sample.speed_mps) <= _FASTEST_MPS:
            moving += sample.speed_mps != 0
            yield sample
            continue
        too_fast += 1
        reading.count(f"speeds above {_FASTEST_MPS:.0f} m/s skipped")
        if too_fast > max(100, moving):
            speed = f"{sample.speed_mps:.0f} m/s"
            raise table.refuse(
                f"the wheel gives {speed}; check the column's unit and [wheel] metres_per_pulse"
            )


def _between(time_s: float, left_mps: float, right_mps: float) -> WheelSample:
    return WheelSample(time_s, (left_mps + right_mps) / 2)


def _samples(table: Table, reading: Reading) -> Iterator[WheelSample]:
    if table.has("rear_left", "rear_right"):
        return series(table, reading, _between, {"rear_left": None, "rear_right": None})
    if table.has("wheel_speed"):
        return series(table, reading, WheelSample, {"wheel_speed": None})
    if table.has("speed") and not table.has("latitude"):
        return series(table, reading, WheelSample, {"speed": None})
    pulse_m = reading.metres_per_pulse
    if pulse_m is None:
        raise table.refuse("pulses need their length: set metres_per_pulse under [wheel] in the --rig file")
    if table.has("pulse_rate"):
        return series(
            table, reading, lambda time_s, hz: WheelSample(time_s, hz * pulse_m), {"pulse_rate": None}
        )
    return _from_counts(table, reading, pulse_m)


def _counts(table: Table, reading: Reading) -> Iterator[tuple[float, float]]:
    return series(table, reading, lambda time_s, count: (time_s, count), {"pulse_count": None})


def _step(before: float, after: float) -> float:
    """Between two values of a counter that may have wrapped."""
    size = next((size for size in _COUNTER_SIZES if max(abs(before), abs(after)) < size), 1 << 64)
    return after - before - size * round((after - before) / size)


def _is_running_total(table: Table, reading: Reading) -> bool:
    """A count per row keeps stepping up and back down. A total gets somewhere."""
    pairs = pairwise(count for _, count in _counts(table, reading.fresh()))
    steps = list(islice(filter(None, starmap(_step, pairs)), _CHECKED_STEPS))
    return 2 * abs(sum(steps)) >= sum(map(abs, steps))


def _from_counts(table: Table, reading: Reading, pulse_m: float) -> Iterator[WheelSample]:
    is_total = _is_running_total(table, reading)
    reading.notes.append("the pulse count is " + ("a running total" if is_total else "per row"))
    counts = _counts(table, reading)
    before_s, before = next(counts, (0.0, 0.0))
    for time_s, count in counts:
        if time_s <= before_s:
            reading.count("repeated or out-of-order samples dropped")
            continue
        pulses = _step(before, count) if is_total else count
        counted_for_s = (not is_total and reading.wheel_window_s) or time_s - before_s
        yield WheelSample(time_s, pulses * pulse_m / counted_for_s)
        before_s, before = time_s, count
