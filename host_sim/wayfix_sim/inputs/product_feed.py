"""Feeds the core the products of the satellites in view, as the epochs need them."""

from collections.abc import Iterable, Iterator

from wayfix.corrections import CodeBiases, ProductPiece, SatelliteAntenna
from wayfix.records import Epoch, Record
from wayfix_sim.errors import InputError
from wayfix_sim.formats.source import ByKind, Kind, Reading, names_of
from wayfix_sim.inputs.ephemeris_choice import Ephemeris, expiry_s
from wayfix_sim.inputs.navigation import NavigationSchedule
from wayfix_sim.products.catalogue import Catalogue
from wayfix_sim.products.choice import Choice
from wayfix_sim.products.pieces import SPAN_S, Pieces
from wayfix_sim.products.stand_ins import stand_in
from wayfix_sim.times import describe_span

_EARLY_S = 0.5  # 11:59:59.993 is the epoch of noon
_LOOK_AGAIN_S = 3600.0


def with_ephemerides(records: Iterable[Record], sources: ByKind, reading: Reading) -> Iterator[Record]:
    """The broadcast ones; or, where there are none, ones made from precise orbits."""
    choice = Choice.of(sources.get(Kind.PRODUCTS, []))
    if sources.get(Kind.NAVIGATION) or not choice.orbits:
        return NavigationSchedule(sources.get(Kind.NAVIGATION, []), reading).interleave(records)
    return ProductFeed(choice, Catalogue([], choice.biases), reading, True, is_ppp=False).interleave(records)


class ProductFeed:
    """Other modes than PPP get only the ephemerides that stand in for broadcast ones."""

    def __init__(
        self, choice: Choice, catalogue: Catalogue, reading: Reading, is_only_source: bool, is_ppp: bool
    ) -> None:
        self._choice, self._systems, self._is_only_source = choice, reading.systems, is_only_source
        self._is_ppp = is_ppp
        self._catalogue = catalogue
        self._pieces = Pieces(choice.orbits, choice.clocks, reading)
        self._pieces.bands |= self._catalogue.bands
        self._start_s = -1.0
        self._done: set[str] = set()  # in this span
        self._looked_s: dict[str, float] = {}
        self._antennas: dict[str, SatelliteAntenna | None] = {}
        self._biases: dict[str, CodeBiases | None] = {}
        self._phase_biases_m: dict[str, dict[str, float]] = {}
        self._broadcast_until_s: dict[str, float] = {}
        self._served: set[str] = set()
        self._is_covered = False
        self._bare_s: list[float] = []  # the first and last epoch outside the products
        self._bare_epochs = 0

    def interleave(self, records: Iterable[Record]) -> Iterator[Record]:
        for record in records:
            if type(record) is Epoch:
                yield from (each for each in self._due(record) if self._is_ppp or isinstance(each, Ephemeris))
            elif isinstance(record, Ephemeris):
                self._broadcast_until_s[record.satellite] = expiry_s(record)
            yield record
        if self._choice.orbits and self._bare_s and not self._served and self._is_only_source:
            self._pieces.check_length(self._bare_s[0])
            cause = f"the products run {self._pieces.span()}, the observations {describe_span(*self._bare_s)}"
            other = ", or --mode filter" if self._broadcast_until_s else ""
            raise InputError(names_of(self._choice.orbits), f"{cause}; give that day's{other}")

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
        lacking = " ".join(sorted(name for name in self._served if self._antennas[name] is None))
        if lacking and self._catalogue.has_satellites and self._is_ppp:
            cost = "which get a usual offset and less weight"
            remarks.append(f"{names_of(self._choice.antennas)}: no antenna for {lacking}, {cost}")
        if self._served and (absent := self._antennas.keys() - self._served):
            remarks.append(f"{orbits}: no orbit or clock for {' '.join(sorted(absent))}")
        return remarks

    def _due(self, epoch: Epoch) -> Iterator[Record]:
        start_s = (epoch.time_s + _EARLY_S) // SPAN_S * SPAN_S
        if start_s != self._start_s:
            self._start_s, self._done, self._is_covered = start_s, set(), False
        if new := {observation.satellite for observation in epoch.observations} - self._done:
            self._done |= new
            wanted = [name for name in sorted(new) if not self._systems or name[0] in self._systems]
            for satellite in wanted:
                yield from self._looked_up(satellite, epoch.time_s)
            for piece in self._pieces.cut(start_s, wanted):
                self._is_covered = True
                self._served.add(piece.satellite)
                yield piece
                yield from self._beside(piece, epoch)
        if epoch.observations and not self._is_covered:
            self._bare_epochs += 1
            self._bare_s = [self._bare_s[0] if self._bare_s else epoch.time_s, epoch.time_s]

    def _beside(self, piece: ProductPiece, epoch: Epoch) -> Iterator[Record]:
        """The phase biases of its span, and an ephemeris if no broadcast one lasts through it."""
        satellite = piece.satellite
        if self._choice.has_own_biases:
            phases = self._catalogue.phase_biases(satellite, piece.time_s + SPAN_S / 2)
            if phases.biases_m != self._phase_biases_m.get(satellite, {}):
                self._phase_biases_m[satellite] = phases.biases_m
                yield phases
        # A correction names a GLONASS ephemeris by its time alone, and could take a stand-in for it.
        is_safe = self._is_only_source or satellite[0] != "R"
        if self._broadcast_until_s.get(satellite, 0.0) < piece.time_s + SPAN_S and is_safe:
            biases = self._biases.get(satellite)
            told = (each.channel for each in epoch.observations if each.satellite == satellite)
            channel = next((each for each in told if each is not None), None)
            if ephemeris := stand_in(piece, biases.biases_m if biases else {}, channel):
                yield ephemeris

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
