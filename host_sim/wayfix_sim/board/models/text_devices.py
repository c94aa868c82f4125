"""The serial devices that take commands as lines of text."""

from wayfix_sim.board.models.ublox import Talker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


def _sentence(body: str) -> bytes:
    checksum = 0
    for byte in body.encode():
        checksum ^= byte
    return f"${body}*{checksum:02X}\r\n".encode()


class TextDevice(Talker):
    """It keeps the commands that it has heard, and sends measurements once `starter` was among them."""

    def __init__(self, baud: int = 115200, starter: str = "") -> None:
        super().__init__(baud)
        self.commands: list[str] = []
        self._starter, self._received = starter, b""

    def measure(self, frames: "Sequence[bytes]") -> None:
        if any(command.startswith(self._starter) for command in self.commands):
            super().measure(frames)

    def receive(self, data: bytes, baud: int) -> None:
        if baud == self.baud:
            lines = (self._received + bytes(byte for byte in data if byte < 128 and byte != 10)).split(b"\r")
            self._received = lines.pop()
            for line in lines:
                self.commands.append(line.decode())
                self._output.append((baud, self._answer(self.commands[-1])))

    def _answer(self, command: str) -> bytes:
        return b""


class Lc29h(TextDevice):
    """As the variants that refuse any rate but 1 Hz."""

    def __init__(self, baud: int = 115200) -> None:
        super().__init__(baud, "$PAIR432,1")

    def _answer(self, command: str) -> bytes:
        if _sentence(command[1:-3]) != command.encode() + b"\r\n":
            return b""
        return _sentence(f"PAIR001,{command[5:8]},{2 if command[5:8] == '050' else 0}")


class Um98x(TextDevice):
    def __init__(self, baud: int = 115200) -> None:
        super().__init__(baud, "OBSVMB")
        self.signal_group = "1"

    def _answer(self, command: str) -> bytes:
        answer = _sentence(f"command,{command},response: OK")
        if command.startswith("CONFIG SIGNALGROUP "):
            self.signal_group = command[19:]
        if command == "CONFIG":
            answer += _sentence("CONFIG,SIGNALGROUP,CONFIG SIGNALGROUP " + self.signal_group)
        return answer


class Elm327(TextDevice):
    """The car's speed is None while its ignition is off. A clone knows no count of answers."""

    def __init__(self, baud: int = 38400, is_clone: bool = False) -> None:
        super().__init__(baud)
        self.speed_kmph: int | None = 0
        self._is_clone, self._echoes, self._has_searched = is_clone, True, False

    def _answer(self, command: str) -> bytes:
        echo = command + "\r" if self._echoes else ""
        if command.startswith("AT"):
            self._echoes = command == "ATZ" or (self._echoes and command != "ATE0")
            answer = "\r\rELM327 v1.5" if command == "ATZ" else "OK"
        elif command != "010D" and (command != "010D1" or self._is_clone):
            answer = "?"
        else:
            answer = "UNABLE TO CONNECT" if self.speed_kmph is None else f"41 0D {self.speed_kmph:02X} "
            answer, self._has_searched = ("" if self._has_searched else "SEARCHING...\r") + answer, True
        return (echo + answer + "\r\r>").encode()
