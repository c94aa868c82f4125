"""Code and phase biases between two receivers' signal sets. Once they are known, sets can share one clock.

A signal set is a group of satellites on one pair of signals. Each fixed epoch gives a sample of each bias.
A bias is used once its samples pass the chi-squared test of stability.
"""

import math

from wayfix.fusion.ins import Ins
from wayfix.fusion.priors import age_days
from wayfix.geodesy.rotations import Vector, dot
from wayfix.gnss.signals import joined
from wayfix.gnss.statistics import critical_chi_squared
from wayfix.priors_format import Section
from wayfix.records import HALF_CYCLE_UNKNOWN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.fusion.carrier.differential_code import DifferentialCode
    from wayfix.gnss.base_station import Difference

    Clocks = dict[tuple[str, int], dict[str, tuple[float, float]]]

# Chosen on the Wettzell baseline.
_FEWEST_SAMPLES = 10
_WRONG_RATIO, _WRONG_STRIKES = 4.0, 3
_SHIFT = {"code": 0.1, "phase": 0.02}  # between one day and the next, in metres and in cycles
_OLDEST_DAYS = 90


def _gps_first(signal_set: str) -> "tuple[bool, str]":
    return not signal_set.startswith("GPS"), signal_set


class Bias:
    """A weighted mean and its chi-squared sum. Phase is in cycles, and known only within one."""

    def __init__(self, kind: str, against: str) -> None:
        self.kind, self.against = kind, against
        self.value = self.weight = self.chi_squared = 0.0
        self.samples = self.strikes = 0
        self.is_prior = False

    def departure(self, value: float) -> float:
        step = value - self.value
        return step - math.floor(step + 0.5) if self.kind == "phase" else step

    def is_odd(self, value: float, variance: float) -> bool:
        return abs(self.departure(value)) > _WRONG_RATIO * math.sqrt(abs(variance) + _SHIFT[self.kind] ** 2)

    def add(self, value: float, variance: float) -> None:
        step, before = self.departure(value), self.weight
        self.samples, self.weight = self.samples + 1, before + 1 / variance
        self.value += step / variance / self.weight
        self.chi_squared += step * step / variance * before / self.weight

    def test_ratio(self) -> float:
        """Stable below 1."""
        return self.chi_squared / critical_chi_squared(max(self.samples - 1, 1))

    def is_stable(self) -> bool:
        return self.samples >= _FEWEST_SAMPLES and self.test_ratio() < 1


class PairBiases:
    """`is_self_taught` lets this run's findings count. With priors alone, epochs stay independent."""

    def __init__(self, ins: Ins, is_self_taught: bool) -> None:
        self._ins, self._is_self_taught = ins, is_self_taught
        self._biases: dict[str, Bias] = {}
        # By kind and family, the signal set that the others are measured against.
        self._references: dict[tuple[str, int], str] = {}

        self._is_one_model = False
        self._presumed: set[str] = set()  # signal sets

    def change_pair(self, rover: str, base: str) -> None:
        """A receiver's name begins with its maker and model, or with a model such as ZED-F9P."""
        self._biases, self._references, self._presumed = {}, {}, set()
        ours, theirs = rover.upper().split(), base.upper().split()
        words = 1 if ours and not ours[0].isalpha() else 2
        self._is_one_model = len(ours) >= words and ours[:words] == theirs[:words]

    def is_alike(self, signal_set: str) -> bool:
        """Whether the receivers are of one model, and track this set on one signal."""
        return self._is_one_model and signal_set[-2:] == signal_set[-5:-3]

    def presume(self, differences: "list[Difference]") -> None:
        """Receivers that are alike have no biases on one frequency. That is tested as any prior is."""
        if not self._is_one_model:
            return
        news = {
            signal_set: carrier.frequency_hz
            for each in differences
            for carrier, signal_set in zip(each.carriers, each.signal_sets)
            if not (each.is_glonass or signal_set in self._presumed)
        }
        for signal_set in sorted(news, key=_gps_first):
            self._presumed.add(signal_set)
            families = [("phase", int(news[signal_set] // 1e6))] + [("code", 0)] * (news[signal_set] > 1.5e9)
            for kind, family in families if self.is_alike(signal_set) else ():
                name = joined(kind, " ", signal_set)
                known = self._biases.get(name)
                against = self._references.setdefault((kind, family), known.against if known else signal_set)
                if against != signal_set and not known and self.is_alike(against):
                    bias = self._biases[name] = Bias(kind, against)
                    bias.weight, bias.is_prior = 1 / (_SHIFT[kind] / 2) ** 2, True

    def merged(self, kind: str, signal_set: str) -> "tuple[str, float]":
        """The signal set to put this one's measurements in, and the bias to take from them."""
        bias = self._biases.get(joined(kind, " ", signal_set))
        is_usable = (
            bias and not bias.strikes and (bias.is_prior or (self._is_self_taught and bias.is_stable()))
        )
        return (bias.against, bias.value) if bias and is_usable else (signal_set, 0.0)

    def has_unconfirmed_code(self) -> bool:
        return any(
            bias.kind == "code" and bias.is_prior and not bias.samples for bias in self._biases.values()
        )

    def check_code(self, apart: "DifferentialCode") -> None:
        """A wrong code prior would lead to a wrong fix, so it is tested before any fix has confirmed it."""
        for signal_set in apart.signal_sets:
            bias = self._biases.get("code " + signal_set)
            if bias and bias.is_prior and bias.against in apart.signal_sets:
                value_m, variance_m2 = apart.between(signal_set, bias.against)
                if bias.is_odd(value_m, variance_m2):
                    self._drop("code " + signal_set)

    def _drop(self, name: str) -> None:
        del self._biases[name]
        self._ins.tell(f"The {name} bias to the base has moved; dropped, to be learned again.")

    def learn(self, kind: str, family: int, clocks: "dict[str, tuple[float, float]]") -> None:
        """`clocks` has each signal set's clock and its variance. A family is the sets that can share one."""
        known = [
            bias.against
            for bias in [self._biases.get(joined(kind, " ", signal_set)) for signal_set in sorted(clocks)]
            if bias
        ]
        first = known[0] if known else min(clocks, key=_gps_first)
        against = self._references.setdefault((kind, family), first)
        for signal_set in sorted(clocks) if against in clocks else ():
            if signal_set != against:
                ours, theirs = clocks[signal_set], clocks[against]
                self._sample(kind, signal_set, against, ours[0] - theirs[0], ours[1] + theirs[1])

    def _sample(self, kind: str, signal_set: str, against: str, value: float, variance: float) -> None:
        name = joined(kind, " ", signal_set)
        bias = self._biases.setdefault(name, Bias(kind, against))
        if bias.is_odd(value, variance) and (bias.is_prior or bias.is_stable()):
            bias.strikes += 1
            if bias.strikes >= _WRONG_STRIKES:
                self._drop(name)
        else:
            bias.strikes = 0
            bias.add(value, variance)

    def load(self, section: Section, time_s: float) -> None:
        if age_days(self._ins, section, time_s) > _OLDEST_DAYS:
            return
        for name, stored in section["values"].items():
            kind = name.split(" ")[0]
            if kind in _SHIFT and stored.get("stable") is True and isinstance(stored.get("against"), str):
                bias = self._biases[name] = Bias(kind, stored["against"])
                bias.value = stored["value"]
                bias.weight = 1 / (stored["sigma"] ** 2 + (_SHIFT[kind] / 4) ** 2)
                bias.is_prior = True

    def values(self) -> Section:
        return {
            name: {
                "value": round(bias.value, 4),
                "sigma": round(math.sqrt(1 / bias.weight), 4),
                "against": bias.against,
                "samples": bias.samples,
                "test_ratio": round(bias.test_ratio(), 3),
                "stable": bias.is_stable() or (bias.is_prior and bias.samples < _FEWEST_SAMPLES),
            }
            for name, bias in self._biases.items()
            if bias.weight
        }


def signal_clocks(differences: "list[Difference]", offset_ned_m: Vector) -> "Clocks":
    """By kind and family, each signal set's clock and its variance: code in metres, phase within a cycle."""
    sums: dict[tuple[str, int, str], list[float]] = {}

    def add(key: "tuple[str, int, str]", weight: float, first: float, second: float) -> None:
        total = sums.setdefault(key, [0.0, 0.0, 0.0])
        total[:] = total[0] + weight, total[1] + weight * first, total[2] + weight * second

    for each in differences:
        moved_m = dot(each.away_ned, offset_ned_m)
        for carrier, signal_set in zip(each.carriers, each.signal_sets):
            add(
                ("code", 0, signal_set),
                1 / (carrier.variance_m2 + each.shared_m2),
                carrier.code_m - moved_m,
                0.0,
            )
            if carrier.phase_m is None or each.is_glonass or carrier.lock & HALF_CYCLE_UNKNOWN:
                continue
            turn_rad = 2 * math.pi * ((carrier.phase_m - moved_m) / carrier.wavelength_m % 1)
            variance_m2 = 2 * each.phase_variance_m2(carrier)  # as much again for the position's error
            key = ("phase", int(carrier.frequency_hz // 1e6), signal_set)
            add(key, carrier.wavelength_m**2 / variance_m2, math.cos(turn_rad), math.sin(turn_rad))

    clocks: Clocks = {}
    for (kind, family, signal_set), (weight, first, second) in sums.items():
        clock = first / weight if kind == "code" else math.atan2(second, first) / (2 * math.pi)
        clocks.setdefault((kind, family), {})[signal_set] = (clock, 1 / weight)
    return clocks
