"""A GNSS receiver on a serial port: finds its baud rate, sets it up, and passes its bytes on."""

from wayfix.wire.reports import ReceiverIdentity
from wayfix.wire.ubx import configure, messages
from wayfix_hw import entries
from wayfix_hw.drivers.dialogue import Dialogue
from wayfix_hw.ticks import Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterator

    from wayfix_hw.boards.base import Board, Emit, Port
    from wayfix_hw.drivers.text_receivers import TextReceiver
    from wayfix_hw.drivers.ublox import Ublox
    from wayfix_hw.settings import BoardSettings

_BAUDS = (38400, 9600, 115200, 230400, 460800, 921600, 57600, 19200, 4800)  # u-blox's defaults first
_LISTEN_S = 1.2  # a receiver speaks every second
_COMMAND_S = 0.1
_SILENCE_S = 5.0
_CHUNK_BYTES = 512
_MOST_CHUNKS = 8  # in one turn


def _silence(dialogue: Dialogue) -> OSError:
    if dialogue.has_bytes:
        return OSError("bytes come, but no UBX, RTCM, SBF or NMEA at any baud rate; check the ground wire")
    return OSError("not a byte comes; are RX and TX swapped, or has the receiver no power?")


class Receiver:
    """`frames` gives the intact frames that the stream has held so far, by name."""

    def __init__(
        self, board: "Board", settings: "BoardSettings", emit: "Emit", frames: "Callable[[], dict[str, int]]"
    ) -> None:
        self.name: str | None = None  # model and firmware; empty for a receiver that does not say
        self.gives_raw = True  # until the module says otherwise
        self.is_streaming = False
        self._board, self._settings, self._emit, self._frames = board, settings, emit, frames
        self._buffer = memoryview(bytearray(_CHUNK_BYTES))
        self._baud = settings.gnss.serial.baud
        self._is_set_up = False
        self._is_precise = settings.is_precise

    @property
    def baud(self) -> int:
        return self._baud

    def run(self) -> "Iterator[str | None]":
        try:
            port = self._board.open_serial(self._settings.gnss.serial)
        except OSError as error:
            raise OSError(f"its port cannot be opened: {error}") from None
        try:
            description = yield from self._identify_and_configure(port)
            self.is_streaming = True
            yield description
            yield from self._stream(port)
        finally:
            self.is_streaming = False
            port.close()

    def _identify_and_configure(self, port: "Port") -> "Generator[None, None, str]":
        dialogue, settings = Dialogue(self._board, port, self._buffer), self._settings.gnss
        self._is_set_up, self.gives_raw = False, True
        module: Ublox | TextReceiver | None
        if settings.model != "auto" and settings.configure:
            module = yield from self._find_named(port, dialogue)
        else:
            module = yield from self._find_ublox(port, dialogue)
        if module:
            yield from module.switch_on(self._is_precise)
        yield from self._send_commands(dialogue)
        if module is None:
            self.name = ""
            return f"at {self._baud} baud, as it is"
        self.name, self.gives_raw = module.name, module.gives_raw
        refused = "; it refused " + ", ".join(module.refused) if module.refused else ""
        return f"{self.name} at {self._baud} baud, {'raw' if module.gives_raw else 'fixes only'}{refused}"

    def _bauds(self) -> "list[int]":
        first = sorted({self._baud, self._settings.gnss.serial.baud}, key=lambda baud: baud != self._baud)
        return first + [baud for baud in _BAUDS if baud not in first]

    def _send_commands(self, dialogue: Dialogue) -> "Generator[None, None, None]":
        for command in self._settings.gnss.commands:
            yield from dialogue.send(command, _COMMAND_S)

    def _find_named(self, port: "Port", dialogue: Dialogue) -> "Generator[None, None, TextReceiver]":
        from wayfix_hw.drivers.text_receivers import MODELS

        module = MODELS[self._settings.gnss.model](self._board, dialogue, self._settings.gnss)
        for baud in self._bauds():
            port.set_baud(baud)
            if (yield from module.is_there()) or (dialogue.has_heard and (yield from module.is_there())):
                self._baud = baud
                return module
            if dialogue.has_heard:
                raise OSError(f"it talks, but no {module.name} answers; check model, and the wire to its RX")
        raise _silence(dialogue)

    def _find_ublox(self, port: "Port", dialogue: Dialogue) -> "Generator[None, None, Ublox | None]":
        identity = yield from self._find(port, dialogue)
        if identity is None:
            return None
        from wayfix_hw.drivers.ublox import Ublox

        module = Ublox(dialogue, identity, self._settings)
        self.name = module.name
        self._baud = yield from module.change_baud(port, self._baud)
        self._is_set_up = True
        return module

    def _find(self, port: "Port", dialogue: Dialogue) -> "Generator[None, None, ReceiverIdentity | None]":
        """With `configure = false`, nothing is sent but the rig's own commands."""
        settings = self._settings.gnss
        poll = configure.frame(messages.MON_VER) if settings.configure else b""
        if poll and settings.module_port == "uart2":  # UBX output is off there until it is asked for
            poll = configure.set_values([(configure.KEY_UART2_UBX_OUT, 1)]) + poll
        for baud in self._bauds():
            port.set_baud(baud)
            identity = yield from dialogue.ask(poll, ReceiverIdentity, _LISTEN_S)
            if settings.commands and baud == settings.serial.baud and not dialogue.has_heard:
                yield from self._send_commands(dialogue)  # some receivers are silent until told
                identity = yield from dialogue.ask(poll, ReceiverIdentity, _LISTEN_S)
            is_heard = dialogue.has_heard
            if is_heard and poll and not identity:  # a full line may have crowded the answer out
                identity = yield from dialogue.ask(poll, ReceiverIdentity, _LISTEN_S)
            if is_heard:
                self._baud = baud
                return identity if poll and identity and identity.hardware else None  # only MON-VER has it
        raise _silence(dialogue)

    def _stream(self, port: "Port") -> "Iterator[None]":
        board, buffer = self._board, self._buffer
        timer, heard = Timer(board.ticks_us, _SILENCE_S), self._count_frames()
        while True:
            for _ in range(_MOST_CHUNKS):
                size = port.read_into(buffer)
                if size:
                    self._emit(entries.GNSS, board.ticks_us(), buffer[:size])
                if size < _CHUNK_BYTES:
                    break
            if timer.is_due():
                before, heard = heard, self._count_frames()
                if heard == before:
                    raise OSError("it fell silent, or lost its settings")
            yield

    def _count_frames(self) -> int:
        """A u-blox that lost power comes back with NMEA alone."""
        prefix = "UBX" if self._is_set_up else ""
        return sum(count for name, count in self._frames().items() if name.startswith(prefix))
