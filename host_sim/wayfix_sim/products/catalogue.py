"""Looks up antennas and biases by name and time."""

import difflib
from collections import defaultdict
from collections.abc import Sequence

from wayfix.corrections import CodeBiases, PhaseBiases, ReceiverAntenna, SatelliteAntenna
from wayfix.geodesy.timescales import DAY_S
from wayfix.gnss.precise.services import USUAL_BANDS
from wayfix_sim.formats.products.antex import Antex, Calibration
from wayfix_sim.formats.products.bias_sinex import BiasSinex, Span
from wayfix_sim.formats.source import Reading, Source

_BIAS_LIFE_S = 40 * DAY_S  # code biases hardly move in a month


class Catalogue:
    def __init__(self, antennas: Sequence[Antex], biases: Sequence[BiasSinex]) -> None:
        self.readings: dict[Source, Reading] = {source: Reading() for source in (*antennas, *biases)}
        self.bands: dict[str, str] = {}
        self._satellites: dict[str, list[Calibration]] = defaultdict(list)
        self._receivers: dict[str, Calibration] = {}
        self._biases: dict[str, dict[Span, dict[str, float]]] = defaultdict(dict)
        self._phase_biases: dict[str, dict[Span, dict[str, float]]] = defaultdict(dict)
        for antex in antennas:
            for each in antex.read(self.readings[antex]):
                if each.is_satellite and each.patterns:
                    self._satellites[each.serial].append(each)
                elif each.patterns and (not each.serial or each.name.upper() not in self._receivers):
                    self._receivers[each.name.upper()] = each
        for sinex in biases:
            found = sinex.read(self.readings[sinex])
            self.bands |= found.bands
            for satellite, spans in found.spans.items():
                self._biases[satellite] |= spans
            for satellite, spans in found.phase_spans.items():
                self._phase_biases[satellite] |= spans

    @property
    def has_satellites(self) -> bool:
        return bool(self._satellites)

    def satellite_antenna(self, satellite: str, time_s: float) -> SatelliteAntenna | None:
        """An old file leaves a replaced satellite's entry open, so the latest begun counts."""
        valid = [
            each for each in self._satellites.get(satellite, []) if each.from_s <= time_s <= each.until_s
        ]
        if not valid:
            return None
        latest = max(valid, key=lambda each: each.from_s)
        return SatelliteAntenna(satellite, latest.name, latest.for_system(satellite[0]))

    def receiver_antenna(self, name: str) -> ReceiverAntenna | None:
        """A radome that is not calibrated counts as none, as the IGS has it."""
        words = name.upper().split()
        names = (" ".join(each) for each in (words, [*words[:1], "NONE"], words[:1]))
        found = next((self._receivers[each] for each in names if each and each in self._receivers), None)
        if found is None:
            return None
        patterns = {
            system + band: each for system in USUAL_BANDS for band, each in found.for_system(system).items()
        }
        return ReceiverAntenna(found.name, patterns)

    def receivers_like(self, name: str) -> list[str]:
        return difflib.get_close_matches(name.upper(), self._receivers)

    def code_biases(self, satellite: str, time_s: float) -> CodeBiases | None:
        """Of each signal, the entry nearest in time. They are dated 0, so that equal ones compare equal."""
        spans = self._biases.get(satellite, {})
        away_s = {span: max(span[0] - time_s, time_s - span[1] + 1, 0.0) for span in spans}
        biases_m: dict[str, float] = {}
        for span in sorted(spans, key=lambda each: -away_s[each]):
            if away_s[span] <= _BIAS_LIFE_S:
                biases_m |= spans[span]
        return CodeBiases("products", satellite, 0.0, biases_m) if biases_m else None

    def phase_biases(self, satellite: str, time_s: float) -> PhaseBiases:
        """They belong to the clocks of their own span, so no other's will do."""
        biases_m: dict[str, float] = {}
        for (from_s, until_s), each in self._phase_biases.get(satellite, {}).items():
            if from_s <= time_s < until_s:
                biases_m |= each
        return PhaseBiases("products", satellite, 0.0, biases_m)
