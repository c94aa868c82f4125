"""What every reader offers. A new format is a `Source` and a line in `registry`."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from pathlib import Path
from typing import Any, Self, TypeVar

from wayfix.aid_records import BeaconRanges, Heading, KnownPose, Pressure, SignalStrengths
from wayfix.corrections import ClockCorrection, CodeBiases, OrbitCorrection, PhaseBiases
from wayfix.records import (
    BaseEpoch,
    Epoch,
    Fix,
    GlonassEphemeris,
    ImuSample,
    Ionosphere,
    KeplerEphemeris,
    Record,
    Solution,
    WheelSample,
)
from wayfix.settings import CanSettings, Settings, SettingsError
from wayfix_sim.errors import InputError
from wayfix_sim.errors import UnknownFormatError as UnknownFormatError
from wayfix_sim.formats.clocks import Clock
from wayfix_sim.formats.log_settings import LogSettings
from wayfix_sim.options import ReadOptions
from wayfix_sim.times import typed_date_s

Vector = tuple[float, float, float]
Aiding = SignalStrengths | BeaconRanges | Heading | Pressure | KnownPose
Timed = Epoch | BaseEpoch | ImuSample | WheelSample | Fix | Solution | Aiding
Report = TypeVar("Report", bound=Record)


class Kind(Enum):
    """A kind of data that a file may hold. All that the host knows of a kind is declared here."""

    record_types: tuple[type, ...]
    rig_table: str  # has the sensor's `enabled` and `delay_s`
    converted_name: str  # the file that `wayfix convert` writes

    def __new__(
        cls, label: str, record_types: tuple[type, ...] = (), rig_table: str = "", converted_name: str = ""
    ) -> Self:
        kind = object.__new__(cls)
        kind._value_, kind.record_types = label, record_types
        kind.rig_table, kind.converted_name = rig_table, converted_name
        return kind

    OBSERVATIONS = "observations", (Epoch,), "gnss", "rover.obs"
    BASE = "base", (BaseEpoch,)
    NAVIGATION = "navigation", (KeplerEphemeris, GlonassEphemeris, Ionosphere), "", "rover.nav"  # any order
    MAPS = "ionosphere maps"
    CORRECTIONS = "corrections", (OrbitCorrection, ClockCorrection, CodeBiases, PhaseBiases)  # as they came
    PRODUCTS = "precise products"
    IMU = "IMU", (ImuSample,), "imu", "imu.csv"
    WHEEL = "wheel", (WheelSample,), "wheel", "wheel.csv"
    FIXES = "fixes", (Fix,), "fixes", "fixes.csv"
    TRACK = "track", (Solution,)
    RSSI = "signal strengths", (SignalStrengths,), "beacons", "rssi.csv"
    RANGES = "beacon ranges", (BeaconRanges,), "beacons", "ranges.csv"
    HEADING = "heading", (Heading,), "heading", "heading.csv"
    BAROMETER = "barometer", (Pressure,), "barometer", "barometer.csv"
    KNOWN = "known poses", (KnownPose,), "known"
    BEACON_PLACES = "beacons' places"
    WEATHER = "weather"

    def delay_s(self, settings: Settings) -> float:
        table = getattr(settings, self.rig_table, None) or getattr(settings.aids, self.rig_table, None)
        return float(getattr(table, "delay_s", 0.0))


KIND_OF = {record_type: kind for kind in Kind for record_type in kind.record_types}
GNSS_KINDS = (Kind.OBSERVATIONS, Kind.FIXES)
BEACON_KINDS = (Kind.RSSI, Kind.RANGES)
AID_KINDS = (*BEACON_KINDS, Kind.HEADING, Kind.BAROMETER, Kind.KNOWN)
SENSOR_KINDS = (*GNSS_KINDS, *(kind for kind in Kind if kind.rig_table and kind not in GNSS_KINDS))


@dataclass
class Reading:
    """One pass over one kind of record in a file: what is wanted of it, and what was met on the way."""

    systems: str | None = None  # a reader may leave out other systems
    first_band_only: bool = False  # a reader may leave out other bands
    metres_per_pulse: float | None = None
    wheel_window_s: float = 0.0
    log_settings: LogSettings = field(default_factory=LogSettings)
    clocks: dict[Kind, Clock] = field(default_factory=dict)  # found from the motion
    keeps_boot_time: bool = False  # times since boot are wanted as they are, and not refused
    wrap: float | None = None  # the size of a time counter, if the rig states it
    near_s: float | None = None  # a time from another file, for one that lacks its week
    can: CanSettings | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    keeps_dead_reckoning: bool = False  # a receiver's fixes without GNSS are no input, but they can be scored

    share_read: float = field(default=0.0, init=False)
    is_since_boot: bool = field(default=False, init=False)  # a reader sets it before its first record
    problems: Counter[str] = field(default_factory=Counter, init=False)
    first_lines: dict[str, int] = field(default_factory=dict, init=False)
    notes: list[str] = field(default_factory=list, init=False)
    # From each time on, where the marker is from the antenna: north, east, down.
    marker_offsets: list[tuple[float, Vector]] = field(default_factory=list, init=False)

    def fresh(self) -> Self:
        """The same settings, for another pass."""
        return replace(self)

    def advance(self, share_read: float) -> None:
        self.share_read = share_read

    def count(self, problem: str, line: int | None = None, times: int = 1) -> None:
        """`problem` reads well after a number: "rows with an empty value skipped"."""
        if times:
            self.problems[problem] += times
        if line is not None:
            self.first_lines.setdefault(problem, line)

    def remarks(self) -> list[str]:
        """The notes and the counted problems, as sentences."""
        places = {problem: f" (first at line {line})" for problem, line in self.first_lines.items()}
        counted = [f"{problem}: {n}{places.get(problem, '')}" for problem, n in self.problems.items()]
        return self.notes + counted


def log_settings_of(rig: dict[str, Any]) -> LogSettings:
    try:
        return LogSettings(rig)
    except SettingsError as error:  # in a dict: a file's are refused as it is read, with their line
        raise InputError("rig", str(error)) from None


def reading_for(rig: dict[str, Any], options: ReadOptions) -> Reading:
    """Asks for all systems and bands, whatever the rig navigates with."""
    wheel = Settings(rig).wheel
    options.check()
    return Reading(
        metres_per_pulse=wheel.metres_per_pulse,
        wheel_window_s=wheel.window_s,
        near_s=typed_date_s(options.date),
        can=wheel.can,
        options=options,
        log_settings=log_settings_of(rig),
    )


class Source(ABC):
    """A recognised file. It holds no open handle, so it can be read any number of times."""

    format_name: str
    kinds: tuple[Kind, ...]
    receiver = ""  # type, serial number and firmware, where the file tells them
    antenna = ""  # type and radome, likewise
    marker = ""  # the station's name, likewise
    rig: dict[str, Any] | None = None  # for a file that carries its own
    imu_axes = ""  # where the format prescribes them; the rig and the calibration come first
    is_device_log = False  # it holds whatever a device sent, not what the user chose to give
    has_few_ephemerides = False  # too few for a position
    is_undated = False  # it has only times of day or of the week, and needs `Reading.near_s`
    can_be_base = False  # it has `station_records`
    counts_pulses = False  # its wheel speed needs the rig's `metres_per_pulse`
    report_types: frozenset[type] = frozenset()  # what `reports` can give

    def __init__(self, path: Path) -> None:
        self.path = path

    @classmethod
    @abstractmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        """The source, if the file's first unpacked bytes are of this format."""

    @classmethod
    def recognise_with(cls, path: Path, head: bytes, settings: LogSettings) -> Self | None:
        """For a format that needs the rig's `[columns]` or `[ros]` to be recognised."""
        return cls.recognise(path, head)

    @abstractmethod
    def records(self, kind: Kind, reading: Reading) -> Iterator[Record]:
        """Stream the records of one of `kinds`, in the file's order. Raises InputError."""

    def reports(self, wanted: type[Report], reading: Reading) -> Iterator[Report]:
        """What the receiver says beside its measurements, such as `Interference`, in the file's order."""
        return iter(())

    def station_records(self, reading: Reading) -> Iterator[Record]:
        """Its epochs, and between them what `wayfix.wire.base_station` takes."""
        return iter(())

    def station_receiver(self) -> str:
        """The receiver of the first of `station_records`."""
        return self.receiver

    def details(self) -> dict[str, str]:
        """What the file says about itself, for `inspect`."""
        return {}

    def advice(self) -> list[str]:
        """What the file lacks for a better mode, and how to get it."""
        return []


ByKind = dict[Kind, list[Source]]


def names_of(sources: Sequence[Source]) -> str:
    more = f" and {len(sources) - 3} more" if len(sources) > 3 else ""
    return ", ".join(str(source.path) for source in sources[:3]) + more
