"""Bias-SINEX 1.00: the satellites' code biases by signal (OSB) or between signals (DSB), and phase OSBs."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.geodesy.timescales import DAY_S, from_calendar
from wayfix.gnss.precise.antennas import free_weights
from wayfix.gnss.precise.services import USUAL_BANDS
from wayfix.gnss.signals import frequency_hz
from wayfix_sim.formats.products.source import CLOCK_SIGNALS, ProductSource, satellite_name
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.text import Lines, first_line

_PRN, _STATION, _WORDS = slice(11, 14), slice(15, 24), slice(25, None)
_CODE = re.compile(r"[CL]\d[A-Z]", re.ASCII)
_LARGEST_NS = 1e4

Span = tuple[float, float]


@dataclass
class Biases:
    bands: dict[str, str] = field(default_factory=dict)  # by system: the pair that the clocks refer to
    # By satellite, then by the span of time: metres by signal.
    spans: dict[str, dict[Span, dict[str, float]]] = field(default_factory=dict)
    phase_spans: dict[str, dict[Span, dict[str, float]]] = field(default_factory=dict)


class BiasSinex(ProductSource):
    format_name = "Bias-SINEX"

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        first = first_line(head)
        if not first.startswith("%=BIA"):
            return None
        source = cls(path)
        source.centre = first[11:14].strip()
        return source

    def read(self, reading: Reading) -> Biases:
        biases, lines = Biases(), Lines(self.path)
        differences: dict[tuple[str, Span], dict[tuple[str, str], float]] = defaultdict(dict)
        for number, line in lines:
            if line.startswith(" SATELLITE_CLOCK_REFERENCE_OBSERVABLES"):
                biases.bands |= _clock_bands(line.split()[1:4])
            if line[:5] not in (" OSB ", " DSB "):
                continue
            if number == lines.unfinished_number:  # a whole file ends with %=ENDBIA
                raise lines.cut_off(number, "a record")
            is_phase = line[_WORDS].startswith("L")
            if line[_STATION].strip() or (is_phase and line[1] == "D"):  # a receiver's, or a wide lane's
                continue
            try:
                satellite, (signals, span, bias_m) = satellite_name(line[_PRN]), _entry(line)
            except ValueError:
                reading.count("unreadable lines skipped", number)
                continue
            if len(signals) == 1:
                spans = biases.phase_spans if is_phase else biases.spans
                spans.setdefault(satellite, {}).setdefault(span, {})[signals[0]] = bias_m
            else:
                differences[satellite, span][signals[0], signals[1]] = bias_m
        for (satellite, span), pairs in differences.items():
            if by_signal := _from_differences(satellite[0], pairs):
                biases.spans.setdefault(satellite, {}).setdefault(span, by_signal)
        return biases

    def details(self) -> dict[str, str]:
        found = self.read(Reading())
        phases = {"with phase biases": str(len(found.phase_spans))} if found.phase_spans else {}
        return {"centre": self.centre, "satellites": str(len(found.spans))} | phases


def _clock_bands(words: list[str]) -> dict[str, str]:
    """From a system and its two signals, which may be left blank."""
    bands = "".join(word[1:2] for word in words[1:])
    is_pair = len(set(bands)) == 2 and all(frequency_hz(words[0], band, 0) for band in bands)
    return {words[0]: bands} if is_pair else {}


def _entry(line: str) -> tuple[list[str], Span, float]:
    """One or two signals, the span, and metres. By words, since years of two digits move the columns."""
    count, words = 1 if line.startswith(" OSB") else 2, line[_WORDS].split()
    codes, (start, end, unit, value) = words[:count], words[count : count + 4]
    if not (all(map(_CODE.fullmatch, codes)) and abs(float(value)) < _LARGEST_NS):
        raise ValueError("not a bias")
    carrier_hz = frequency_hz(line[_PRN][0], codes[0][1]) if unit == "cyc" and codes[0][0] == "L" else None
    if unit != "ns" and not carrier_hz:
        raise ValueError("an unknown unit")
    span = _time_s(start, -math.inf), _time_s(end, math.inf)
    return (
        [code[1:] for code in codes],
        span,
        float(value) * (1 / carrier_hz if carrier_hz else 1e-9) * LIGHT_SPEED_MPS,
    )


def _time_s(text: str, open_s: float) -> float:
    """Year, day and second. Zeros leave the span open."""
    year, day, second = map(int, text.split(":"))
    if not (0 <= year <= 9999 and 0 <= day <= 999 and 0 <= second <= 99999):
        raise ValueError("not a time")
    if not day:
        return open_s
    return from_calendar(year + 2000 if year < 100 else year, 1, 1) + (day - 1) * DAY_S + second


def _from_differences(system: str, pairs: dict[tuple[str, str], float]) -> dict[str, float]:
    """Chain the differences from one of the clock's signals, then shift them so that its pair has no bias."""
    for first, second in CLOCK_SIGNALS.get(system, []):
        known, count = {first: 0.0}, 0
        while len(known) > count:
            count = len(known)
            for (one, other), difference_m in pairs.items():
                if one in known:
                    known.setdefault(other, known[one] - difference_m)
                elif other in known:
                    known[one] = known[other] + difference_m
        if second in known:
            common_m = free_weights(system, USUAL_BANDS[system])[1] * known[second]
            return {signal: bias_m - common_m for signal, bias_m in known.items()}
    return {}
