"""Which product files go together. One centre's clocks fit no other centre's orbits."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from wayfix_sim.errors import InputError
from wayfix_sim.formats.products.antex import Antex
from wayfix_sim.formats.products.bias_sinex import BiasSinex
from wayfix_sim.formats.products.blq import Blq
from wayfix_sim.formats.products.clock_rinex import ClockRinex
from wayfix_sim.formats.products.source import ProductSource, Samples
from wayfix_sim.formats.products.sp3 import Sp3
from wayfix_sim.formats.source import Reading, Source

_File = TypeVar("_File", bound=ProductSource)

_COMPARED_S = 3600.0
_SAME_CLOCKS_M = 0.005  # two centres' clocks are some centimetres apart


@dataclass
class Choice:
    orbits: list[Sp3] = field(default_factory=list)
    clocks: list[ClockRinex] = field(default_factory=list)
    biases: list[BiasSinex] = field(default_factory=list)
    antennas: list[Antex] = field(default_factory=list)
    loading: list[Blq] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, chosen: Sequence[Source]) -> "Choice":
        """From the `sources` of an earlier choice."""
        return cls(
            [each for each in chosen if isinstance(each, Sp3)],
            [each for each in chosen if isinstance(each, ClockRinex)],
            [each for each in chosen if isinstance(each, BiasSinex)],
            [each for each in chosen if isinstance(each, Antex)],
            [each for each in chosen if isinstance(each, Blq)],
        )

    @property
    def has_own_biases(self) -> bool:
        """Whether the biases are of the centre that made the orbits. Phase biases fit no other's clocks."""
        return bool(self.orbits and self.biases) and _is_of(self.biases[0], self.orbits[0])

    @property
    def sources(self) -> list[Source]:
        return [*self.orbits, *self.clocks, *self.biases, *self.antennas, *self.loading]


def _is_of(biases: BiasSinex, orbits: Sp3) -> bool:
    """By the files' names, or by their agencies: CODE signs its orbits as AIUB."""
    agencies = {"COD" if each.centre == "AIUB" else each.centre[:3] for each in (biases, orbits)}
    return len(agencies) == 1 or biases.path.name[:3].upper() == orbits.path.name[:3].upper()


def _series(sources: Sequence[Source], kind: type[_File]) -> list[list[_File]]:
    """A centre's files, the longest series first. A second file of the same start is another solution's."""
    groups: dict[tuple[str, int], list[_File]] = {}
    seen: Counter[tuple[str, float]] = Counter()
    for source in sorted(sources, key=lambda each: each.path.name):
        if isinstance(source, kind):
            if isinstance(source, Sp3 | ClockRinex):
                seen[source.centre, source.first_s] += 1
                key = source.centre, seen[source.centre, source.first_s]
            else:
                key = source.centre, 1
            groups.setdefault(key, []).append(source)
    return sorted(groups.values(), key=len, reverse=True)


def choose_products(sources: Sequence[Source]) -> Choice:
    choice = Choice.of([source for source in sources if isinstance(source, Antex | Blq)])
    orbits, clocks = _series(sources, Sp3), _series(sources, ClockRinex)
    pairs = ((these, those) for those in clocks for these in orbits if _belong_together(these, those))
    choice.orbits, choice.clocks = next(pairs, (orbits[0] if orbits else [], []))
    if choice.orbits and (biases := _series(sources, BiasSinex)):
        choice.biases = next((each for each in biases if _is_of(each[0], choice.orbits[0])), biases[0])
    for source in sources:
        if source not in choice.sources:
            choice.notes.append(f"{source.path} is not used: {_why_not(source, choice)}")
    if choice.orbits and not choice.clocks:
        choice.notes.append(f"{choice.orbits[0].path}: its own sparse clocks serve; a clock file does better")
    return choice


def _why_not(source: Source, choice: Choice) -> str:
    if not choice.orbits:
        return "it needs the SP3 orbits that go with it"
    if isinstance(source, ClockRinex) and not choice.clocks:
        return f"it was not made with the orbits of {choice.orbits[0].path.name}"
    if isinstance(source, Sp3 | ClockRinex):
        chosen: Sequence[Sp3 | ClockRinex] = choice.orbits if isinstance(source, Sp3) else choice.clocks
        if source.centre == chosen[0].centre:
            return f"two solutions do not mix, and that of {chosen[0].path.name} is chosen"
    reason = ", which has a clock file" if choice.clocks and isinstance(source, Sp3) else ""
    return f"two centres' products do not mix, and those of {choice.orbits[0].centre} are chosen{reason}"


def _belong_together(orbits: list[Sp3], clocks: list[ClockRinex]) -> bool:
    """By the clocks that both hold, since a centre signs its two files with different names."""
    pairs = [(abs(clock.first_s - orbit.first_s), orbit, clock) for orbit in orbits for clock in clocks]
    _, orbit, clock = min(pairs, key=lambda pair: pair[0])
    try:
        own = orbit.read(Reading())
        other = clock.read(Reading(), max(clock.first_s, orbit.first_s) + _COMPARED_S)
    except InputError:
        return True  # the replay reports it
    apart_m = _clocks_apart_m(own, other)
    return apart_m is None or apart_m < _SAME_CLOCKS_M


def _clocks_apart_m(orbits: Samples, clocks: Samples) -> float | None:
    """The usual difference at their first common epoch, less each system's offset."""
    _, here, there = np.intersect1d(orbits.times_s, clocks.times_s, return_indices=True)
    by_system: dict[str, list[float]] = {}
    for name in orbits.values.keys() & clocks.values.keys() if len(here) else ():
        if np.isfinite(apart_m := orbits.values[name][here[0], 3] - clocks.values[name][there[0], 0]):
            by_system.setdefault(name[0], []).append(apart_m)
    spreads_m = [np.abs(np.array(each) - np.median(each)) for each in by_system.values()]
    return float(np.median(np.concatenate(spreads_m))) if spreads_m else None
