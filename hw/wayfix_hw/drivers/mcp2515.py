"""Microchip MCP2515, for CAN on an ESP32, whose own controller MicroPython lacks. As in Linux's mcp251x."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.bits import Bytes
    from wayfix_hw.boards.base import Board, CanFilter, Spi

_WRITE, _READ, _LOAD_TX0, _SEND_TX0, _READ_RX0, _RESET = 0x02, 0x03, 0x40, 0x81, 0x90, 0xC0
_CANSTAT, _CANCTRL, _CNF3, _CANINTF, _TXB0CTRL = 0x0E, 0x0F, 0x28, 0x2C, 0x30
_FILTERS, _MASKS = (0x00, 0x04, 0x08, 0x10, 0x14, 0x18), (0x20, 0x24)
_NORMAL, _LISTEN_ONLY, _CONFIGURATION, _MODE_BITS = 0x00, 0x60, 0x80, 0xE0
_EXTENDED, _STANDARD_REMOTE, _EXTENDED_REMOTE, _SENDING = 0x08, 0x10, 0x40, 0x08
_MOST_POLLS = 16  # of the receive buffer in one turn of the loop, since other ids arrive too
# CNF3 and CNF2, by time quanta in a bit: sampled at 6 of 8, or at 14 of 16.
_BIT_TIMINGS = {8: (0x01, 0x91), 16: (0x01, 0xB5)}


def _id_bytes(can_id: int, is_extended: bool) -> bytes:
    high, low = (can_id >> 18, can_id & 0x3FFFF) if is_extended else (can_id, 0)
    flag = _EXTENDED if is_extended else 0
    return bytes((high >> 3, (high & 7) << 5 | flag | low >> 16, low >> 8 & 0xFF, low & 0xFF))


class Mcp2515:
    def __init__(
        self, board: "Board", spi: "Spi", bitrate: int, crystal_mhz: int, wanted: "CanFilter"
    ) -> None:
        self._board, self._spi, self._wanted = board, spi, wanted
        self._frame = memoryview(bytearray(13))
        self._byte = self._frame[:1]
        spi.transfer(bytes((_RESET,)))
        self._await_mode(_CONFIGURATION)
        cycles = crystal_mhz * 500000 // bitrate  # a quantum is two cycles of the crystal, or a multiple
        quanta = min(cycles, 16)
        self._write(_CNF3, bytes(_BIT_TIMINGS[quanta] + (cycles // quanta - 1,)))
        for register in _MASKS:
            self._write(register, _id_bytes(wanted.mask, wanted.is_extended))
        for register in _FILTERS:
            self._write(register, _id_bytes(wanted.id, wanted.is_extended))
        mode = _NORMAL if wanted.will_send else _LISTEN_ONLY
        self._write(_CANCTRL, bytes((mode,)))
        self._await_mode(mode)

    def receive(self) -> "tuple[int, int, bool, Bytes] | None":
        """While it only listens, the chip ignores its filters (data sheet DS20001801J, 10.3)."""
        wanted = self._wanted
        for _ in range(_MOST_POLLS):
            frame = self._take_frame()
            if frame is None or (frame[2] == wanted.is_extended and not (frame[1] ^ wanted.id) & wanted.mask):
                return frame
        return None

    def _take_frame(self) -> "tuple[int, int, bool, Bytes] | None":
        """One buffer only: a frame that finds it full is lost, and another soon follows."""
        flags, frame = self._read(_CANINTF), self._frame
        if flags == 0xFF:
            raise OSError("the MCP2515 does not answer")
        if not flags & 1:
            return None
        self._spi.transfer(bytes((_READ_RX0,)), frame)  # this frees the buffer too
        can_id, is_extended = frame[0] << 3 | frame[1] >> 5, bool(frame[1] & _EXTENDED)
        if is_extended:
            can_id = can_id << 18 | (frame[1] & 3) << 16 | frame[2] << 8 | frame[3]
        if frame[4] & _EXTENDED_REMOTE if is_extended else frame[1] & _STANDARD_REMOTE:
            return None
        return self._board.ticks_us(), can_id, is_extended, frame[5 : 5 + min(frame[4] & 15, 8)]

    def send(self, can_id: int, is_extended: bool, data: bytes) -> None:
        if not self._read(_TXB0CTRL) & _SENDING:
            self._spi.transfer(
                bytes((_LOAD_TX0,)) + _id_bytes(can_id, is_extended) + bytes((len(data),)) + data
            )
            self._spi.transfer(bytes((_SEND_TX0,)))

    def close(self) -> None:
        self._spi.transfer(bytes((_RESET,)))  # off the bus, with nothing left to send
        self._spi.close()

    def _await_mode(self, mode: int) -> None:
        self._board.sleep_ms(5)
        if self._read(_CANSTAT) & _MODE_BITS != mode:
            raise OSError("the MCP2515 does not answer")

    def _read(self, register: int) -> int:
        self._spi.transfer(bytes((_READ, register)), self._byte)
        return self._byte[0]

    def _write(self, register: int, values: bytes) -> None:
        self._spi.transfer(bytes((_WRITE, register)) + values)
