"""The speed by OBD-II, through an ELM327 on a serial port. Commands and baud rates as in python-OBD."""

import struct

from wayfix_hw import entries
from wayfix_hw.ticks import Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from wayfix_hw.boards.base import Board, Emit, Port
    from wayfix_hw.settings import SerialSettings

_BAUDS = (38400, 9600, 115200)
_SET_UP = (b"ATE0", b"ATL0", b"ATH0", b"ATSP0")  # no echo, line feeds or headers; find the car's protocol
_SPEED, _ONE_ANSWER = b"010D", b"1"  # the suffix spares the wait for more answers; clones may lack it
_SPEED_ANSWER = b"410D"
_ANSWER_S, _SEARCH_S = 2.0, 15.0
_POLL_S = 0.1
_SILENCE_S = 5.0
_LONGEST_ANSWER = 256
_AS_FRAME = struct.pack(entries.CAN_HEAD, 0x7E8, False) + b"\x03\x41\x0d"


def _speed_kmph(answer: bytes) -> "int | None":
    """The first control unit's."""
    for line in answer.replace(b" ", b"").replace(b"\n", b"").split(b"\r"):
        if len(line) >= 6 and line.startswith(_SPEED_ANSWER):
            try:
                return int(line[4:6].decode(), 16) & 0xFF
            except ValueError:
                pass  # damaged on the line
    return None


class Elm327:
    def __init__(self, board: "Board", settings: "SerialSettings", emit: "Emit") -> None:
        self._board, self._settings, self._emit = board, settings, emit
        self._buffer = memoryview(bytearray(64))

    def run(self) -> "Iterator[str | None]":
        port = self._board.open_serial(self._settings)
        try:
            baud = yield from self._find(port)
            for command in _SET_UP:
                yield from self._ask(port, command, _ANSWER_S)
            if _speed_kmph((yield from self._ask(port, _SPEED, _SEARCH_S))) is None:
                raise OSError("the ELM327 answers, but the car does not; is the ignition on?")
            request = _SPEED + _ONE_ANSWER
            if _speed_kmph((yield from self._ask(port, request, _ANSWER_S))) is None:
                request = _SPEED
            yield f"ELM327 at {baud} baud"
            yield from self._poll(port, request)
        finally:
            port.close()

    def _find(self, port: "Port") -> "Generator[None, None, int]":
        """The second try is for a first command that met the rest of an earlier one."""
        wanted = self._settings.baud
        for baud in [wanted, wanted] + [baud for baud in _BAUDS if baud != wanted]:
            port.set_baud(baud)
            if b"ELM" in (yield from self._ask(port, b"ATZ", _ANSWER_S)):
                return baud
        raise OSError("no ELM327 answers; are RX and TX swapped, or has it no power?")

    def _poll(self, port: "Port", request: bytes) -> "Iterator[None]":
        ticks_us = self._board.ticks_us
        turn, silence = Timer(ticks_us, _POLL_S), Timer(ticks_us, _SILENCE_S)
        while not silence.is_over():
            while not turn.is_due():
                yield
            speed_kmph = _speed_kmph((yield from self._ask(port, request, _ANSWER_S)))
            if speed_kmph is not None:
                self._emit(entries.CAN, ticks_us(), _AS_FRAME + bytes((speed_kmph,)))
                silence.restart()
        raise OSError("the car no longer tells its speed")

    def _ask(self, port: "Port", command: bytes, timeout_s: float) -> "Generator[None, None, bytes]":
        """What came until the prompt, or until the time was up."""
        request, answer, timer = command + b"\r", b"", Timer(self._board.ticks_us, timeout_s)
        port.read_into(self._buffer)  # a late answer is not this command's
        while b">" not in answer and not timer.is_over():
            if request:
                request = request[port.write(request) :]
            yield
            size = port.read_into(self._buffer)
            if size:
                answer = (answer + bytes(self._buffer[:size]))[-_LONGEST_ANSWER:]
        return answer
