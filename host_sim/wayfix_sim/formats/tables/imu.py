"""IMU samples from a table, with a check that the values fit their units."""

import math
import statistics
from collections.abc import Iterator
from itertools import islice, pairwise

from wayfix.records import ImuSample
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.tables.columns import DEGREE_RAD, STANDARD_GRAVITY_MPS2
from wayfix_sim.formats.tables.series import series
from wayfix_sim.formats.tables.table import Table
from wayfix_sim.formats.tables.time_columns import time_cell

RATE_COLUMNS = tuple(f"{sensor}_{axis}" for sensor in ("accel", "gyro") for axis in "xyz")
ACCEL_COLUMNS, GYRO_COLUMNS = RATE_COLUMNS[:3], RATE_COLUMNS[3:]
INCREMENT_COLUMNS = tuple(f"delta_{sensor}_{axis}" for sensor in ("velocity", "angle") for axis in "xyz")

_CHECKED_SAMPLES = 500
_ACCEL_UNITS = {"m/s²": 1.0, "g": STANDARD_GRAVITY_MPS2, "mg": STANDARD_GRAVITY_MPS2 / 1000}
_FASTEST_TURN_RADPS = 10.0  # more than a turn and a half each second
_SLOWEST_TURN_DPS = 3.0  # a vehicle that turns at all turns faster
_QUIETEST_GYRO_DPS = 0.015  # the step from sample to sample of a MEMS gyro is larger
_SENSOR_RANGE_MPS2, _SENSOR_RANGE_RADPS = 2000.0, 100.0


def holds_imu(table: Table) -> bool:
    return table.has(*RATE_COLUMNS) or table.has(*INCREMENT_COLUMNS)


def imu_samples(table: Table, reading: Reading) -> Iterator[ImuSample]:
    if not table.has(*RATE_COLUMNS):
        _accel_factor(table, _from_increments(table, reading.fresh()), "delta_velocity_x", reading)
        return _checked(table, _from_increments(table, reading), "delta_angle_x", reading)
    accel_factor = _accel_factor(table, _rates(table, reading.fresh(), 1.0, 1.0), "accel_x", reading)
    has_gyro_unit = all(table.columns[name].factor for name in GYRO_COLUMNS)
    gyro_factor = 1.0 if has_gyro_unit else _gyro_factor(table, reading)
    return _checked(table, _rates(table, reading, accel_factor, gyro_factor), "gyro_x", reading)


def _sample(time_s: float, ax: float, ay: float, az: float, gx: float, gy: float, gz: float) -> ImuSample:
    return ImuSample(time_s, (ax, ay, az), (gx, gy, gz))


def _rates(table: Table, reading: Reading, accel_factor: float, gyro_factor: float) -> Iterator[ImuSample]:
    factors = dict(zip(RATE_COLUMNS, [accel_factor] * 3 + [gyro_factor] * 3, strict=True))
    return series(table, reading, _sample, factors)


def _from_increments(table: Table, reading: Reading) -> Iterator[ImuSample]:
    """An increment covers one sensor period. Stamps jitter and rows go missing, so use the usual period."""
    if not all(table.columns[name].factor for name in INCREMENT_COLUMNS):
        raise table.refuse("the angle increments have no unit; name them as in delta_angle_x_rad")
    times_s = islice(table.convert(time_cell(table, reading.fresh()), reading.fresh()), _CHECKED_SAMPLES)
    steps_s = [after - before for before, after in pairwise(times_s) if after > before]
    if not steps_s:
        return
    usual_s = statistics.median_low(steps_s)
    period_s = statistics.fmean(step_s for step_s in steps_s if step_s < 1.75 * usual_s)

    def make(time_s: float, *increments: float) -> ImuSample:
        return _sample(time_s, *[increment / period_s for increment in increments])

    yield from series(table, reading, make, dict.fromkeys(INCREMENT_COLUMNS))


def _accel_factor(table: Table, samples: Iterator[ImuSample], quantity: str, reading: Reading) -> float:
    """An accelerometer on the ground reads 1 g, which tells its unit, or shows that the name is wrong."""
    sizes = [math.hypot(*sample.accel_mps2) for sample in islice(samples, _CHECKED_SAMPLES)]
    size = statistics.median(sizes) if sizes else STANDARD_GRAVITY_MPS2
    column = table.columns[quantity]
    written = size / abs(column.factor or 1.0)
    unit = next((u for u, f in _ACCEL_UNITS.items() if 0.6 < written * f / STANDARD_GRAVITY_MPS2 < 1.6), None)
    if column.factor is None and unit:
        reading.notes.append(f"the accelerometer columns have no unit; their size shows {unit}")
        return _ACCEL_UNITS[unit]
    if column.factor is None or not 0.6 < size / STANDARD_GRAVITY_MPS2 < 1.6:
        advice = f"the values look like {unit}" if unit else "gravity must be left in, and counts scaled"
        raise table.refuse(
            f"by column {column.name!r} the accelerometer reads {size:.3g} m/s², nowhere near 1 g; {advice}. "
            "Name the columns as in accel_x_g or accel_x_mps2, in the file or under [columns] in the rig"
        )
    return 1.0


def _gyro_factor(table: Table, reading: Reading) -> float:
    """Take a gyro's unit from its values, only where the other unit is out of the question."""
    fast, turning, before = 0, 0, None
    steps: list[float] = []
    for sample in _rates(table, reading.fresh(), 1.0, 1.0):
        size = math.hypot(*sample.gyro_radps)
        fast += size > _FASTEST_TURN_RADPS
        turning += size > _SLOWEST_TURN_DPS
        if fast > 10:
            reading.notes.append("the gyro columns have no unit; their size shows deg/s")
            return DEGREE_RAD
        if before and len(steps) < _CHECKED_SAMPLES:
            steps.append(math.dist(before, sample.gyro_radps) / 3)
        before = sample.gyro_radps
    if not turning and steps and 0 < statistics.fmean(steps) < _QUIETEST_GYRO_DPS:
        reading.notes.append("the gyro columns have no unit; their size and noise show rad/s")
        return 1.0
    name = table.columns["gyro_x"].name
    raise table.refuse(f"column {name!r} could be deg/s or rad/s; name it as in gyro_x_dps or gyro_x_radps")


def _checked(table: Table, samples: Iterator[ImuSample], gyro: str, reading: Reading) -> Iterator[ImuSample]:
    """Drop what no sensor can have measured, and stop at deg/s that are called rad/s."""
    fast = 0
    for sample in samples:
        turn_radps = math.hypot(*sample.gyro_radps)
        if turn_radps > _SENSOR_RANGE_RADPS or math.hypot(*sample.accel_mps2) > _SENSOR_RANGE_MPS2:
            reading.count("samples beyond any sensor's range skipped")
            continue
        fast = fast + 1 if turn_radps > _FASTEST_TURN_RADPS else 0
        if fast > 100:
            name = table.columns[gyro].name
            unit, example = ("deg/s", "gyro_x_dps") if gyro == "gyro_x" else ("degrees", "delta_angle_x_deg")
            raise table.refuse(
                f"by column {name!r} the vehicle keeps turning at {math.degrees(turn_radps):.0f} deg/s; "
                f"if the values are {unit}, name the columns as in {example}"
            )
        yield sample
