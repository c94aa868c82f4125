"""MicroPython's `machine`, `time`, `vfs` and `bluetooth`, over device models and a timeline of events.

Time passes only in `sleep_ms`. An "end" event makes that raise KeyboardInterrupt, as Ctrl-C does. Where the
ports of the ESP32, the Teensy and the Pico differ in version 1.24, a call fails here as it would there.
"""

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    Event = Sequence[Any]

world: "World"
_ENODEV, _EIO = 19, 5


class World:
    """An event is a time in seconds, the name of an `on_` method, and its arguments.

    `unplugged` may hold "receiver", "imu", "can", "elm327", "barometer", "ranges", "pps" and "card".
    """

    def __init__(
        self,
        events: "Sequence[Event]",
        receiver: "Any",
        imu: "Any" = None,
        can: "Any" = None,
        elm327: "Any" = None,
        kind: str = "esp32",
        crystal_error: float = 40e-6,
    ) -> None:
        global world
        world = self
        self.events, self.is_teensy = list(reversed(events)), kind == "teensy41"
        self.is_pico = kind == "pico2"
        self.receiver, self.imu, self.can, self.elm327 = receiver, imu, can, elm327
        self.barometer: Any = None
        self.ranges: Any = None
        self.radio: BLE | None = None
        self.uarts = {1: "receiver", 2: "nmea", 3: "elm327"}
        self.can_select: int | None = None  # its chip select; without one, it is the chip on SPI bus 1
        self.crystal_error, self.time_s, self.boot_s, self.stall_until_s = crystal_error, 0.0, 0.0, 0.0
        self.unplugged: set[str] = set()
        self.levels: dict[int, int] = {}
        self.handlers: dict[str, Callable[[object], None] | None] = {}
        self.nmea: list[bytes] = []
        self.selected: SPI | None = None
        self.pulses = self.low_pin = self.card_contacts = self.watchdog_ms = 0
        self.fed_s = self.longest_unfed_s = 0.0

    def add(self, events: "Sequence[Event]") -> None:
        self.events = list(reversed(events)) + self.events

    def run_until(self, time_s: float) -> None:
        while self.events and self.events[-1][0] <= time_s:
            event = self.events.pop()
            self.time_s = event[0]
            getattr(self, "on_" + event[1])(*event[2:])
        self.time_s = time_s

    def on_imu(self, accel: "Sequence[float]", gyro: "Sequence[float]") -> None:
        self.imu.measure(accel, gyro)

    def on_gnss(self, frames: "Sequence[bytes]") -> None:
        self.receiver.measure(frames)

    def on_pulses(self, count: int) -> None:
        self.pulses += count
        handler = self.handlers.get("pulses")
        for _ in range(count):
            if handler:
                handler(None)

    def on_can(self, can_id: int, is_extended: bool, data: bytes) -> None:
        self.can.hear(can_id, is_extended, data)

    def on_obd(self, speed_kmph: "int | None") -> None:
        (self.elm327 or self.can).speed_kmph = speed_kmph

    def on_pressure(self, pressure_pa: float, celsius: float) -> None:
        self.barometer.measure(pressure_pa, celsius)

    def on_advertisement(self, address: bytes, rssi_dbm: int, data: bytes) -> None:
        if self.radio:
            self.radio.hear(address, rssi_dbm, data)

    def on_ranges(self, ranges_m: "list[tuple[str, float]]") -> None:
        self.ranges.measure(ranges_m)

    def on_pps(self) -> None:
        handler = self.handlers.get("pps")
        if handler and "pps" not in self.unplugged:
            handler(None)

    def on_level(self, pin: int, level: int) -> None:
        self.levels[pin] = level

    def on_unplug(self, name: str) -> None:
        self.unplugged.add(name)
        self.card_contacts += name == "card"

    def on_plug(self, name: str) -> None:
        self.unplugged.discard(name)
        if name != "card":
            getattr(self, name).power_on()

    def on_stall(self, duration_s: float) -> None:
        self.stall_until_s = self.time_s + duration_s

    def on_end(self) -> None:
        raise KeyboardInterrupt


def ticks_us() -> int:
    """They wrap 12 s after the start."""
    return (int((world.time_s - world.boot_s) * (1 + world.crystal_error) * 1e6) - 12000000) & 0x3FFFFFFF


def sleep_ms(duration_ms: int) -> None:
    world.run_until(max(world.time_s + duration_ms * 0.00137, world.stall_until_s))  # the loop takes time too


def _check_pins(pins: "dict[str, Any]", count: int) -> None:
    if len(pins) != (0 if world.is_teensy else count):
        raise TypeError("extra keyword arguments given" if pins else "the pins are missing")


class Pin:
    IN, OUT, PULL_UP, IRQ_RISING = 1, 3, 2, 1

    def __init__(self, name: "int | str", mode: int = 0, pull: int = 0, value: int = 0) -> None:
        if isinstance(name, str) != world.is_teensy:
            raise ValueError("Pin doesn't exist")
        self.number = int(name[1:]) if isinstance(name, str) else name
        self._signal = "pulses" if pull else "pps"
        if self.number > 48:
            raise ValueError("invalid pin")

    def value(self, level: "int | None" = None) -> "int | None":
        if level is None:
            return world.levels.get(self.number, 1)
        if not level:
            world.low_pin = self.number
        elif world.selected:
            world.selected.finish()
        return None

    def irq(self, handler: "Callable[[object], None] | None", trigger: int = 0, **hard: bool) -> None:
        if handler and bool(hard) != (world.is_teensy or world.is_pico):
            raise TypeError("the ESP32 has no hard interrupts, and a Teensy's soft ones lose pulses")
        world.handlers[self._signal] = handler


class UART:
    def __init__(self, number: int, baudrate: int, rxbuf: int, txbuf: int, timeout: int, **pins: int) -> None:
        _check_pins(pins, 2)
        if number not in world.uarts:
            raise ValueError(f"UART({number}) doesn't exist")
        self.name, self.baud, self.data, self.room = world.uarts[number], baudrate, b"", rxbuf

    def init(self, baudrate: int, rxbuf: int = 256, txbuf: int = 256) -> None:
        self.baud = baudrate
        if world.is_teensy or world.is_pico:
            self.data, self.room = b"", rxbuf

    def any(self) -> int:
        data = getattr(world, self.name).take_output(self.baud)
        if data and self.name not in world.unplugged:
            self.data = (self.data + data)[: self.room]
        return len(self.data)

    def readinto(self, buffer: memoryview, size: int) -> int:
        buffer[:size], self.data = self.data[:size], self.data[size:]
        return size

    def write(self, data: bytes) -> int:
        if self.name == "nmea":
            world.nmea.append(bytes(data))
        elif self.name not in world.unplugged:
            getattr(world, self.name).receive(bytes(data), self.baud)
        return len(data)

    def txdone(self) -> bool:
        return True

    def deinit(self) -> None:
        pass


class I2C:
    def __init__(self, number: int, freq: int, **pins: Pin) -> None:
        _check_pins(pins, 2)

    def _chip(self, address: int) -> "Any":
        if world.barometer and address == world.barometer.ADDRESS and "barometer" not in world.unplugged:
            return world.barometer
        if not world.imu or "imu" in world.unplugged or address != world.imu.ADDRESS:
            raise OSError(_ENODEV)
        return world.imu

    def readfrom_mem_into(self, address: int, register: int, buffer: memoryview) -> None:
        buffer[:] = self._chip(address).read(register, len(buffer))

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self._chip(address).write_block(register, data)


class SPI:
    def __init__(self, number: int, baudrate: int, polarity: int, phase: int, **pins: Pin) -> None:
        _check_pins(pins, 3)
        self._number = number
        self._sent: bytes | None = None

    def write(self, data: bytes) -> None:
        world.selected, self._sent = self, bytes(data)

    def readinto(self, buffer: memoryview) -> None:
        buffer[:] = self.finish(len(buffer))

    def finish(self, size: int = 0) -> bytes:
        is_can = self._number == 1 if world.can_select is None else world.low_pin == world.can_select
        name, sent, self._sent = "can" if is_can else "imu", self._sent, None
        if sent is None or name in world.unplugged:
            return b"\xff" * size
        return bytes(getattr(world, name).spi(sent, size))


class BLE:
    def __init__(self) -> None:
        world.radio, self._is_active, self._is_scanning = self, False, False

    def active(self, is_active: bool) -> None:
        self._is_active = is_active

    def irq(self, handler: "Callable[[int, Any], None]") -> None:
        self._handler = handler

    def gap_scan(self, duration_ms: "int | None", *timing: int) -> None:
        if not self._is_active:
            raise OSError(19)
        self._is_scanning = duration_ms == 0

    def hear(self, address: bytes, rssi_dbm: int, data: bytes) -> None:
        if self._is_scanning:
            packet = bytearray(address + data)
            self._handler(5, (0, memoryview(packet)[:6], 3, rssi_dbm, memoryview(packet)[6:]))
            packet[:] = bytes(len(packet))


class Counter:
    def __init__(self, number: int, source: Pin, filter_ns: int) -> None:
        if world.is_teensy or world.is_pico:
            raise AttributeError("'module' object has no attribute 'Counter'")
        self.start = world.pulses

    def value(self) -> int:
        return world.pulses - self.start

    def deinit(self) -> None:
        pass


class WDT:
    def __init__(self, timeout: int) -> None:
        if world.is_pico and timeout > 8388:
            raise ValueError("timeout exceeds 8388")
        self.timeout_ms(timeout)

    def timeout_ms(self, timeout: int) -> None:
        world.watchdog_ms = min(timeout, 128000) if world.is_teensy else timeout

    def feed(self) -> None:
        world.longest_unfed_s = max(world.longest_unfed_s, world.time_s - world.fed_s)
        world.fed_s = world.time_s


class Timer:
    def __init__(self, number: int, period: int, callback: "Callable[[object], None]") -> None:
        world.handlers["timer"] = callback


class SDCard:
    """After it has lost contact, it answers only once it has been initialised again."""

    def __init__(self, number: int = 0, slot: int = 0, **pins: Pin) -> None:
        _check_pins(pins, 4)
        self._contacts = world.card_contacts

    def is_ready(self) -> bool:
        return "card" not in world.unplugged and self._contacts == world.card_contacts

    def readblocks(self, block: int, buffer: bytearray) -> int:
        return (0 if self.is_ready() else -_EIO) if world.is_teensy else self.is_ready()

    def deinit(self) -> None:
        pass


class VfsFat:
    def __init__(self, card: SDCard) -> None:
        self.card = card


def mount(volume: VfsFat, path: str) -> None:
    """The card is a folder, which has another name while it is not mounted."""
    if not volume.card.is_ready():
        raise OSError(_ENODEV)
    try:
        os.rename(path + ".out", path)
    except OSError:
        os.mkdir(path)


def umount(path: str) -> None:
    os.rename(path, path + ".out")
