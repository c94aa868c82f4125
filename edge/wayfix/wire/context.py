"""What the decoders of one stream share: its clock, its counts, its output, and each other."""

from wayfix.records import Epoch, Ionosphere
from wayfix.signal_table import ObservationList, SignalTable
from wayfix.wire.clock import StreamClock
from wayfix.wire.counts import Counts
from wayfix.wire.reports import LeapSeconds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    from wayfix.records import Fix, Observation, Record

    Part = TypeVar("Part")

# Bits of `Context.skip`: messages that are only counted, and keep the clock.
OWN_EPOCHS, RTCM_EPOCHS, SUBFRAMES, CORRECTIONS = 1, 2, 4, 8

SAME_FIX_S = 0.008  # NMEA rounds times to 0.01 s, and no receiver gives more than 100 fixes a second
BETTER_FIX_LASTS_S = 2.5  # how long a message with a fuller fix keeps the lesser ones out


_names: "dict[int, str]" = {}


def satellite_name(system: str, number: int) -> str:
    """Each is made once: MicroPython compares a new string with every name in the program."""
    key = number << 7 | ord(system)
    name = _names.get(key)
    if name is None:
        name = _names[key] = f"{system}{number:02d}"
    return name


class Context:
    def __init__(self, near_time_s: "float | None", metres_per_pulse: "float | None") -> None:
        self.clock = StreamClock(near_time_s)
        self.counts = Counts()
        self.records: list[Record] = []
        self.metres_per_pulse = metres_per_pulse
        self.skip = 0
        self.is_precise = False  # whether corrections, and the B-CNAV1 that they refer to, are wanted
        self.tells_stations = self.keeps_tables = False
        self.keeps_dead_reckoning = False
        self.geoid_height_m: Callable[[float, float], float] | None = None
        self.glonass_channels: dict[str, int] = {}
        self.own_epoch_s: float | None = None  # of the last in the receiver's own binary protocol
        self.own_fix_s: float | None = None
        self.on_finish: list[Callable[[], None]] = []  # for decoders that hold something back
        self.fix_s: float | None = None
        self._leap_seconds: int | None = None
        self._ionospheres: dict[str, tuple[float, ...]] = {}
        self._parts: dict[Any, Any] = {}

    def part(self, kind: "Callable[[Context], Part]") -> "Part":
        """The stream's one decoder of a kind. `kind` is its class, or a function as in `parts`."""
        if kind not in self._parts:
            self._parts[kind] = kind(self)
        part: Part = self._parts[kind]
        return part

    def new_signals(self) -> "SignalTable | ObservationList":
        """For one epoch: `add` each signal, and then take its `observations`."""
        return SignalTable() if self.keeps_tables else ObservationList()

    def add_own_epoch(self, time_s: float, observations: "list[Observation]") -> None:
        if observations:
            self.note_own_epoch(time_s)
            self.records.append(Epoch(time_s, observations))

    def note_own_epoch(self, time_s: float) -> None:
        self.clock.set(time_s)
        self.own_epoch_s = time_s

    def add_own_fix(self, fix: "Fix") -> None:
        self.own_fix_s = fix.time_s
        self.add_fix(fix)

    def add_fix(self, fix: "Fix") -> None:
        if self.fix_s is None or abs(fix.time_s - self.fix_s) > SAME_FIX_S:
            self.fix_s = fix.time_s
            self.records.append(fix)

    def admits_dead_reckoning(self) -> bool:
        """Counts a fix that the receiver made without GNSS, and says whether it is wanted."""
        self.counts.dead_reckoned += 1
        return self.keeps_dead_reckoning

    def add_ionosphere(self, model: str, coefficients: "tuple[float, ...]") -> None:
        if any(coefficients) and self._ionospheres.get(model) != coefficients:
            self._ionospheres[model] = coefficients
            self.records.append(Ionosphere(model, coefficients, self.clock.time_s))

    def add_leap_seconds(self, seconds: int) -> None:
        self.clock.learn_leap_seconds(seconds)
        if seconds != self._leap_seconds:
            self._leap_seconds = seconds
            self.records.append(LeapSeconds(seconds))
