"""Finds UBX, RTCM 3, SBF, NMEA and Unicore frames in one stream, in one buffer.

Each verdict rests only on the bytes from the frame's start, so the size of the chunks cannot change it.
After a failure the search goes on from the very next byte, so damage costs only the frames that it touches.
"""

from wayfix.wire.checksums import crc16, crc24q, crc32, fletcher

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from wayfix.wire.bits import Bytes
    from wayfix.wire.counts import Counts

UBX, RTCM, SBF, NMEA, UNICORE = range(5)

BUFFER_BYTES = 8192  # holds an RXM-RAWX of 255 signals. It grows only for a longer OBSVM
MOST_SIGNALS = 512  # in an epoch of RTCM or Unicore; the whole sky has about 300
# A false length holds back the frames behind it until that many bytes have come, so lengths are kept tight.
_LONGEST_OTHER_BYTES = 4096
_LONGEST_SENTENCE_BYTES = 1024  # the standard says 82, and makers' own sentences pass it by far
_UBX_LONGEST_PAYLOAD = {0x0107: 128, 0x0213: 264, 0x0D01: 16, 0x1002: 140, 0x0500: 8, 0x0501: 8}
_SBF_MEAS_EPOCH = 4027
_UNICORE_OBSVM = 12
_BINARY_STARTS = {0xB5: UBX, 0xD3: RTCM, 0xAA: UNICORE}
_HEX_DIGITS = b"0123456789ABCDEF"

# What a check gives in place of a frame's length.
_INCOMPLETE, _NO_FRAME, _BAD_CHECKSUM = 0, -1, -2


def _check_ubx(data: memoryview, at: int, end: int) -> int:
    if end - at < 8:
        return _INCOMPLETE
    if data[at + 1] != 0x62:
        return _NO_FRAME
    message, size = data[at + 2] << 8 | data[at + 3], data[at + 4] | data[at + 5] << 8
    if message == 0x0215 and size:  # RXM-RAWX says its length twice
        if end - at < 18:
            return _INCOMPLETE
        count = data[at + 17]  # some NEO-M8P firmware sets its top bit
        if size != 16 + 32 * count and size != 16 + 32 * (count & 0x7F):
            return _NO_FRAME
    elif size > _UBX_LONGEST_PAYLOAD.get(message, _LONGEST_OTHER_BYTES):
        return _NO_FRAME
    last = at + 6 + size
    if last + 2 > end:
        return _INCOMPLETE
    return size + 8 if fletcher(data[at + 2 : last]) == data[last] | data[last + 1] << 8 else _BAD_CHECKSUM


def _check_rtcm(data: memoryview, at: int, end: int) -> int:
    if end - at < 6:
        return _INCOMPLETE
    # Some casters count frames in the six reserved bits. Noise has them set too, but seldom a message number.
    is_reserved_set, number = data[at + 1] > 3, data[at + 3] << 4 | data[at + 4] >> 4
    if is_reserved_set and not (1000 < number < 1400 or number > 4000):
        return _NO_FRAME
    size = ((data[at + 1] & 3) << 8 | data[at + 2]) + 6
    if at + size > end:
        return _INCOMPLETE
    if crc24q(data[at : at + size]):
        return _NO_FRAME if is_reserved_set else _BAD_CHECKSUM
    return size


def _check_sbf(data: memoryview, at: int, end: int) -> int:
    if end - at < 8:
        return _INCOMPLETE
    block, size = data[at + 4] | (data[at + 5] & 0x1F) << 8, data[at + 6] | data[at + 7] << 8
    if size & 3 or not 16 <= size <= (BUFFER_BYTES if block == _SBF_MEAS_EPOCH else _LONGEST_OTHER_BYTES):
        return _NO_FRAME
    if at + size > end:
        return _INCOMPLETE
    return size if crc16(data[at + 4 : at + size]) == data[at + 2] | data[at + 3] << 8 else _BAD_CHECKSUM


def _check_bare_nmea(data: memoryview, at: int, line_end: int) -> int:
    """A line without a checksum must have the form of a sentence. The reader judges its fields."""
    for index in range(at + 1, min(line_end, at + 12)):
        byte = data[index]
        if byte == 0x2C:
            return line_end - at if index - at > 4 and line_end - at > 7 else _NO_FRAME
        if not (0x41 <= byte <= 0x5A or (0x30 <= byte <= 0x39 and index - at > 3)):
            break
    return _NO_FRAME


def _check_last_line(data: memoryview, at: int, end: int) -> int:
    """A file's last sentence may lack its line end. One that stops inside its checksum is cut off."""
    line = bytes(data[at:end]).rstrip(b"\r\n")
    if b"*" in line[:-1] or (line[-1] == 0x2A and len(line) == end - at):
        return _NO_FRAME
    return _check_bare_nmea(data, at, at + len(line))


def _check_nmea(data: memoryview, at: int, end: int) -> int:
    star, total = at + 1, 0
    for byte in data[star : min(end, at + _LONGEST_SENTENCE_BYTES)]:
        if byte == 0x2A:
            break
        if not 32 <= byte < 127 or byte == 0x24:
            return _check_bare_nmea(data, at, star) if byte == 0x0D or byte == 0x0A else _NO_FRAME
        total ^= byte
        star += 1
    if star - at >= _LONGEST_SENTENCE_BYTES:
        return _NO_FRAME
    if star + 3 > end:
        return _INCOMPLETE
    if data[star + 1] == 0x0D or data[star + 1] == 0x0A:
        return _check_bare_nmea(data, at, star + 1)
    if star - at < 5 or not 0x41 <= data[at + 1] <= 0x5A:
        return _NO_FRAME
    is_right = (  # bit 5 is all that tells the cases of a letter apart
        data[star + 1] | 0x20 == _HEX_DIGITS[total >> 4] | 0x20
        and data[star + 2] | 0x20 == _HEX_DIGITS[total & 15] | 0x20
    )
    return star + 3 - at if is_right else _BAD_CHECKSUM


def _check_unicore(data: memoryview, at: int, end: int) -> int:
    if end - at < 8:
        return _INCOMPLETE
    if data[at + 1] != 0x44 or data[at + 2] != 0xB5:
        return _NO_FRAME
    message, size = data[at + 4] | data[at + 5] << 8, 28 + (data[at + 6] | data[at + 7] << 8)
    if message == _UNICORE_OBSVM:  # it too says its length twice
        if end - at < 26:
            return _INCOMPLETE
        signals = data[at + 24] | data[at + 25] << 8
        if size != 32 + 40 * signals or signals > MOST_SIGNALS:
            return _NO_FRAME
    elif size > _LONGEST_OTHER_BYTES:
        return _NO_FRAME
    if at + size > end:
        return _INCOMPLETE
    return _BAD_CHECKSUM if crc32(data[at : at + size]) else size


_CHECKS = (_check_ubx, _check_rtcm, _check_sbf, _check_nmea, _check_unicore)


class Framer:
    """Calls `on_frame(protocol, frame)` for each intact frame. The view holds only during the call."""

    def __init__(
        self, on_frame: "Callable[[int, memoryview], None]", counts: "Counts", size_bytes: int = BUFFER_BYTES
    ) -> None:
        self._on_frame = on_frame
        self._counts = counts
        self._data = memoryview(bytearray(size_bytes))
        self._start = self._end = 0
        self._after_sentence = False

    def feed(self, chunk: "Bytes") -> None:
        source, taken = memoryview(chunk), 0
        self._counts.total_bytes += len(source)
        while taken < len(source):
            if self._end == len(self._data):
                self._make_room()
            count = min(len(source) - taken, len(self._data) - self._end)
            self._data[self._end : self._end + count] = source[taken : taken + count]
            self._end += count
            taken += count
            self._scan(False)

    def finish(self) -> None:
        """Give up on a frame that is still open, and read those behind its start."""
        self._scan(True)

    def _make_room(self) -> None:
        held = self._data[self._start :]
        if not self._start:
            self._data = memoryview(bytearray(len(held) + _LONGEST_OTHER_BYTES))
        self._data[: len(held)] = held
        self._start, self._end = 0, len(held)

    def _scan(self, is_last: bool) -> None:
        data, at, end, counts = self._data, self._start, self._end, self._counts
        while at < end:
            byte, size = data[at], _NO_FRAME
            if byte == 0x24:
                protocol = SBF if at + 1 < end and data[at + 1] == 0x40 else NMEA
            else:
                protocol = _BINARY_STARTS.get(byte, -1)
            if protocol >= 0:
                size = _CHECKS[protocol](data, at, end)
            if size == _INCOMPLETE and is_last and protocol == NMEA:
                size = _check_last_line(data, at, end)
            if size > 0:
                self._start = at + size
                self._after_sentence = protocol == NMEA
                self._on_frame(protocol, data[at : at + size])
                at += size
                continue
            if size == _INCOMPLETE and not is_last:
                break
            if size == _BAD_CHECKSUM:
                counts.bad_checksums += 1
            if not self._after_sentence or (byte != 0x0D and byte != 0x0A):  # a line's end is no damage
                self._after_sentence = False
                counts.skipped_bytes += 1
            at += 1
        if at == end:
            at = self._end = 0
        self._start = at
