"""What was learned of the receiver's biases on broadcast orbits."""

from wayfix.fusion.ins import Ins
from wayfix.fusion.priors.entries import Entry, dated
from wayfix.fusion.range_biases import KNOWN_ISB_M, RangeBiases
from wayfix.gnss.groups import GROUP_NAMES
from wayfix.priors_format import SLOPE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.fusion.priors.entries import Section

_ISB_SHIFT_M = 0.3
_SLOPE_SHIFT_M = 0.02


class IsbPriors:
    """`signals` is the sky's record of each group's signal, which fills as the groups are seen."""

    def __init__(self, ins: Ins, biases: RangeBiases, signals: "dict[str, str]") -> None:
        self._ins, self._biases, self._signals = ins, biases, signals
        self._slope = Entry(SLOPE, biases.slope, _SLOPE_SHIFT_M)
        self._stored_signals: dict[str, str] = {}
        self._unmatched: list[str] = []

    def load(self, section: "Section", time_s: float) -> None:
        ins, biases = self._ins, self._biases
        theirs, ours = section.get("receiver"), ins.settings.gnss.receiver
        if ins.settings.gnss.isb_model == "white":
            return
        if theirs and ours and theirs != ours:
            sentence = f"The ISB priors are of another receiver or firmware ({theirs}); dropped."
            ins.journal.tell(time_s, sentence)
            return
        self._slope.load(ins, section, time_s)
        against = GROUP_NAMES.index(section["against"])
        for group in range(against + 1, len(GROUP_NAMES)):
            entry = Entry(GROUP_NAMES[group], biases.isb + group - 1, _ISB_SHIFT_M)
            if entry.load(ins, section, time_s):
                biases.has_prior = True
                if against:  # it shares that group's unknown bias against GPS
                    ins.ekf.couple(entry.index, biases.isb + against - 1, 1.0)
        self._stored_signals = dict(section["signals"])
        self._unmatched = sorted(self._stored_signals)

    def check_signals(self, time_s: float) -> None:
        """An ISB belongs to a pair of signals. Call it when the sky has seen an epoch."""
        for name in [name for name in self._unmatched if name in self._signals]:
            self._unmatched.remove(name)
            then, now = self._stored_signals[name], self._signals[name]
            if now != then:
                self._biases.forget(GROUP_NAMES.index(name))
                self._ins.journal.tell(
                    time_s, f"The ISB prior for {name} is of signal {then}, not {now}; dropped."
                )

    def section(self) -> "Section | None":
        """ISBs are stored against GPS, or against the first group that is tied to another."""
        ins = self._ins
        for reference, against in enumerate(GROUP_NAMES if self._signals else ()):
            values = {SLOPE: self._slope.stored(ins)}
            for group in range(reference + 1, len(GROUP_NAMES)):
                value_m, sigma_m = self._biases.between(group, reference)
                if sigma_m < KNOWN_ISB_M:
                    values[GROUP_NAMES[group]] = {"value": round(value_m, 3), "sigma": round(sigma_m, 3)}
            if len(values) > 1:
                section, signals = dated(ins, values), dict(self._stored_signals)
                signals.update(self._signals)
                section.update(
                    {"against": against, "signals": signals, "receiver": ins.settings.gnss.receiver}
                )
                return section
        return None
