"""ANTEX 1.x antenna calibrations. Variations are taken without their dependence on azimuth."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from wayfix.gnss.signals import frequency_hz
from wayfix_sim.errors import InputError
from wayfix_sim.formats.products.source import ProductSource
from wayfix_sim.formats.rinex.header import label_of, parse_epoch
from wayfix_sim.formats.source import Reading, Vector
from wayfix_sim.formats.text import Lines, first_line

# The offset, the step between angles from the boresight, and the variation at each: metres and radians.
Pattern = tuple[Vector, float, tuple[float, ...]]

_FINEST_STEP_RAD = math.radians(0.05)  # the step is written with one decimal
_SATELLITE = re.compile(r"[GRECJSI]\d\d")


@dataclass
class Calibration:
    name: str = ""  # the type and radome, or the satellite's block
    serial: str = ""
    from_s: float = -math.inf
    until_s: float = math.inf
    patterns: dict[str, Pattern] = field(default_factory=dict)  # by system and band: "G1"

    @property
    def is_satellite(self) -> bool:
        return bool(_SATELLITE.fullmatch(self.serial))

    def for_system(self, system: str) -> dict[str, Pattern]:
        """By band. One that is not calibrated takes the nearest in frequency, the system's own first."""
        known = {key: hz for key in self.patterns if (hz := frequency_hz(key[0], key[1], 0))}
        wanted = {band: hz for band in "12345678" if known and (hz := frequency_hz(system, band, 0))}
        return {
            band: self.patterns[min((abs(known[key] - hz), key[0] != system, key) for key in known)[2]]
            for band, hz in wanted.items()
        }


class Antex(ProductSource):
    format_name = "ANTEX"

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        first = first_line(head)
        if "ANTEX VERSION" not in first:
            return None
        if not (version := first[:8].strip()).startswith("1"):
            raise InputError(path, f"ANTEX version {version!r} is not read; give a file of version 1.4")
        return cls(path)

    def read(self, reading: Reading) -> Iterator[Calibration]:
        lines, number = Lines(self.path), 0
        block: list[str] | None = None
        for number, line in lines:
            label = label_of(line)
            if label == "PCV TYPE / REFANT" and line[0] == "R":
                raise InputError(self.path, "holds relative calibrations; give absolute ones, as igs20.atx")
            if label in ("START OF ANTENNA", "END OF ANTENNA"):  # a start also ends one that was left open
                try:
                    if block:
                        yield _calibration(block)
                except (ValueError, IndexError):
                    reading.count("unreadable antennas skipped", number)
                block = [] if label == "START OF ANTENNA" else None
            elif block is not None and (label[:1].isalpha() or line[3:8] == "NOAZI"):
                block.append(line)
        if block is not None:
            raise lines.cut_off(number, "an antenna")

    def details(self) -> dict[str, str]:
        kinds = [each.is_satellite for each in self.read(Reading())]
        return {"antennas": f"{sum(kinds)} of satellites, {len(kinds) - sum(kinds)} of receivers"}


def _metres(texts: list[str]) -> tuple[float, ...]:
    values_m = tuple(float(text) / 1000 for text in texts)
    if not values_m or not all(abs(value_m) < 10 for value_m in values_m):
        raise ValueError("not millimetres")
    return values_m


def _calibration(block: list[str]) -> Calibration:
    found, key, step_rad = Calibration(), "", 0.0
    offset_m: Vector = (0.0, 0.0, 0.0)
    for line in block:
        label = label_of(line)
        if line[3:8] == "NOAZI":
            if not step_rad > _FINEST_STEP_RAD:
                raise ValueError("no angles")
            if key:  # else these are the standard deviations
                found.patterns[key], key = (offset_m, step_rad, _metres(line[8:].split())), ""
        elif label == "TYPE / SERIAL NO":
            found.name, found.serial = " ".join(line[:20].split()), line[20:40].strip()
        elif label == "ZEN1 / ZEN2 / DZEN":
            step_rad = math.radians(float(line[14:20]))
            if float(line[2:8]):
                raise ValueError("the angles do not start at the boresight")
        elif label == "VALID FROM":
            found.from_s = -math.inf if int(line[:6]) < 1980 else parse_epoch(line[:43])
        elif label == "VALID UNTIL":
            found.until_s = math.inf if int(line[:6]) >= 2200 else parse_epoch(line[:43])
        elif label == "START OF FREQUENCY":
            key = f"{line[3].strip() or 'G'}{int(line[4:6])}"
        elif label == "NORTH / EAST / UP":
            north_m, east_m, up_m = _metres([line[:10], line[10:20], line[20:30]])
            offset_m = (north_m, east_m, up_m)
    return found
