"""The ISBs of precise positioning. Each source of corrections has its own, and so its own priors."""

import math

from wayfix.fusion.carrier.block import Measurement
from wayfix.fusion.ins import Ins
from wayfix.fusion.priors import age_days, store_section, stored_section
from wayfix.fusion.range_biases import KNOWN_ISB_M, UNKNOWN_ISB_M
from wayfix.fusion.states import Layout
from wayfix.gnss.groups import GPS, GROUP_NAMES
from wayfix.gnss.statistics import median
from wayfix.priors_format import Section

_WHITE_M = 10.0  # an epoch's freedom: far above a phase's noise, and no threat to the ambiguities' digits
_SHIFT_M = 0.5  # from day to day: a product's clocks get a new datum
_WRONG_M = 8.0


def _index(layout: Layout, group: int) -> int:
    return layout.precise_isb + group - 1


def isb_terms(layout: Layout, group: int) -> "list[tuple[int, float]]":
    """For a measurement. GPS, group 0, is the datum."""
    return [(_index(layout, group), 1.0)] if group else []


class PreciseBiases:
    def __init__(self, ins: Ins, priors: Section) -> None:
        self._ins, self._priors = ins, priors
        self._source = ""
        self._signals: dict[int, str] = {}

    def prepare(
        self,
        source: str,
        signals: "dict[int, str]",
        codes: "list[Measurement]",
        time_s: float,
        walk_m2: float,
    ) -> None:
        """`signals` are those of the groups in this epoch, and `walk_m2` is what a random walk has gained."""
        ins, model = self._ins, self._ins.settings.gnss.isb_model
        gains_datum = GPS in signals and GPS not in self._signals
        if source != self._source or gains_datum:
            self._source, self._signals = source, {0: signals[0]} if 0 in signals else {}
        for group in range(1, len(GROUP_NAMES)):
            if group in signals and group not in self._signals:
                self._start(group, signals[group], self._seen_m(group, codes), time_s)
                self._signals[group] = signals[group]
            elif group in self._signals and model != "constant":
                ins.ekf.widen(_index(ins.layout, group), _WHITE_M**2 if model == "white" else walk_m2)

    def _seen_m(self, group: int, codes: "list[Measurement]") -> "float | None":
        """Roughly what this epoch's code gives, against the groups under way. Its model is good to metres."""
        layout, values = self._ins.layout, self._ins.values
        groups = {_index(layout, each): each for each in range(1, len(GROUP_NAMES))}
        ours, others = [], []
        for code in codes:
            its = max([groups.get(index, 0) for index, _ in code.terms])
            if not code.signal_set and its == group:
                ours.append(code.residual_m)
            elif not code.signal_set and its in self._signals:
                others.append(code.residual_m - (values[_index(layout, its)] if its else 0.0))
        return median(ours) - median(others) if ours and others else None

    def _start(self, group: int, signal: str, seen_m: "float | None", time_s: float) -> None:
        ins, name, index = self._ins, GROUP_NAMES[group], _index(self._ins.layout, group)
        value_m, sigma_m = (0.0, UNKNOWN_ISB_M) if seen_m is None else (seen_m, KNOWN_ISB_M)
        if not self._signals:  # it stands in for GPS. Left unknown, it would swamp the phases' digits
            sigma_m = 0.0
        section = stored_section(self._priors, "isb", self._source)
        stored = section["values"].get(name) if section else None
        if section and stored and 0 in self._signals:
            is_same = (
                section.get("receiver") == ins.settings.gnss.receiver
                and section["signals"].get(name) == signal
            )
            if is_same and (seen_m is None or abs(seen_m - stored["value"]) < _WRONG_M):
                days = age_days(ins, section, time_s)
                value_m, sigma_m = stored["value"], math.sqrt(stored["sigma"] ** 2 + _SHIFT_M**2 * (1 + days))
            else:
                ins.journal.tell(
                    time_s, f"The prior of the precise {name} ISB does not fit; dropped, to be learned again."
                )
        ins.start(index, value_m, sigma_m)

    def save(self, priors: Section) -> None:
        ins, values = self._ins, {}
        for group in self._signals:
            for index, _ in isb_terms(ins.layout, group):
                if ins.sigma(index) < _WRONG_M:
                    values[GROUP_NAMES[group]] = {
                        "value": round(ins.values[index], 3),
                        "sigma": round(ins.sigma(index), 3),
                    }
        if values and 0 in self._signals:
            store_section(ins, priors, "isb", self._source, values)
            signals = {GROUP_NAMES[group]: signal for group, signal in self._signals.items()}
            priors["isb"][self._source].update(
                {"against": "GPS", "signals": signals, "receiver": ins.settings.gnss.receiver}
            )
