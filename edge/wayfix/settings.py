"""The rig and the options: every default and check, once, for board and host. See docs/rig.md."""

import math

from wayfix.geodesy.rotations import ZERO, cross, dot, from_euler, multiply, transpose

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from wayfix.aid_settings import AidSettings
    from wayfix.geodesy.rotations import Matrix, Vector

SYSTEMS = "GRECJ"
MODES = ("single", "filter", "ppp", "rtk")
AMBIGUITY_MODES = ("continuous", "instant", "off")
ISB_MODELS = ("auto", "random-walk", "white", "constant")
IONOSPHERE_MODELS = ("auto", "klobuchar", "klobuchar-beidou", "bdgim", "nequick", "ionex", "free", "off")
LONGEST_WHEEL_WINDOW_S = 2.0

_DIRECTIONS = {
    "forward": (1.0, 0.0, 0.0),
    "backward": (-1.0, 0.0, 0.0),
    "back": (-1.0, 0.0, 0.0),
    "right": (0.0, 1.0, 0.0),
    "left": (0.0, -1.0, 0.0),
    "down": (0.0, 0.0, 1.0),
    "up": (0.0, 0.0, -1.0),
}


class SettingsError(ValueError):
    """A setting is unknown or out of range. `key` is its dotted name."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"{key}: {cause}")
        self.key = key


def _is_number(value: object, low: float, high: float) -> bool:
    return isinstance(value, (int, float)) and not isinstance(value, bool) and low <= value <= high


class Table:
    """One table of the rig. It remembers which keys were asked for, so that a misspelt one is caught."""

    def __init__(self, values: "Any", name: str = "") -> None:
        if not isinstance(values, dict):
            raise SettingsError(name or "rig", "must be a table of settings")
        self._values = values
        self._prefix = name + "." if name else ""
        self._known: list[str] = []
        self._children: list[Table] = []

    def get(self, key: str, default: "Any" = None) -> "Any":
        self._known.append(key)
        return self._values.get(key, default)

    def refuse(self, key: str, wanted: str) -> SettingsError:
        return SettingsError(self._prefix + key, "must be " + wanted + ", not " + repr(self._values.get(key)))

    def is_empty(self) -> bool:
        return not self._values

    def table(self, key: str) -> "Table":
        self._children.append(Table(self.get(key, {}), self._prefix + key))
        return self._children[-1]

    def optional_number(self, key: str, low: float, high: float) -> "float | None":
        value = self.get(key)
        if value is not None and not _is_number(value, low, high):
            raise self.refuse(key, f"a number from {low:g} to {high:g}, without quotes")
        return None if value is None else float(value)

    def number(self, key: str, default: float, low: float, high: float) -> float:
        value = self.optional_number(key, low, high)
        return default if value is None else value

    def flag(self, key: str, default: bool) -> bool:
        value = self.get(key, default)
        if not isinstance(value, bool):
            raise self.refuse(key, "true or false")
        return value

    def text(self, key: str, default: str) -> str:
        value = self.get(key, default)
        if not isinstance(value, str):
            raise self.refuse(key, "text in quotes")
        return value

    def choice(self, key: str, choices: "tuple[str, ...]", default: str) -> str:
        value = self.text(key, default).strip().lower()
        if value not in choices:
            raise self.refuse(key, "one of " + ", ".join(choices))
        return value

    def vector(self, key: str, limit: float) -> "Vector":
        value = self.get(key, ZERO)
        is_triple = isinstance(value, (list, tuple)) and len(value) == 3
        if not is_triple or not all(_is_number(part, -limit, limit) for part in value):
            raise self.refuse(key, f"three numbers from {-limit:g} to {limit:g}")
        return float(value[0]), float(value[1]), float(value[2])

    def check_all_known(self) -> None:
        for key in self._values:
            if key not in self._known:
                known = ", ".join(sorted(set(self._known)))
                raise SettingsError(self._prefix + str(key), "unknown key; known here: " + known)
        for child in self._children:
            child.check_all_known()


def _body_from_sensor(table: Table, axes: str) -> "Matrix":
    names = axes.split(",")
    if len(names) != 3 or not all(name in _DIRECTIONS for name in names):
        raise table.refuse("axes", "three of forward, backward, right, left, down and up, with commas")
    x, y, z = (_DIRECTIONS[name] for name in names)
    if dot(cross(x, y), z) != 1:
        raise table.refuse("axes", "a right-handed set, such as forward,right,down or forward,left,up")
    return transpose((x, y, z))


class ImuSettings:
    def __init__(self, table: Table) -> None:
        self.enabled = table.flag("enabled", True)
        self.axes = table.text("axes", "forward,right,down").lower().replace(" ", "")
        self.mount_deg = table.vector("mount_deg", 180)
        mount = from_euler(*(math.radians(angle) for angle in self.mount_deg))
        self.body_from_sensor = multiply(mount, _body_from_sensor(table, self.axes))
        self.delay_s = table.number("delay_s", 0.0, -60, 60)
        # A consumer MEMS part in a car. Noises and walks are per root second; biases are at power-on.
        self.gyro_noise_deg = table.number("gyro_noise_deg", 0.015, 1e-5, 10)
        self.accel_noise_mps = table.number("accel_noise_mps", 0.03, 1e-5, 10)
        self.gyro_bias_dps = table.number("gyro_bias_dps", 2.0, 1e-5, 30)
        self.accel_bias_mps2 = table.number("accel_bias_mps2", 0.2, 1e-5, 5)
        self.gyro_bias_walk_dps = table.number("gyro_bias_walk_dps", 5e-4, 0, 1)
        self.accel_bias_walk_mps2 = table.number("accel_bias_walk_mps2", 1e-3, 0, 1)


class AntennaSettings:
    def __init__(self, table: Table) -> None:
        self.offset_m = table.vector("offset_m", 30)


def _is_whole(value: object, low: int, high: int) -> bool:
    return isinstance(value, int) and _is_number(value, low, high)


def _byte_spans(table: Table) -> "list[tuple[int, int]]":
    spans = table.get("bytes", [])
    wanted = "[first, past the last] pairs, each of one to four bytes, such as [[4, 6], [6, 8]]"
    if not isinstance(spans, (list, tuple)):
        raise table.refuse("bytes", wanted)
    for span in spans:
        is_pair = isinstance(span, (list, tuple)) and len(span) == 2 and _is_whole(span[0], 0, 63)
        if not is_pair or not _is_whole(span[1], span[0] + 1, min(span[0] + 4, 64)):
            raise table.refuse("bytes", wanted)
    return [(span[0], span[1]) for span in spans]


def _bit_span(table: Table, span: "Any") -> "tuple[int, int]":
    is_pair = isinstance(span, (list, tuple)) and len(span) == 2
    if not (is_pair and _is_whole(span[0], 0, 511) and _is_whole(span[1], 1, 32)):
        raise table.refuse(
            "bits", "a start bit and a length of 1 to 32 for each signal, as a DBC file has them"
        )
    return span[0], span[1]


class ReverseSettings:
    """The gear or direction signal, and those of its counts that mean reverse."""

    def __init__(self, table: Table, speed: "CanSettings") -> None:
        self.id: int | None = table.get("id", speed.id)
        self.byte_order = table.choice("byte_order", ("big", "little"), speed.byte_order)
        self.signal = table.text("signal", "")
        bits, self.values = table.get("bits"), table.get("values", [1])
        table.check_all_known()
        if not (self.values and isinstance(self.values, list)) or not all(
            _is_whole(value, 0, 0xFFFFFFFF) for value in self.values
        ):
            raise table.refuse("values", "a list of the counts that mean reverse, such as [2]")
        if bool(self.signal) != bool(speed.dbc):
            raise table.refuse("signal", "a name in the DBC file if there is one, and else left out")
        self.bits = (0, 1) if self.signal else _bit_span(table, bits)
        if not self.signal and not _is_whole(self.id, 0, 0x1FFFFFFF if speed.extended else 0x7FF):
            raise table.refuse("id", "the id of the frame with the gear, with as many bits as the speed's")


class CanSettings:
    """Where the speed is on the bus: in one frame, in OBD-II replies, or in a DBC file's signals."""

    def __init__(self, table: Table) -> None:
        self.id: int | None = table.get("id")
        if self.id is not None and not _is_whole(self.id, 0, 0x1FFFFFFF):
            raise table.refuse("id", "a whole number from 0 to 0x1FFFFFFF, without quotes")
        is_long = self.id is not None and self.id > 0x7FF
        self.extended = table.flag("extended", is_long)
        if is_long and not self.extended:
            raise table.refuse("extended", "true for an id above 0x7FF")
        self.bytes = _byte_spans(table)
        bits = table.get("bits", [])
        self.bits = [_bit_span(table, span) for span in (bits if isinstance(bits, list) else [None])]
        self.byte_order = table.choice("byte_order", ("big", "little"), "big")
        self.signed = table.flag("signed", False)
        self.scale_mps = table.optional_number("scale_mps", -1000, 1000)
        self.offset_mps = table.number("offset_mps", 0.0, -1e6, 1e6)
        self.obd = table.flag("obd", False)
        self.dbc = table.text("dbc", "")
        self.signals: list[str] = table.get("signals", [])
        if not isinstance(self.signals, list) or not all(isinstance(name, str) for name in self.signals):
            raise table.refuse("signals", "a list of names in quotes")
        reverse = table.table("reverse")
        self.reverse = None if reverse.is_empty() else ReverseSettings(reverse, self)
        table.check_all_known()  # a misspelt key explains more than the missing one does
        self._check_one_source(table)

    def _check_one_source(self, table: Table) -> None:
        if self.bits and (self.obd or self.dbc or self.bytes):
            raise table.refuse("bits", "left out when obd, dbc or bytes is given")
        if self.obd and (self.dbc or self.bytes):
            raise table.refuse("obd", "false when dbc or bytes is given")
        if self.dbc and self.bytes:
            raise table.refuse("bytes", "left out when dbc is given")
        if self.dbc and not self.signals:
            raise table.refuse("signals", "the names of the speed signals in the DBC file")
        if self.signals and not self.dbc:
            raise table.refuse("dbc", "the file that defines the signals")
        if self.obd or self.dbc:
            return
        if self.id is None:
            raise table.refuse("id", "the id of the frame with the speed (or give obd = true, or dbc)")
        if not (self.bytes or self.bits):
            raise table.refuse("bytes", "where the speed is in the frame, such as [[4, 6]]")
        if not self.scale_mps:
            raise table.refuse("scale_mps", "the speed of one count, in m/s")


class WheelSettings:
    def __init__(self, table: Table) -> None:
        self.enabled = table.flag("enabled", True)
        self.metres_per_pulse = table.optional_number("metres_per_pulse", 1e-5, 10)
        self.scale = table.number("scale", 1.0, 0.01, 100)
        self.delay_s = table.number("delay_s", 0.0, -60, 60)
        self.window_s = table.number("window_s", 0.0, 0, LONGEST_WHEEL_WINDOW_S)
        self.offset_m = table.vector("offset_m", 30)
        can = table.table("can")
        self.can = None if can.is_empty() else CanSettings(can)
        self.signed = table.flag("signed", bool(self.can and self.can.reverse))


class VehicleSettings:
    def __init__(self, table: Table) -> None:
        self.car_constraints = table.flag("car_constraints", True)
        self.static = table.flag("static", False)
        self.warm_start = table.flag("warm_start", False)


class FixSettings:
    def __init__(self, table: Table) -> None:
        self.enabled = table.flag("enabled", True)
        self.accuracy_m = table.number("accuracy_m", 2.0, 0.001, 1000)
        self.delay_s = table.number("delay_s", 0.0, -60, 60)


class GnssSettings:
    def __init__(self, table: Table) -> None:
        self.enabled = table.flag("enabled", True)
        self.mode = table.choice("mode", MODES, "filter")
        self.mask_deg = table.number("mask_deg", 10.0, 0, 89)
        self.systems = table.text("systems", SYSTEMS).upper().replace(",", "").replace(" ", "")
        if not self.systems or not all(letter in SYSTEMS for letter in self.systems):
            raise table.refuse("systems", "letters from " + SYSTEMS)
        self.bands = int(table.number("bands", 2, 1, 5))
        self.ionosphere = table.choice("ionosphere", IONOSPHERE_MODELS, "auto")
        self.isb_model = table.choice("isb_model", ISB_MODELS, "auto")
        self.receiver = table.text("receiver", "")
        self.ambiguities = table.choice("ambiguities", AMBIGUITY_MODES, "continuous")
        self.slots = int(table.number("slots", 24, 4, 200))
        self.bases = int(table.number("bases", 1, 1, 6))
        self.uncombined = table.flag("uncombined", False)
        self.ssr_point = table.choice("ssr_point", ("auto", "antenna", "mass"), "auto")


def _output_point(table: Table) -> "str | Vector":
    value = table.get("at", "antenna")
    if isinstance(value, str) and value.strip().lower() in ("antenna", "imu", "axle"):
        return value.strip().lower()
    try:
        parts = [float(part) for part in value.strip("[]() ").split(",")] if isinstance(value, str) else value
        return Table({"at": parts}).vector("at", 30)
    except ValueError:
        raise table.refuse(
            "at", "antenna, imu, axle, or metres forward,right,down from the IMU, up to 30"
        ) from None


class OutputSettings:
    def __init__(self, table: Table) -> None:
        self.at = _output_point(table)
        self.rate_hz = table.optional_number("rate_hz", 0.001, 2000)
        self.history_s = table.number("history_s", 0.0, 0, 60)
        self.motion = (
            table.flag("motion", False) or self.history_s > 0
        )  # a pose ahead of the last row needs it


class Settings:
    """A checked rig, from nested dicts as TOML or JSON gives them. Raises SettingsError."""

    def __init__(self, rig: "dict[str, Any] | None" = None) -> None:
        table = Table({} if rig is None else rig)
        self.imu = ImuSettings(table.table("imu"))
        self.antenna = AntennaSettings(table.table("antenna"))
        self.wheel = WheelSettings(table.table("wheel"))
        self.vehicle = VehicleSettings(table.table("vehicle"))
        self.fixes = FixSettings(table.table("fixes"))
        self.gnss = GnssSettings(table.table("gnss"))
        self.output = OutputSettings(table.table("output"))
        self.is_moving = self.gnss.mode != "single" and not self.vehicle.static  # so IMU and wheel can help
        self.aids: AidSettings | None = None
        if [name for name in ("beacons", "heading", "barometer", "known") if table.get(name) is not None]:
            from wayfix import aid_settings

            self.aids = aid_settings.AidSettings(table) or None
        for name in ("board", "columns", "ros", "clock"):  # wayfix_hw and the host check these
            table.get(name)
        table.check_all_known()
