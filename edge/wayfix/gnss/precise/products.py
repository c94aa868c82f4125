"""Precise products, as the short pieces that the host cuts them into."""

from array import array

from wayfix.arrays import Array, np
from wayfix.corrections import PhaseBiases, ProductPiece
from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.geodesy.rotations import norm
from wayfix.gnss.precise.states import States, relativity_m, rows_of
from wayfix.gnss.precise.steps import Steps

ORBIT_TERMS = 18
_REACH_S = 1.5  # past either end: the signal's travel, and a receiver's clock error
_STEP_VARIANCE_M2 = 0.02**2  # the old day's last clock is extrapolated


class _Piece:
    def __init__(self, record: ProductPiece) -> None:
        self.time_s, self.span_s, self.arc = record.time_s, record.span_s, record.arc
        self.variance_m2 = record.sigma_m**2
        self.wander = (record.wander_m, record.wander_s) if record.wander_m > 0 < record.wander_s else None
        self.orbit_m, self.clocks_m = array("d", record.orbit_m), array("d", record.clocks_m)

    def clock_m(self, share: float) -> float:
        clocks_m = self.clocks_m
        last = len(clocks_m) - 2
        at = share * (last + 1)
        before = 0 if at < 0 else last if at > last else int(at)
        return clocks_m[before] + (clocks_m[before + 1] - clocks_m[before]) * (at - before)

    def level_m(self, share: float) -> float:
        """The radius less the clock: what a range sees of both."""
        x, y, z = (sum(self.orbit_m[3 * n + axis] * share**n for n in range(6)) for axis in range(3))
        return norm((x, y, z)) - self.clock_m(share)


class Products:
    name, is_of_mass = "products", True

    def __init__(self) -> None:
        self._steps = Steps()
        self.biases_m: dict[str, dict[str, float]] = {}
        self.phase_biases: dict[str, PhaseBiases] = {}
        self.walks_m2_per_s: dict[str, float] = {}
        self.bands: dict[str, str] = {}
        self._pieces: dict[str, _Piece] = {}
        self._chosen: list[_Piece] = []
        self._terms: list[Array] = []

    def add(self, record: ProductPiece) -> None:
        if len(record.orbit_m) != ORBIT_TERMS or len(record.clocks_m) < 2 or not record.span_s > 0:
            return
        old, new = self._pieces.get(record.satellite), _Piece(record)
        if old and old.arc != new.arc:
            if abs(old.time_s + old.span_s - new.time_s) < _REACH_S:
                self._steps.remove(record.satellite, new.level_m(0.0) - old.level_m(1.0), _STEP_VARIANCE_M2)
            else:
                self._steps.give_up(record.satellite)
        self._pieces[record.satellite] = new
        self.bands[record.satellite[0]] = record.bands

    def add_phase_biases(self, record: PhaseBiases) -> None:
        self.phase_biases[record.satellite] = record

    def phase_bias_m(self, satellite: str, signal: str, time_s: float) -> "float | None":
        record = self.phase_biases.get(satellite)
        return record.biases_m.get(signal) if record else None

    def wander(self, satellite: str) -> "tuple[float, float] | None":
        return self._pieces[satellite].wander

    def is_predicted(self, time_s: float) -> bool:
        return False

    def take_step(self, satellite: str, time_s: float) -> "tuple[float, float, bool]":
        """The sum to subtract from the range; and since the last call, the variance added and any break."""
        return self._steps.take(satellite)

    def serves(self, satellite: str, time_s: float) -> bool:
        piece = self._pieces.get(satellite)
        return piece is not None and -_REACH_S <= time_s - piece.time_s <= piece.span_s + _REACH_S

    def forget(self, before_s: float) -> None:
        for satellite in [
            name for name, piece in self._pieces.items() if piece.time_s + piece.span_s < before_s
        ]:
            del self._pieces[satellite]
            self._steps.give_up(satellite)

    def states(self, satellites: "list[str]", time_s: float, travels_s: "list[float]") -> States:
        """Of satellites that it `serves`. A travel time is the code's, with the clock's error in it."""
        pieces = [self._pieces[satellite] for satellite in satellites]
        if pieces != self._chosen:
            joined = array("d")
            for piece in pieces:
                joined.extend(piece.orbit_m)
            table = np.frombuffer(joined).reshape((len(pieces), ORBIT_TERMS)).T.copy()
            self._chosen, self._terms = pieces, [table[row : row + 3] for row in range(0, ORBIT_TERMS, 3)]
        shares = [
            (time_s - each.time_s - travel_s) / each.span_s for each, travel_s in zip(pieces, travels_s)
        ]
        clock_m = np.array([piece.clock_m(share) for piece, share in zip(pieces, shares)])
        span_s = np.array([piece.span_s for piece in pieces])
        share = np.array(shares) - clock_m / (span_s * LIGHT_SPEED_MPS)
        position, velocity = self._terms[5].copy(), np.zeros((3, len(pieces)))
        for power in (4, 3, 2, 1, 0):  # Horner's scheme, for the value and its slope at once
            velocity *= share
            velocity += position
            position *= share
            position += self._terms[power]
        velocity /= span_s
        position_m, velocity_mps = rows_of(position), rows_of(velocity)
        clock_m += relativity_m(position_m, velocity_mps)
        return States(position_m, velocity_mps, clock_m, [piece.variance_m2 for piece in pieces])
