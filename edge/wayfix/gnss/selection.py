"""Which signals of an epoch are used, with which orbits. It stands for as long as the same signals come."""

from wayfix.arrays import Array, matrix, np
from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.gnss import noise
from wayfix.gnss.groups import GROUP_NAMES, group_of
from wayfix.gnss.orbits import BroadcastOrbits, Orbit
from wayfix.gnss.signals import L1_HZ, band_of, frequency_hz, rank_of, system_of
from wayfix.signal_table import SignalTable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

# Best first: the signals that the broadcast clocks and group delays fit.
_FIRST_SIGNALS = {
    "G": ("1C", "1W", "1P", "1Y", "1L", "1X", "1S"),
    "J": ("1C", "1E", "1L", "1X", "1S"),
    "R": ("1C", "1P"),
    "E": ("1C", "1X", "1B"),
    "C": ("2I", "2X", "2Q", "1P", "1X", "1D"),
}
_FOR_EVER_S = 1e12


class Selection:
    """Satellites in order of name, which puts GLONASS last. Arrays and lists have an entry for each.

    `rows` are a satellite's rows in the epoch's table, and `firsts` the one whose code and Doppler are used.
    Whoever works out more that depends on nothing else keeps it in `kept`.
    """

    def __init__(self, table: SignalTable, members: "list[tuple[Orbit, int, list[int]]]") -> None:
        self.signals = table.signals
        self.orbits = [orbit for orbit, _, _ in members]
        self.firsts = [first for _, first, _ in members]
        self.rows = [rows for _, _, rows in members]
        self.satellites = [table.satellites[row] for row in self.firsts]
        terms = [
            _terms(table.satellites[row], orbit, band_of(table.signals[row])) for orbit, row, _ in members
        ]
        self.groups: list[int] = [each[1] for each in terms]
        self.seen_groups = sorted(set(self.groups))
        self.group_delay_m, self.mps_per_hz, self.dispersion, self.orbit_variance_m2 = (
            np.array([each[at] for each in terms]) for at in (2, 3, 4, 5)
        )
        self.kept: dict[str, Any] = {}
        # The rows of the design for each group's ISB, for GLONASS's bias per channel, and for the clock.
        size, biases = len(members), len(GROUP_NAMES) - 1
        cells, self.bias_design = matrix(biases + 2, size)
        for at, group in enumerate(self.groups):
            if group:
                cells[(group - 1) * size + at] = 1.0
            cells[biases * size + at], cells[(biases + 1) * size + at] = self.orbits[at].channel or 0, 1.0

    def on_band(self, at: int, band: str) -> "int | None":
        """The row of a satellite's best signal on a band."""
        return best_on_band(self.signals, self.rows[at], band)

    def subset(self, table: SignalTable, wanted: "list[int]") -> "Selection":
        last: tuple[list[int], Selection] | None = self.kept.get("subset")
        if last is None or last[0] != wanted:
            members = [(self.orbits[at], self.firsts[at], self.rows[at]) for at in wanted]
            last = self.kept["subset"] = wanted, Selection(table, members)
        return last[1]

    def of_firsts(self, column: "Any") -> Array:
        """From a column of the table, the first signals' values."""
        found: Array = np.take(np.frombuffer(column), self.firsts)
        return found


def best_on_band(signals: "list[str]", rows: "Iterable[int]", band: str) -> "int | None":
    best, best_rank = None, 0
    for row in rows:
        if band_of(signals[row]) == band and rank_of(signals[row]) > best_rank:
            best, best_rank = row, rank_of(signals[row])
    return best


def _terms(satellite: str, orbit: Orbit, band: str) -> "tuple[Any, ...]":
    """The band, and what goes with it into a selection."""
    if orbit.signal_terms is None or orbit.signal_terms[0] != band:
        group = group_of(satellite, orbit)
        carrier_hz = frequency_hz(orbit.system, band, orbit.channel) or L1_HZ
        per_hz_mps, dispersion = -LIGHT_SPEED_MPS / carrier_hz, (L1_HZ / carrier_hz) ** 2
        variance_m2 = noise.orbit_variance_m2(group, orbit.accuracy_m)
        orbit.signal_terms = band, group, orbit.group_delay_m(band), per_hz_mps, dispersion, variance_m2
    return orbit.signal_terms


class Selector:
    """`without_orbit` and `unhealthy` count the satellites that the last selection left out."""

    def __init__(self, orbits: BroadcastOrbits, systems: str) -> None:
        self._orbits, self._systems = orbits, systems
        self._selection: Selection | None = None
        self._key: tuple[object, ...] = ()
        self._from_s = self._until_s = 0.0  # no orbit begins or ends within this
        self.without_orbit = self.unhealthy = 0

    def select(self, table: SignalTable, time_s: float) -> "Selection | None":
        key = self._orbits.changes, table.satellites, table.signals, table.unranged
        if key != self._key or not self._from_s < time_s < self._until_s:
            self._key, self._selection = (), None
            members = self._members(table, time_s)
            self._selection, self._key = Selection(table, members) if members else None, key
        return self._selection

    def _members(self, table: SignalTable, time_s: float) -> "list[tuple[Orbit, int, list[int]]]":
        found: dict[str, list[int]] = {}
        for row, satellite in enumerate(table.satellites):
            if row not in table.unranged:
                found.setdefault(satellite, []).append(row)
        self._from_s, self._until_s, members = -_FOR_EVER_S, _FOR_EVER_S, []
        self.without_orbit = self.unhealthy = 0
        for satellite in sorted(found):
            if system_of(satellite) not in self._systems:
                continue
            rows, orbit = found[satellite], self._orbits.held(satellite)
            for edge_s in (orbit.from_s, orbit.until_s) if orbit else ():
                if edge_s < time_s:
                    self._from_s = max(self._from_s, edge_s)
                else:
                    self._until_s = min(self._until_s, edge_s)
            if orbit is None or not orbit.covers(time_s):
                self.without_orbit += 1
            elif not orbit.healthy:
                self.unhealthy += 1
            elif (first := _first_signal(table.signals, rows, orbit.system)) is not None:
                members.append((orbit, first, rows))
        return members


def _first_signal(signals: "list[str]", rows: "list[int]", system: str) -> "int | None":
    for signal in _FIRST_SIGNALS[system]:
        for row in rows:
            if signals[row] == signal:
                return row
    return None
