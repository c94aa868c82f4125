"""What a file holds, for `wayfix inspect`: counts, span, rate, gaps, satellites and signals."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable

from wayfix.corrections import ClockCorrection, CodeBiases, OrbitCorrection, PhaseBiases
from wayfix.records import Epoch, GlonassEphemeris, Ionosphere, KeplerEphemeris, Record
from wayfix_sim.formats.ordering import in_order
from wayfix_sim.formats.receivers.survey import ANY_DATE_S
from wayfix_sim.formats.source import Kind, Reading, Source, Timed
from wayfix_sim.times import describe_span

Facts = list[tuple[str, str]]

SYSTEM_NAMES = {
    "G": "GPS", "R": "GLONASS", "E": "Galileo", "C": "BeiDou", "J": "QZSS", "S": "SBAS", "I": "NavIC",
}  # fmt: skip
_MEASUREMENTS = {"code": "code_m", "phase": "phase_cycles", "Doppler": "doppler_hz", "C/N0": "cn0_dbhz"}
_SERVICE_NAMES = {"ssr": "SSR", "b2b": "PPP-B2b", "has": "Galileo HAS"}
_WITHOUT_RECORDS = (Kind.PRODUCTS, Kind.MAPS, Kind.BEACON_PLACES, Kind.WEATHER)
_SHORTEST_GAP_S = 0.05  # less is a logger's jitter


def take_inventory(source: Source, facts: Facts, reading: Reading | None = None) -> None:
    """Read the whole file. If it raises InputError, `facts` holds what was found before the fault."""
    facts += [(name, value) for name, value in source.details().items() if value]
    reading = reading.fresh() if reading else Reading()
    reading.metres_per_pulse = 1e-3  # speeds are not shown, so any length serves
    reading.keeps_boot_time = True
    is_dated = not source.is_undated or reading.near_s is not None
    if not is_dated:
        reading.near_s = ANY_DATE_S
    for kind in source.kinds:
        if kind in _WITHOUT_RECORDS or (kind is Kind.FIXES and Kind.TRACK in source.kinds):
            continue
        reading = reading.fresh()
        census = _Census()
        try:
            if kind is Kind.NAVIGATION:
                census.take_navigation(source.records(kind, reading))
            elif kind is Kind.CORRECTIONS:
                census.take_corrections(source.records(kind, reading))
            else:
                census.take_timed(in_order(source, kind, reading))
        finally:
            facts += [fact for fact in census.facts(kind) if is_dated or fact[0] != "span"]
            facts += [("note", remark) for remark in reading.remarks() if not _is_said(remark, facts)]
    facts += [("missing", sentence) for sentence in source.advice()]


def _is_said(remark: str, facts: Facts) -> bool:
    return any(remark in value for name, value in facts if name == "damage")


class _Census:
    def __init__(self) -> None:
        self._count = 0
        self._first_s, self._last_s = math.inf, -math.inf
        self._steps_s: Counter[float] = Counter()  # to three digits, so that it stays small
        self._satellites: dict[str, set[str]] = defaultdict(set)
        self._signals: dict[str, set[str]] = defaultdict(set)
        self._measured: set[str] = set()
        self._models: set[str] = set()
        self._services: set[str] = set()

    def take_timed(self, records: Iterable[Timed]) -> None:
        for record in records:
            if self._count:
                self._steps_s[float(f"{record.time_s - self._last_s:.3g}")] += 1
            self._take_time(record.time_s)
            if isinstance(record, Epoch):
                self._take_epoch(record)

    def take_navigation(self, records: Iterable[Record]) -> None:
        for record in records:
            if isinstance(record, Ionosphere):
                self._models.add(record.model)
            elif isinstance(record, KeplerEphemeris | GlonassEphemeris):
                self._take_time(record.orbit_time_s)
                self._take_signal(record.satellite, getattr(record, "message", "FDMA"))

    def take_corrections(self, records: Iterable[Record]) -> None:
        for record in records:
            if isinstance(record, OrbitCorrection | ClockCorrection):
                self._take_time(record.time_s)
                part = "orbits" if isinstance(record, OrbitCorrection) else "clocks"
                self._take_signal(record.satellite, part)
                self._services.add(_SERVICE_NAMES.get(record.source, record.source))
            elif isinstance(record, CodeBiases | PhaseBiases):  # may be hours old, so not in the span
                self._count += 1
                self._take_signal(
                    record.satellite, "biases" if type(record) is CodeBiases else "phase biases"
                )

    def _take_time(self, time_s: float) -> None:
        self._count += 1
        self._first_s, self._last_s = min(self._first_s, time_s), max(self._last_s, time_s)

    def _take_signal(self, satellite: str, signal: str) -> None:
        self._satellites[satellite[0]].add(satellite)
        self._signals[satellite[0]].add(signal)

    def _take_epoch(self, epoch: Epoch) -> None:
        for observation in epoch.observations:
            self._take_signal(observation.satellite, observation.signal)
        for name, attribute in _MEASUREMENTS.items():
            if name not in self._measured and any(getattr(each, attribute) for each in epoch.observations):
                self._measured.add(name)

    def facts(self, kind: Kind) -> Facts:
        noun = {Kind.OBSERVATIONS: "epochs", Kind.NAVIGATION: "ephemerides"}.get(kind, "rows")
        if kind is Kind.CORRECTIONS:
            noun = f"records of {' and '.join(sorted(self._services))}" if self._services else "records"
        facts = [(kind.value, f"{self._count} {noun}{self._rate()}")]
        if self._first_s <= self._last_s:
            facts.append(("span", describe_span(self._first_s, self._last_s)))
        for system, name in SYSTEM_NAMES.items():
            if satellites := self._satellites.get(system):
                facts.append(
                    (name, f"{len(satellites)} satellites: {' '.join(sorted(self._signals[system]))}")
                )
        facts.append(("measured", ", ".join(name for name in _MEASUREMENTS if name in self._measured)))
        facts.append(("ionosphere", ", ".join(sorted(self._models))))
        return [fact for fact in facts if fact[1]]

    def _rate(self) -> str:
        if not self._steps_s:
            return ""
        longest_usual_s = max(1.9 * self._steps_s.most_common(1)[0][0], _SHORTEST_GAP_S)
        usual = {step_s: count for step_s, count in self._steps_s.items() if step_s <= longest_usual_s}
        period_s = statistics.fmean(usual, list(usual.values()))
        rate = f", {1 / period_s:.3g} Hz" if period_s < 1.5 else f", every {period_s:.5g} s"
        gaps = self._steps_s.total() - sum(usual.values())
        return rate + (f"; gaps: {gaps}, the longest {max(self._steps_s):g} s" if gaps else "")
