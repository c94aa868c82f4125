"""An epoch's observations as columns, which a decoder can fill without an object for each signal."""

from array import array

from wayfix.records import LOCK_LOST, Observation

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

_SHORTEST_CODE_M, _LONGEST_CODE_M = 1e6, 1e8  # wide enough for a receiver clock that is 50 ms off
_LEAST_CYCLES, _MOST_CYCLES = -1e11, 1e11
_LEAST_HZ, _MOST_HZ = -1e5, 1e5
_LEAST_DBHZ, _MOST_DBHZ = 10, 70


class ObservationList:
    """Takes signals as a `SignalTable` does, and keeps them as the public records."""

    def __init__(self) -> None:
        self.observations: list[Observation] = []

    def add(self, *fields: object) -> None:
        self.observations.append(Observation(*fields))  # type: ignore[arg-type]


class SignalTable:
    """It may stand for an epoch's list of observations. A value that is missing or impossible is 0 here.

    `unranged` lists the rows that have no code.
    """

    def __init__(self) -> None:
        self.satellites: list[str] = []
        self.signals: list[str] = []
        self.codes_m, self.phases_cycles = array("d"), array("d")
        self.dopplers_hz, self.cn0_dbhz = array("d"), array("d")
        self.locks: list[int] = []
        self.unranged: list[int] = []
        self.variances_m2: list[float] | None = None  # of the codes, once `noise` has worked them out

    @property
    def observations(self) -> "list[Observation]":
        """For an epoch to hold. It is the table itself, which gives its records only when they are read."""
        return self  # type: ignore[return-value]

    def add(
        self,
        satellite: str,
        signal: str,
        code_m: "float | None",
        phase_cycles: "float | None" = None,
        doppler_hz: "float | None" = None,
        cn0_dbhz: "float | None" = None,
        lock: int = 0,
        channel: "int | None" = None,  # not kept: the ephemeris has it
    ) -> None:
        if not (code_m and _SHORTEST_CODE_M <= code_m <= _LONGEST_CODE_M):
            code_m = 0.0
            self.unranged.append(len(self.locks))
        self.satellites.append(satellite)
        self.signals.append(signal)
        self.codes_m.append(code_m)
        self.phases_cycles.append(
            phase_cycles if phase_cycles and _LEAST_CYCLES <= phase_cycles <= _MOST_CYCLES else 0.0
        )
        self.dopplers_hz.append(doppler_hz if doppler_hz and _LEAST_HZ <= doppler_hz <= _MOST_HZ else 0.0)
        self.cn0_dbhz.append(cn0_dbhz if cn0_dbhz and _LEAST_DBHZ <= cn0_dbhz <= _MOST_DBHZ else 0.0)
        self.locks.append(lock & 0xFF)

    def lost_locks(self) -> "list[tuple[str, str]]":
        """Satellite and signal of each row that has lost lock."""
        return [
            (self.satellites[row], self.signals[row])
            for row, lock in enumerate(self.locks)
            if lock & LOCK_LOST
        ]

    def __len__(self) -> int:
        return len(self.locks)

    def __getitem__(self, row: int) -> Observation:
        values = (self.codes_m[row], self.phases_cycles[row], self.dopplers_hz[row], self.cn0_dbhz[row])
        code_m, phase_cycles, doppler_hz, cn0_dbhz = (value or None for value in values)
        return Observation(
            self.satellites[row],
            self.signals[row],
            code_m,
            phase_cycles,
            doppler_hz,
            cn0_dbhz,
            self.locks[row],
        )

    def __iter__(self) -> "Iterator[Observation]":
        return (self[row] for row in range(len(self.locks)))


def _within(values: "list[float | None]", least: float, most: float) -> "array[float]":
    return array("d", [value if value and least <= value <= most else 0.0 for value in values])


def add_to(signals: "SignalTable | ObservationList", each: Observation) -> None:
    """A copy, so that a decoder can put every signal together in the same record."""
    code_m, phase_cycles, doppler_hz = each.code_m, each.phase_cycles, each.doppler_hz
    signals.add(
        each.satellite, each.signal, code_m, phase_cycles, doppler_hz, each.cn0_dbhz, each.lock, each.channel
    )


def table_of(observations: "Iterable[Observation]") -> SignalTable:
    """Raises for a field of the wrong kind, which would else fail in the middle of an update."""
    if isinstance(observations, SignalTable):
        return observations
    table, given = SignalTable(), list(observations)  # by columns, which takes half the time of `add`
    table.satellites, table.signals = [each.satellite for each in given], [each.signal for each in given]
    codes_m = _within([each.code_m for each in given], _SHORTEST_CODE_M, _LONGEST_CODE_M)
    table.codes_m, table.unranged = codes_m, [row for row, code_m in enumerate(codes_m) if not code_m]
    table.phases_cycles = _within([each.phase_cycles for each in given], _LEAST_CYCLES, _MOST_CYCLES)
    table.dopplers_hz = _within([each.doppler_hz for each in given], _LEAST_HZ, _MOST_HZ)
    table.cn0_dbhz = _within([each.cn0_dbhz for each in given], _LEAST_DBHZ, _MOST_DBHZ)
    table.locks = [each.lock & 0xFF for each in given]
    names = table.satellites + table.signals
    if not all(names) or any(not issubclass(kind, str) for kind in set(map(type, names))):
        raise TypeError
    return table
