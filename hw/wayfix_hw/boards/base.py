"""What the loop asks of a board. Anything that opens or uses a device raises OSError when it fails."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import IO, Protocol

    from wayfix.settings import CanSettings
    from wayfix.wire.bits import Bytes
    from wayfix_hw.corrections.settings import CasterSettings
    from wayfix_hw.settings import BusSettings, SerialSettings, WheelInputSettings

    Emit = Callable[[int, int, Bytes], None]  # kind, ticks, payload; the payload may be reused afterwards

    class Device(Protocol):
        def close(self) -> None: ...

    class Port(Device, Protocol):
        """Neither call waits. Each returns the number of bytes that it moved."""

        def read_into(self, buffer: memoryview) -> int: ...
        def write(self, data: bytes) -> int: ...
        def set_baud(self, baud: int) -> None: ...

    class Connection(Device, Protocol):
        """No call waits. Read and write only once it is ready."""

        def is_ready(self) -> bool: ...
        def read(self, most_bytes: int) -> bytes: ...
        def write(self, data: bytes) -> int: ...

    class Registers(Device, Protocol):
        def read_into(self, register: int, buffer: memoryview) -> None: ...
        def write(self, register: int, value: int) -> None: ...
        def write_block(self, register: int, data: bytes) -> None: ...

    class Spi(Device, Protocol):
        def transfer(self, command: bytes, reply: memoryview | None = None) -> None:
            """Send the command and then fill the reply, with the chip selected throughout."""

    class Edges(Device, Protocol):
        def take_ticks(self) -> int | None:
            """When the newest rising edge came, once."""

    class Counter(Device, Protocol):
        def total(self) -> int: ...
        def direction_level(self) -> int | None: ...

    class Scanner(Device, Protocol):
        def take(self) -> list[tuple[bytes, int, bytes]]:
            """Address, RSSI and data of each advertisement since the last call."""

    class CanBus(Device, Protocol):
        def receive(self) -> tuple[int, int, bool, Bytes] | None:
            """Ticks, id, whether that is extended, and data."""

        def send(self, can_id: int, is_extended: bool, data: bytes) -> None: ...


class CanFilter:
    """The frames that hold the speed, and the gear."""

    def __init__(self, speed: "CanSettings") -> None:
        self.is_extended = speed.extended
        self.will_send = speed.obd
        if speed.id is not None:
            self.id, self.mask = speed.id, 0x1FFFFFFF if speed.extended else 0x7FF
        else:  # OBD-II replies of any control unit (ISO 15765-4)
            self.id, self.mask = (0x18DAF100, 0x1FFFFF00) if speed.extended else (0x7E8, 0x7F8)
        self._speed_mask = self.mask
        self.gear_id = speed.reverse.id if speed.reverse else None
        if self.gear_id is not None:  # one mask must pass both ids, and so passes some others
            self.mask &= ~(self.id ^ self.gear_id)

    def is_speed(self, can_id: int) -> bool:
        return not (can_id ^ self.id) & self._speed_mask


class Board:
    log_buffer_bytes = 2048
    stores_later = False  # whether `store` returns before its job has run
    waited_us = 0  # in `store`, since the loop last cleared it
    mounts = 0  # counts up with each mount, after which a file that was open must not be written

    def ticks_us(self) -> int:
        """Wraps as `wayfix_hw.ticks` says."""
        raise NotImplementedError

    def sleep_ms(self, duration_ms: int) -> None:
        raise NotImplementedError

    def open_serial(self, settings: "SerialSettings") -> "Port":
        raise NotImplementedError

    def open_i2c(self, settings: "BusSettings", address: int) -> "Registers":
        raise NotImplementedError

    def open_spi(self, settings: "BusSettings") -> "Spi":
        raise NotImplementedError

    def open_edges(self, pin: int) -> "Edges":
        raise NotImplementedError

    def open_counter(self, settings: "WheelInputSettings") -> "Counter":
        raise NotImplementedError

    def open_can(self, settings: "WheelInputSettings", wanted: "CanFilter") -> "CanBus":
        raise NotImplementedError

    def open_bluetooth(self) -> "Scanner":
        from wayfix_hw.boards import bluetooth

        return bluetooth.Scanner()

    def open_connection(self, caster: "CasterSettings") -> "Connection":
        from wayfix_hw.corrections.connection import PlainConnection

        return PlainConnection(caster.host, caster.port)

    def feed_watchdog(self) -> None:
        """The first call starts it."""

    def mount(self) -> None:
        """Make the storage usable, at the start or after a failure."""

    def free_heap_bytes(self) -> "int | None":
        """None where the heap has no fixed size."""
        return None

    def store(self, job: "Callable[[], None]") -> bool:
        """Run a job that writes files, in order, and behind the loop if the board can. False if refused."""
        job()
        return True

    def sync(self, file: "IO[bytes]") -> None:
        file.flush()

    def close(self) -> None:
        """Finish the jobs, and release the watchdog."""
