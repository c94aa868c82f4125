"""The rig's tables `[beacons]`, `[heading]`, `[barometer]` and `[known]`. Imported only if a rig has one."""

from wayfix.exact import NUMBERS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from wayfix.geodesy.rotations import Vector
    from wayfix.settings import Table

SELECTIONS = ("least-disturbed", "strongest", "fewest-lost", "steadiest")
_PLACE_LIMITS = ((-89.9, 89.9), (-180, 360), (-5e3, 6e4), (-120, 20))


def _offset_m(table: "Table") -> "Vector | None":
    return None if table.get("offset_m") is None else table.vector("offset_m", 30)


def _is_place(entry: "Any") -> bool:
    if not (isinstance(entry, (list, tuple)) and 4 <= len(entry) <= 5 and isinstance(entry[0], str)):
        return False
    return bool(entry[0].strip()) and all(
        isinstance(value, NUMBERS) and low <= float(value) <= high
        for value, (low, high) in zip(entry[1:], _PLACE_LIMITS)
    )


def beacon_key(name: str) -> str:
    """Scanners and people write one address in either case."""
    return name.strip().upper()


class BeaconSettings:
    def __init__(self, table: "Table") -> None:
        self.enabled = table.flag("enabled", True)
        self.file = table.text("file", "")  # the host reads it into `places`
        self.places: list[Any] = table.get("places", [])
        if not isinstance(self.places, (list, tuple)) or not all(map(_is_place, self.places)):
            raise table.refuse("places", '["name", latitude, longitude, height] for each beacon')
        if len({beacon_key(place[0]) for place in self.places}) < len(self.places):
            raise table.refuse("places", "a list that names each beacon once")
        self.rssi_at_1m_dbm = table.optional_number("rssi_at_1m_dbm", -120, 20)
        self.path_loss_exponent = table.optional_number("path_loss_exponent", 0.5, 6)
        self.range_accuracy_m = table.number("range_accuracy_m", 0.15, 0.005, 50)
        self.range_bias_m = table.number("range_bias_m", 0.0, -10, 10)
        self.use = table.choice("use", ("both", "rssi", "ranges"), "both")
        self.selection = table.choice("selection", SELECTIONS, SELECTIONS[0])
        self.most = int(table.number("most", 10, 3, 30))
        self.floor_height_m = table.number("floor_height_m", 3.0, 0, 100)
        self.above_m = table.optional_number("above_m", -100, 100)
        self.speed_mps = table.optional_number("speed_mps", 0.01, 50)
        self.offset_m = _offset_m(table)
        self.delay_s = table.number("delay_s", 0.0, -60, 60)


class HeadingSettings:
    def __init__(self, table: "Table") -> None:
        self.enabled = table.flag("enabled", True)
        self.mount_deg = table.number("mount_deg", 0.0, -360, 360)
        self.mount_accuracy_deg = table.number("mount_accuracy_deg", 0.3, 0.001, 10)
        self.accuracy_deg = table.number("accuracy_deg", 0.5, 0.001, 30)
        self.baseline_m = table.optional_number("baseline_m", 0.05, 100)
        self.delay_s = table.number("delay_s", 0.0, -60, 60)


class BarometerSettings:
    def __init__(self, table: "Table") -> None:
        self.enabled = table.flag("enabled", True)
        self.accuracy_m = table.number("accuracy_m", 0.4, 0.01, 50)
        self.delay_s = table.number("delay_s", 0.0, -60, 60)


class KnownSettings:
    """Known poses. `start` has those of KnownPose's arguments that the rig gives for the start."""

    def __init__(self, table: "Table") -> None:
        self.enabled = table.flag("enabled", True)
        self.accuracy_m = table.number("accuracy_m", 0.5, 0.001, 1000)
        self.accuracy_deg = table.number("accuracy_deg", 3.0, 0.001, 20)
        self.start: list[float] | None = None
        start = table.get("start")
        if start is not None:
            try:
                is_typed = isinstance(start, str)
                self.start = (
                    [float(part) for part in start.strip("[]() ").split(",")] if is_typed else list(start)
                )
            except (TypeError, ValueError):
                self.start = []
            is_whole = 3 <= len(self.start) <= 4 and _is_place(["start"] + self.start[:3])
            if not (
                is_whole
                and all(isinstance(each, (int, float)) and abs(each) <= 360 for each in self.start[3:])
            ):
                raise table.refuse("start", "latitude, longitude and height, and perhaps a heading")


class AidSettings:
    """Each is None unless the rig has its table and leaves it on."""

    def __init__(self, rig: "Table") -> None:
        def read(name: str, kind: "Any") -> "Any":
            found = None if rig.get(name) is None else kind(rig.table(name))
            return found if found and found.enabled else None

        self.beacons: BeaconSettings | None = read("beacons", BeaconSettings)
        self.heading: HeadingSettings | None = read("heading", HeadingSettings)
        self.barometer: BarometerSettings | None = read("barometer", BarometerSettings)
        self.known: KnownSettings | None = read("known", KnownSettings)

    def __bool__(self) -> bool:
        return bool(self.beacons or self.heading or self.barometer or self.known)
