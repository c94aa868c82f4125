"""A u-blox module's UART and its configuration, after the interface descriptions."""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

PVT, SFRBX, RAWX, ESF_MEAS, ESF_RAW = 0x0107, 0x0213, 0x0215, 0x1002, 0x1003
POSLLH, SOL, VELNED, RAW, SFRB = 0x0102, 0x0106, 0x0112, 0x0210, 0x0211
UART1_KEYS = {0x20910007: PVT, 0x20910232: SFRBX, 0x209102A5: RAWX, 0x20910278: ESF_MEAS, 0x209102A0: ESF_RAW}
STATUS, MON_HW, MON_RF, SEC_SIG = 0x0103, 0x0A09, 0x0A38, 0x2709
UART1_KEYS.update({0x2091001B: STATUS, 0x209101B5: MON_HW, 0x2091035A: MON_RF, 0x20910635: SEC_SIG})
WARNINGS = {  # by module
    "NEO-6M": (STATUS, MON_HW),
    "LEA-6T": (STATUS, MON_HW),
    "NEO-7M": (STATUS, MON_HW),
    "NEO-M8N": (STATUS, MON_HW),
    "NEO-M8T": (STATUS, MON_HW),
    "ZED-F9P": (STATUS, MON_RF),
    "ZED-F9R": (STATUS, MON_RF, SEC_SIG),
    "MAX-M10S": (STATUS, MON_RF),
}
MODULES = {  # protocol, first baud rate, messages
    "NEO-6M": ("", 9600, (SOL, POSLLH, VELNED)),
    "LEA-6T": ("", 9600, (SOL, POSLLH, VELNED, RAW, SFRB)),
    "NEO-7M": ("14.00", 9600, (PVT, SOL, POSLLH, VELNED)),
    "NEO-M8N": ("18.00", 9600, (PVT, SFRBX)),
    "NEO-M8T": ("22.00", 9600, (PVT, SFRBX, RAWX)),
    "ZED-F9P": ("27.31", 38400, (PVT, SFRBX, RAWX)),
    "ZED-F9R": ("33.30", 38400, (PVT, SFRBX, RAWX, ESF_MEAS, ESF_RAW)),
    "MAX-M10S": ("34.10", 9600, (PVT, SFRBX)),
}
SENTENCE = b"$GNTXT,01,01,02,made up*7B\r\n"


def frame(message: int, payload: bytes) -> bytes:
    body, first, second = struct.pack(">H", message) + struct.pack("<H", len(payload)) + payload, 0, 0
    for byte in body:
        first = (first + byte) & 255
        second = (second + first) & 255
    return b"\xb5\x62" + body + bytes((first, second))


class Talker:
    """Any serial device: it sends what it has at its own baud rate, and answers nothing."""

    def __init__(self, baud: int) -> None:
        self.baud, self.heard = baud, 0
        self._output: list[tuple[int, bytes]] = []

    def measure(self, frames: "Sequence[bytes]") -> None:
        self._output += [(self.baud, data) for data in frames]

    def take_output(self, baud: int) -> bytes:
        """At another baud rate, it is noise."""
        if not self._output:
            return b""
        output, self._output = self._output, []
        return b"".join(
            data if rate == baud else bytes(byte * 7 & 255 for byte in data) for rate, data in output
        )

    def receive(self, data: bytes, baud: int) -> None:
        self.heard += len(data)


class Ublox(Talker):
    """On its second UART it sends nothing until it is told to."""

    def __init__(self, name: str, uart: int = 1) -> None:
        super().__init__(0)
        self.name, self.lost_answers, self._uart = name, 0, uart
        self.power_on()

    def power_on(self) -> None:
        self.protocol, self.baud, self.messages = MODULES[self.name]
        self.enabled: set[int] = set()
        self.settings: dict[str, int] = {}
        self.warnings: dict[int, int] = {}  # each one's rate, in epochs
        self.has_nmea = self.has_ubx = self._uart == 1
        self.monitors_jamming = False
        self._received, self._output = b"", []

    def measure(self, frames: "Sequence[bytes]") -> None:
        if self.has_nmea:
            self._output.append((self.baud, SENTENCE))
        sent = self.enabled | set(self.warnings)
        # Navigation data in another form stands in for subframes.
        kinds = [data[2] << 8 | data[3] if data[0] == 0xB5 and data[2] != 0x0B else SFRBX for data in frames]
        super().measure([frames[index] for index in range(len(frames)) if kinds[index] in sent])

    def receive(self, data: bytes, baud: int) -> None:
        self.heard += len(data)
        self._received += data if baud == self.baud else b""
        while len(self._received) >= 8:
            size = self._received[4] | self._received[5] << 8
            if len(self._received) < size + 8:
                return
            whole, self._received = self._received[: size + 8], self._received[size + 8 :]
            message, payload = whole[2] << 8 | whole[3], whole[6:-2]
            assert whole == frame(message, payload)
            self._answer(message, payload)

    def _answer(self, message: int, payload: bytes) -> None:
        if message == 0x0A04:
            texts = [("ROM CORE", 30), ("00190000" if self.protocol else "00040007", 10)]
            if self.protocol:
                texts += [("FWVER=X 1.0", 30), ("MOD=" + self.name, 30), ("PROTVER=" + self.protocol, 30)]
            answer = frame(message, b"".join(text.encode() + bytes(size - len(text)) for text, size in texts))
        else:
            has_keys = float(self.protocol or 12) >= 27
            is_accepted = self._set_keys(payload) if message == 0x068A else self._set(message, payload)
            is_accepted = is_accepted and has_keys == (message == 0x068A)
            answer = frame(0x0501 if is_accepted else 0x0500, struct.pack(">H", message))
        if message == 0x0601 and self.lost_answers:
            self.lost_answers -= 1
        elif self.has_ubx:
            self._output.append((self.baud, answer))

    def _enable(self, message: int, every: int) -> bool:
        if message in WARNINGS[self.name]:
            self.warnings[message] = every
            return True
        if message in self.messages:
            self.enabled.add(message)
        return message in self.messages

    def _set(self, message: int, payload: bytes) -> bool:
        if message == 0x0600:
            self.baud, _, protocols = struct.unpack_from("<IHH", payload, 8)
            self.has_nmea = bool(protocols & 2)
        elif message == 0x0608:
            self.settings["interval_ms"] = struct.unpack_from("<H", payload)[0]
        elif message == 0x0639:
            self.monitors_jamming = bool(payload[3] & 0x80)
        elif message == 0x0624:
            self.settings["model"] = payload[2]
        return self._enable(payload[0] << 8 | payload[1], payload[2]) if message == 0x0601 else True

    def _set_keys(self, payload: bytes) -> bool:
        at, is_accepted = 4, payload[1] == 1  # RAM only
        while at < len(payload):
            key = struct.unpack_from("<I", payload, at)[0]
            size = (0, 1, 1, 2, 4, 8)[key >> 28]
            value, at = int.from_bytes(payload[at + 4 : at + 4 + size], "little"), at + 4 + size
            step = self._uart - 1
            if key == 0x40520001 + step * 0x10000:
                self.baud = value
            elif key == 0x10740002 + step * 0x20000:
                self.has_nmea = bool(value)
            elif key in (0x30210001, 0x20110021):
                self.settings["interval_ms" if size == 2 else "model"] = value
            elif key == 0x1041000D:
                self.monitors_jamming = bool(value)
            elif key == 0x10740001 + step * 0x20000:
                self.has_ubx = bool(value)
            else:
                is_accepted = is_accepted and self._enable(UART1_KEYS.get(key - step, 0), value)
        return is_accepted
