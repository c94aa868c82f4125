"""Joins the files of a phone's export, which has one for each sensor and several for some."""

import re
from collections.abc import Sequence
from pathlib import Path

from wayfix_sim.errors import InputError
from wayfix_sim.formats.source import Kind, Source
from wayfix_sim.formats.tables.imu import ACCEL_COLUMNS, GYRO_COLUMNS
from wayfix_sim.formats.tables.joined import joined
from wayfix_sim.formats.tables.source import OneTable, TableSource

# The best first. Uncalibrated, since a phone's own calibration steps in mid-drive. "" is any other name.
_IMU_NAMES = ("total", "uncal", "", "linear|without", "gravity")
_FIX_NAMES = ("gps", "", "network|watch")


class PairedImu(TableSource):
    """A row for each of the gyro's, with the acceleration interpolated to it."""

    def __init__(self, gyro: OneTable, accels: Sequence[OneTable]) -> None:
        table = joined([(gyro.table, GYRO_COLUMNS), *((each.table, ACCEL_COLUMNS) for each in accels)])
        super().__init__(gyro.path, {Kind.IMU: table})
        self.format_name = f"{gyro.format_name}, with {' and '.join(each.path.name for each in accels)}"


def pair_files(sources: Sequence[Source]) -> list[Source]:
    """An IMU for each pair of halves. A phone's spare files of positions or motion lose their kinds."""
    tables = [source for source in sources if isinstance(source, OneTable)]
    gyros, accels = ([each for each in tables if each.half == half] for half in (GYRO_COLUMNS, ACCEL_COLUMNS))
    phones = [each for each in tables if each.table.dialect.is_phones]
    worn = [each for each in phones if Kind.IMU in each.kinds and gyros and accels]  # a watch or headphones
    whole = [
        each for each in sources if Kind.IMU in each.kinds and not each.is_device_log and each not in worn
    ]
    pairs = _pairs(gyros, accels, has_imu=bool(whole))
    located = [each for each in phones if Kind.FIXES in each.kinds]
    spare = worn + [each for each in located if each not in _best(located, _FIX_NAMES)]
    paired = [each for gyro, others in pairs for each in (gyro, *others)]
    for each in tables:
        each.kinds = () if each in spare else each.kinds
        if not each.kinds and each not in paired:
            each.why_unused = (
                "another file serves better" if each in spare or each.half else "nothing in it is needed"
            )
    return [PairedImu(gyro, others) for gyro, others in pairs]


def _rank(path: Path, names: Sequence[str]) -> int:
    found = (at for at, name in enumerate(names) if name and re.search(name, path.name.lower()))
    return next(found, names.index(""))


def _best(sources: Sequence[OneTable], names: Sequence[str]) -> list[OneTable]:
    best = min((_rank(each.path, names) for each in sources), default=0)
    return sorted((each for each in sources if _rank(each.path, names) == best), key=lambda each: each.path)


def _pairs(
    gyros: list[OneTable], accels: list[OneTable], has_imu: bool
) -> list[tuple[OneTable, list[OneTable]]]:
    if has_imu or not gyros or not accels:
        lone = [each for each in gyros + accels if not each.kinds]
        if lone and not has_imu:
            raise lone[0].table.refuse(lone[0].what_is_missing() + ", and no other file has them")
        return []
    gravities = sorted((each for each in accels if "gravity" in each.path.stem.lower()), key=lambda e: e.path)
    gyros, accels = _best(gyros, _IMU_NAMES), _best(accels, _IMU_NAMES)
    if len(gyros) != len(accels):
        cause = (
            f"there are {len(gyros)} files of a gyro and {len(accels)} of an accelerometer; name those to use"
        )
        raise InputError(gyros[0].path, cause)
    if len(gravities) == len(accels) and gravities != accels and all(map(_lacks_gravity, accels)):
        return [
            (gyro, [accel, gravity]) for gyro, accel, gravity in zip(gyros, accels, gravities, strict=True)
        ]
    return [(gyro, [accel]) for gyro, accel in zip(gyros, accels, strict=True)]


def _lacks_gravity(accel: OneTable) -> bool:
    """Sensor Logger's Accelerometer.csv has gravity taken out. phyphox's of that name has not."""
    is_sensor_loggers = "seconds_elapsed" in map(str.strip, accel.table.names)
    return _rank(accel.path, _IMU_NAMES) == _IMU_NAMES.index("" if is_sensor_loggers else "linear|without")
