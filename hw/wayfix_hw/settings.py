"""The rig's `[board]` table: pins, ports, chips, log and output. See docs/boards.md."""

from wayfix.settings import Settings, SettingsError, Table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from wayfix_hw.aid_settings import AidDevices
    from wayfix_hw.corrections.settings import CasterSettings

KINDS = ("linux", "esp32", "teensy41", "pico2")
_INVENSENSE = ("mpu6050", "mpu6000", "mpu6500", "mpu9250", "icm20948", "icm42688")
IMU_CHIPS = ("none", "auto") + _INVENSENSE + ("lsm6dso", "lsm6dso32", "bmi270", "esf")
WHEEL_SOURCES = ("none", "pulses", "can", "elm327", "esf")
RECEIVER_MODELS = ("auto", "lc29h", "um98x")
MODULE_PORTS = ("uart1", "uart2", "usb")
_LAST_PIN = 255
_SPI_PINS = ("sck", "mosi", "miso", "cs")
_CARD_BUS = {2: 2, 3: 1}  # the ESP32's SPI bus that each slot takes (ports/esp32/machine_sdcard.c)
_LAST_TEENSY_PIN = 41  # on its two rows
# By bus number, from MicroPython's docs/mimxrt/pinout.rst.
_TEENSY_PINS: "dict[str, dict[int, tuple[int, ...]]]" = {
    "uart": {
        1: (0, 1),
        2: (7, 8),
        3: (14, 15),
        4: (16, 17),
        5: (20, 21),
        6: (24, 25),
        7: (28, 29),
        8: (34, 35),
    },
    "i2c": {0: (18, 19), 1: (16, 17), 2: (24, 25)},
    "spi": {0: (11, 12, 13), 1: (1, 26, 27)},
}


def _optional(table: Table, key: str, low: int, high: int) -> "int | None":
    value = table.get(key)
    if value is not None and (type(value) is not int or not low <= value <= high):
        raise table.refuse(key, f"a whole number from {low} to {high}, without quotes")
    return None if value is None else int(value)


def _whole(table: Table, key: str, default: int, low: int, high: int) -> int:
    value = _optional(table, key, low, high)
    return default if value is None else value


def _one_of(table: Table, key: str, choices: "tuple[int, ...]", default: int) -> int:
    value = table.get(key, default)
    if value not in choices:
        raise table.refuse(key, "one of " + ", ".join(str(choice) for choice in choices))
    return int(value)


class _Checker:
    """Reads what must be there. A missing key is told last, since a misspelt one explains more."""

    def __init__(self, kind: str) -> None:
        self.kind, self.is_microcontroller = kind, kind != "linux"
        self.missing: list[SettingsError] = []
        self._users: dict[int, str] = {}  # of a Teensy's pins

    def bus(self, table: Table, key: str, highest: int) -> "int | None":
        if self.kind != "teensy41":
            return _optional(table, key, 0, highest)
        number = _optional(table, key, min(_TEENSY_PINS[key]), max(_TEENSY_PINS[key]))
        if number is not None:
            owner = table.refuse(key, "").key if key == "uart" else f"{key} {number}"  # a bus may be shared
            for pin in _TEENSY_PINS[key][number]:
                self._claim(table, key, pin, owner)
        return number

    def pin(self, table: Table, key: str) -> "int | None":
        pin = _optional(table, key, 0, _LAST_TEENSY_PIN if self.kind == "teensy41" else _LAST_PIN)
        if pin is not None and self.kind == "teensy41":
            self._claim(table, key, pin, table.refuse(key, "").key)
        return pin

    def _claim(self, table: Table, key: str, pin: int, owner: str) -> None:
        if self._users.setdefault(pin, owner) != owner:
            raise SettingsError(table.refuse(key, "").key, f"needs pin {pin}, which {self._users[pin]} has")

    def require(self, is_met: object, table: Table, key: str, wanted: str) -> None:
        if not is_met:
            self.missing.append(SettingsError(table.refuse(key, "").key, "is needed: " + wanted))

    def pins(self, table: Table, names: "tuple[str, ...]") -> "dict[str, int]":
        if self.kind == "teensy41":  # its buses have fixed pins
            names = ("cs",) if "cs" in names else ()
        for name in names:
            self.require(table.get(name) is not None, table, name, "a GPIO number")
        return {name: self.pin(table, name) or 0 for name in names}


class SerialSettings:
    """A device's path on Linux; a UART's number on a microcontroller, and on an ESP32 its pins."""

    def __init__(self, table: Table, checker: _Checker, baud: int, pins: "tuple[str, ...]") -> None:
        self.port = "" if checker.is_microcontroller else table.text("port", "")
        self.uart = checker.bus(table, "uart", 4) if checker.is_microcontroller else None
        self.is_given = bool(self.port) or self.uart is not None
        self.pins = checker.pins(table, pins) if checker.is_microcontroller and not table.is_empty() else {}
        self.baud = _whole(table, "baud", baud, 1200, 4000000)


class BusSettings:
    def __init__(self, table: Table, checker: _Checker) -> None:
        self.i2c = checker.bus(table, "i2c", 255)
        self.spi = checker.bus(table, "spi", 255)
        checker.require(
            (self.i2c is None) != (self.spi is None),
            table,
            "spi",
            "a bus number for spi or i2c, but not both",
        )
        self.address = _optional(table, "address", 8, 0x77)
        if not checker.is_microcontroller:
            self.pins = {"cs": _whole(table, "cs", 0, 0, 7)}
        elif self.i2c is None and self.spi is None:
            self.pins = checker.pins(table, _SPI_PINS + ("sda", "scl"))
        else:
            self.pins = checker.pins(table, _SPI_PINS if self.i2c is None else ("sda", "scl"))


class ReceiverSettings:
    def __init__(self, table: Table, checker: _Checker) -> None:
        self.model = table.choice("model", RECEIVER_MODELS, "auto")
        self.serial = SerialSettings(table, checker, 460800 if self.model == "auto" else 115200, ("tx", "rx"))
        checker.require(
            self.serial.is_given,
            table,
            "uart" if checker.is_microcontroller else "port",
            "the receiver's port",
        )
        is_usb = "ttyACM" in self.serial.port or "u-blox" in self.serial.port
        self.module_port = table.choice("module_port", MODULE_PORTS, "usb" if is_usb else "uart1")
        self.configure = table.flag("configure", True)
        self.rate_hz = _one_of(table, "rate_hz", (1, 2, 5, 10), 1)
        self.use = table.choice("use", ("auto", "raw", "fixes"), "auto")
        self.pps_pin = checker.pin(table, "pps_pin")
        self.latency_s = table.number("latency_s", 0.05, 0, 2)
        self.commands: list[bytes] = []
        if table.get("commands") is not None:
            from wayfix_hw.drivers.commands import read_commands

            self.commands = read_commands(table)


class ImuChipSettings:
    def __init__(self, table: Table, checker: _Checker) -> None:
        self.chip = table.text("chip", "none").strip().lower().replace("-", "").replace("42688p", "42688")
        if self.chip not in IMU_CHIPS:
            raise table.refuse("chip", "one of " + ", ".join(IMU_CHIPS))
        is_named = table.is_empty() or table.get("chip") is not None
        checker.require(is_named, table, "chip", "one of " + ", ".join(IMU_CHIPS))
        self.is_on_bus = self.chip not in ("none", "esf")
        self.bus = BusSettings(table, checker if self.is_on_bus else _Checker(checker.kind))
        self.rate_hz = _one_of(table, "rate_hz", (50, 100, 200), 100)
        self.config_file = table.text("config_file", "")
        self.config = b""  # the BMI270's, once the host has read that file
        checker.require(
            self.config_file or self.chip != "bmi270",
            table,
            "config_file",
            "bmi270.c, from Bosch's SensorAPI",
        )


class WheelInputSettings:
    def __init__(self, table: Table, checker: _Checker) -> None:
        self.source = table.choice("source", WHEEL_SOURCES, "none")
        is_named = table.is_empty() or table.get("source") is not None
        checker.require(is_named, table, "source", "one of " + ", ".join(WHEEL_SOURCES))
        pin = checker.pin(table, "pin")
        self.pin = -1 if pin is None else pin
        checker.require(self.source != "pulses" or self.pin >= 0, table, "pin", "a GPIO number")
        self.reverse_pin = checker.pin(table, "reverse_pin")
        self.reverse_level = _whole(table, "reverse_level", 1, 0, 1)
        if self.source == "elm327":
            self.serial = SerialSettings(table, checker, 38400, ("tx", "rx"))
            key = "uart" if checker.is_microcontroller else "port"
            checker.require(self.serial.is_given, table, key, "the ELM327's port")
        elif checker.is_microcontroller:
            self.bus = BusSettings(table, checker if self.source == "can" else _Checker(checker.kind))
            checker.require(self.bus.i2c is None, table, "spi", "an MCP2515 has no I2C")
            self.bitrate = _one_of(table, "bitrate", (125000, 250000, 500000), 500000)
            self.crystal_mhz = _one_of(table, "crystal_mhz", (8, 16), 8)
        else:
            self.channel = table.text("channel", "can0")


class NmeaSettings:
    def __init__(self, table: Table, checker: _Checker) -> None:
        has_uart = table.get("uart") is not None if checker.is_microcontroller else False
        self.serial = SerialSettings(table, checker, 115200, ("tx", "rx") if has_uart else ())
        self.tcp_port = _optional(table, "tcp_port", 1, 65535)
        self.tcp_host = table.text("tcp_host", "127.0.0.1")
        checker.require(self.tcp_host, table, "tcp_host", 'an address; "0.0.0.0" serves every network')
        self.rate_hz = _one_of(table, "rate_hz", (1, 2, 5, 10), 1 if checker.is_microcontroller else 10)
        self.geoid_height_m = table.optional_number("geoid_height_m", -120, 120)


class StreamSettings:
    """Where `[board.base]` or `[board.ssr]` gets its RTCM: from a caster, or else from a serial port."""

    def __init__(self, table: Table, checker: _Checker, is_base: bool) -> None:
        self.caster: CasterSettings | None = None
        if table.get("url") is not None:
            from wayfix_hw.corrections import settings

            self.caster = settings.CasterSettings(table, checker.is_microcontroller, 10.0 if is_base else 0.0)
        else:
            self.serial = SerialSettings(table, checker, 115200, ("tx", "rx"))
            checker.require(self.serial.is_given, table, "url", "a caster's, or else a serial port")
        self.position_ecef_m = None
        if is_base and table.get("position") is not None:
            from wayfix.wire.base_station import is_on_earth

            self.position_ecef_m = table.vector("position", 7e6)
            if not is_on_earth(self.position_ecef_m):
                raise table.refuse("position", "the antenna's ECEF X, Y and Z in metres")


class BoardSettings:
    """Checks the whole rig. Raises SettingsError."""

    def __init__(self, rig: "dict[str, Any]") -> None:
        whole = Settings(rig)
        wheel = whole.wheel
        if "board" not in rig:
            raise SettingsError("board", "the rig has no [board] table; start from one in examples/")
        table = Table(rig["board"], "board")
        self.kind = table.choice("kind", KINDS, "linux")
        checker = _Checker(self.kind)
        self.gnss = ReceiverSettings(table.table("gnss"), checker)
        self.imu = ImuChipSettings(table.table("imu"), checker)
        self.wheel = WheelInputSettings(table.table("wheel"), checker)
        self.nmea = NmeaSettings(table.table("nmea"), checker)
        self.streams: dict[str, StreamSettings] = {}
        for name in ("base", "ssr"):
            stream = table.table(name)
            if not stream.is_empty():
                self.streams[name] = StreamSettings(stream, checker, name == "base")
        self.aids: AidDevices | None = None
        if [name for name in ("barometer", "bluetooth", "ranges") if table.get(name) is not None]:
            from wayfix_hw import aid_settings

            self.aids = aid_settings.AidDevices(
                table,
                self.kind,
                whole,
                lambda bus: BusSettings(bus, checker),
                lambda port: SerialSettings(port, checker, 115200, ("tx", "rx")),
            )
        self.is_precise = whole.gnss.mode == "ppp"
        log = table.table("log")
        self.has_log = log.flag("enabled", self.kind != "pico2")  # writing its flash stops its interrupts
        self.log_file_bytes = int(log.number("file_mb", 16, 0.01, 1000) * 1e6)
        self.removes_old_logs = log.choice("when_full", ("stop", "remove-oldest"), "stop") != "stop"
        longest_s = {"teensy41": 128, "pico2": 8}.get(self.kind, 300)
        self.watchdog_s = table.number("watchdog_s", min(20, longest_s), 5, longest_s)
        self.has_card = self.kind == "teensy41" and table.table("card").flag("enabled", True)
        self.card_pins: dict[str, int] = {}
        if self.kind == "esp32":
            card = table.table("card")
            self.card_pins = {} if card.is_empty() else checker.pins(card, _SPI_PINS)
            self.card_slot = _whole(card, "slot", 2, 2, 3)
            self.has_card = bool(self.card_pins)
        elif self.kind == "linux":
            self.gpio_chip = table.text("gpio_chip", "")
        self.folder = table.text("folder", "/sd/wayfix-data" if self.has_card else "wayfix-data")
        checker.require(self.folder, table, "folder", "where logs and state go")
        table.check_all_known()
        if checker.missing:
            raise checker.missing[0]
        if self.wheel.source == "pulses" and wheel.metres_per_pulse is None:
            raise SettingsError("wheel.metres_per_pulse", "is needed for a pulse input")
        if self.wheel.source == "can" and (wheel.can is None or wheel.can.dbc):
            raise SettingsError("wheel.can", "must give id, bytes and scale_mps, or obd = true, on a board")
        self.can = wheel.can
        if self.card_pins:
            self._check_card_bus()

    def _check_card_bus(self) -> None:
        bus = _CARD_BUS[self.card_slot]
        users = [("imu", self.imu.bus)] if self.imu.is_on_bus else []
        for name, used in users + ([("wheel", self.wheel.bus)] if self.wheel.source == "can" else []):
            if used.spi == bus:
                cause = (
                    f"the card in slot {self.card_slot} needs SPI bus {bus} to itself; use spi = {3 - bus}"
                )
                raise SettingsError(f"board.{name}.spi", cause)
