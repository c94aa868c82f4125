"""Feeds the core the antennas, and the products of the satellites in view, as the epochs need them."""

from collections.abc import Iterable, Iterator

from wayfix.corrections import CodeBiases, SatelliteAntenna
from wayfix.records import Epoch, Record
from wayfix_sim.errors import InputError
from wayfix_sim.formats.source import Reading, names_of
from wayfix_sim.products.catalogue import Catalogue
from wayfix_sim.products.choice import Choice
from wayfix_sim.products.pieces import SPAN_S, Pieces
from wayfix_sim.times import describe_span

_EARLY_S = 0.5  # 11:59:59.993 is the epoch of noon
_LOOK_AGAIN_S = 3600.0


class ProductFeed:
    def __init__(self, choice: Choice, antenna: str, reading: Reading, is_only_source: bool) -> None:
        self.notes: list[str] = []
        self._choice, self._systems, self._is_only_source = choice, reading.systems, is_only_source
        self._catalogue = Catalogue(choice.antennas, choice.biases)
        self._pieces = Pieces(choice.orbits, choice.clocks, reading)
        self._pieces.bands |= self._catalogue.bands
        self._receiver = self._catalogue.receiver_antenna(antenna)
        self._start_s = -1.0
        self._done: set[str] = set()  # in this span
        self._looked_s: dict[str, float] = {}
        self._antennas: dict[str, SatelliteAntenna | None] = {}
        self._biases: dict[str, CodeBiases | None] = {}
        self._served: set[str] = set()
        self._is_covered = False
        self._bare_s: list[float] = []  # the first and last epoch outside the products
        self._bare_epochs = 0
        self._note_antennas(antenna)

    def interleave(self, records: Iterable[Record]) -> Iterator[Record]:
        if self._receiver:
            yield self._receiver
        for record in records:
            if type(record) is Epoch:
                yield from self._due(record)
            yield record
        if self._choice.orbits and self._bare_s and not self._served and self._is_only_source:
            cause = f"the products run {self._pieces.span()}, the observations {describe_span(*self._bare_s)}"
            raise InputError(names_of(self._choice.orbits), cause + "; give that day's, or --mode filter")

    def remarks(self) -> list[str]:
        readings = self._pieces.readings | self._catalogue.readings
        remarks = [
            f"{source.path}: {text}" for source, reading in readings.items() for text in reading.remarks()
        ]
        if not self._choice.orbits:
            return remarks
        orbits = names_of(self._choice.orbits)
        if self._bare_s:
            span = describe_span(*self._bare_s)
            remarks.append(f"{orbits}: epochs that the products do not cover: {self._bare_epochs}, {span}")
        lacking = {name for name in self._antennas if not self._has_antenna(name)}
        if lacking:
            left = " ".join(sorted(lacking))
            remarks.append(f"{names_of(self._choice.antennas)}: no antenna for {left}, which ppp leaves out")
        if self._served and (absent := self._antennas.keys() - lacking - self._served):
            remarks.append(f"{orbits}: no orbit or clock for {' '.join(sorted(absent))}")
        return remarks

    def _note_antennas(self, antenna: str) -> None:
        files, cost = names_of(self._choice.antennas), "heights are of its phase centre, up to 0.2 m higher"
        if self._choice.orbits and not self._catalogue.has_satellites:
            self.notes.append("no satellite antennas are given, which costs up to 0.1 m; add igs20.atx")
        if self._receiver:
            if self._receiver.name.split() != [*antenna.upper().split(), "NONE"][:2]:
                self.notes.append(f"{files}: no antenna {antenna}; {self._receiver.name} stands in")
        elif antenna and files:
            like = self._catalogue.receivers_like(antenna)
            hint = f" (it has {', '.join(like)})" if like else ""
            self.notes.append(f"{files}: no antenna {antenna}{hint}; {cost}")
        elif antenna:
            self.notes.append(f"no ANTEX file is given for the antenna {antenna}; {cost}")
        elif files:
            self.notes.append(f"no file names the receiver's antenna, so {cost}; give --antenna")

    def _has_antenna(self, satellite: str) -> bool:
        """An ANTEX without any satellites leaves them all to a usual offset. One with some must have each."""
        return self._antennas[satellite] is not None or not self._catalogue.has_satellites

    def _due(self, epoch: Epoch) -> Iterator[Record]:
        start_s = (epoch.time_s + _EARLY_S) // SPAN_S * SPAN_S
        if start_s != self._start_s:
            self._start_s, self._done, self._is_covered = start_s, set(), False
        if new := {observation.satellite for observation in epoch.observations} - self._done:
            self._done |= new
            wanted = [name for name in sorted(new) if not self._systems or name[0] in self._systems]
            for satellite in wanted:
                yield from self._looked_up(satellite, epoch.time_s)
            for piece in self._pieces.cut(start_s, filter(self._has_antenna, wanted)):
                self._is_covered = True
                self._served.add(piece.satellite)
                yield piece
        if epoch.observations and not self._is_covered:
            self._bare_epochs += 1
            self._bare_s = [self._bare_s[0] if self._bare_s else epoch.time_s, epoch.time_s]

    def _looked_up(self, satellite: str, time_s: float) -> Iterator[Record]:
        hour_s = (time_s + _EARLY_S) // _LOOK_AGAIN_S * _LOOK_AGAIN_S
        if self._looked_s.get(satellite) == hour_s:
            return
        self._looked_s[satellite] = hour_s
        antenna = self._catalogue.satellite_antenna(satellite, time_s + _EARLY_S)
        biases = self._catalogue.code_biases(satellite, time_s + _EARLY_S)
        if antenna and antenna != self._antennas.get(satellite):
            yield antenna
        if biases and biases != self._biases.get(satellite):
            yield biases
        self._antennas[satellite], self._biases[satellite] = antenna, biases
