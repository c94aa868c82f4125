"""The MCP2515's SPI instructions, bit timing and first receive buffer."""


def pack_id(can_id: int, is_extended: bool) -> bytes:
    word = (can_id >> 18) << 21 | 1 << 19 | can_id & 0x3FFFF if is_extended else can_id << 21
    return word.to_bytes(4, "big")


class Mcp2515:
    """An engine on the bus answers OBD-II requests with `speed_kmph`."""

    def __init__(self, crystal_hz: float = 8e6, bitrate: float = 500e3) -> None:
        self.crystal_hz, self.bitrate, self.speed_kmph = crystal_hz, bitrate, 0
        self.sent: list[bytes] = []
        self.registers = bytearray(128)
        self.spi(b"\xc0", 0)

    def mode(self) -> int:
        return self.registers[0x0E] >> 5

    def is_on_bus(self) -> bool:
        third, second, first = self.registers[0x28:0x2B]
        quanta = 1 + (second & 7) + 1 + (second >> 3 & 7) + 1 + (third & 7) + 1
        return self.mode() in (0, 3) and self.crystal_hz / (2 * ((first & 63) + 1) * quanta) == self.bitrate

    def spi(self, sent: bytes, size: int) -> bytes:
        if sent[0] == 0xC0:
            self.registers = bytearray(128)
            self.registers[0x0E] = 0x80
        elif sent[0] == 0x03:
            return bytes(self.registers[sent[1] : sent[1] + size])
        elif sent[0] == 0x02:
            assert sent[1] == 0x0F or self.mode() == 4
            self.registers[sent[1] : sent[1] + len(sent) - 2] = sent[2:]
            if sent[1] == 0x0F:
                self.registers[0x0E] = sent[2] & 0xE0
        elif sent[0] == 0x90:
            self.registers[0x2C] &= 0xFE
            return bytes(self.registers[0x61 : 0x61 + size])
        elif sent[0] == 0x40:
            self.loaded = sent[1:]
        elif sent[0] == 0x81 and self.mode() == 0:
            self.sent.append(self.loaded)
            self._answer_obd(self.loaded)
        return b""

    def _answer_obd(self, frame: bytes) -> None:
        for is_extended, asked, reply in ((False, 0x7DF, 0x7E8), (True, 0x18DB33F1, 0x18DAF110)):
            if frame[:8] == pack_id(asked, is_extended) + b"\x08\x02\x01\x0d":
                self.hear(reply, is_extended, bytes((3, 0x41, 0x0D, self.speed_kmph, 0, 0, 0, 0)))

    def hear(self, can_id: int, is_extended: bool, data: bytes) -> None:
        head, at = pack_id(can_id, is_extended), self.registers
        differs = any((head[index] ^ at[index]) & at[0x20 + index] for index in range(4))
        passes = self.mode() == 3 or not (differs or (head[1] ^ at[1]) & 8)  # listening ignores the filters
        if self.is_on_bus() and passes and not at[0x2C] & 1:
            at[0x61 : 0x66 + len(data)] = head + bytes((len(data),)) + data
            at[0x2C] |= 1
