"""Bit fields, most significant bit first. Fields of up to 30 bits are read without allocating."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    Bytes = bytes | bytearray | memoryview


def unsigned(data: "Bytes", start: int, count: int) -> int:
    index = start >> 3
    value = data[index] & (0xFF >> (start & 7))
    count -= 8 - (start & 7)
    if count <= 0:
        return value >> -count
    while count >= 8:
        index += 1
        value = value << 8 | data[index]
        count -= 8
    return value << count | data[index + 1] >> (8 - count) if count else value


def signed(data: "Bytes", start: int, count: int) -> int:
    """Two's complement."""
    value = unsigned(data, start, count)
    return value - (1 << count) if value >> (count - 1) else value


class Cursor:
    """Reads one field after another. Past the end it raises IndexError."""

    def __init__(self, data: "Bytes", at: int) -> None:
        self.data = data
        self.at = at

    def unsigned(self, count: int) -> int:
        self.at += count
        return unsigned(self.data, self.at - count, count)

    def signed(self, count: int) -> int:
        self.at += count
        return signed(self.data, self.at - count, count)


def signal_name(names: str, number: int) -> str:
    """From a table such as "1C -- 2W". Empty for a gap, or past its end."""
    name = names[3 * number : 3 * number + 2]
    return "" if name == "--" else name


def copy(source: "Bytes", start: int, count: int, target: bytearray, at: int) -> None:
    """Overwrite `count` bits of the target from bit `at`."""
    while count:
        room = 8 - (at & 7)
        if room == 8 and count >= 16:
            step = (count - 8) & ~7  # all whole bytes but the last, so that none is read past the field
            copy_bytes(source, start, target, at >> 3, step >> 3)
        else:
            step = room if room < count else count
            shift = room - step
            kept = target[at >> 3] & ~(((1 << step) - 1) << shift)
            target[at >> 3] = kept | unsigned(source, start, step) << shift
        start += step
        at += step
        count -= step


def copy_bytes(source: "Bytes", start: int, target: bytearray, first: int, count: int) -> None:
    """From any bit of the source, which must have a byte more, to whole bytes of the target."""
    shift, start = 8 - (start & 7), start >> 3
    pair = source[start]
    for first in range(first, first + count):  # noqa: B020
        start += 1
        pair = (pair & 0xFF) << 8 | source[start]
        target[first] = pair >> shift & 0xFF


_layouts: "dict[str, tuple[tuple[str, ...], bytes]]" = {}


def _parse(layout: str) -> "tuple[tuple[str, ...], bytes]":
    """The names, and for each its letter and its width."""
    items = [item.split(":") for item in layout.split()]
    forms = b"".join(bytes((ord(form[0]), int(form[1:]))) for _, form in items)
    _layouts[layout] = tuple(name for name, _ in items), forms
    return _layouts[layout]


def read_fields(data: "Bytes", start: int, layout: str) -> "dict[str, int]":
    """Consecutive fields, from a layout such as "week:u10 -:u2 crs:s16 x:m27".

    The letter says unsigned, two's complement, or sign and magnitude. A field named "-" is passed over.
    """
    names, forms = _layouts.get(layout) or _parse(layout)
    fields, at = {}, 0
    for name in names:
        letter, count = forms[at], forms[at + 1]
        if letter == 0x6D:  # m
            size = unsigned(data, start + 1, count - 1)
            fields[name] = -size if unsigned(data, start, 1) else size
        elif name != "-":
            fields[name] = (signed if letter == 0x73 else unsigned)(data, start, count)
        start += count
        at += 2
    return fields


def is_odd(value: int) -> int:
    """1 if an odd number of the value's (at most 32) bits are set."""
    value ^= value >> 16
    value ^= value >> 8
    value ^= value >> 4
    return 0x6996 >> (value & 15) & 1


def reverse_words(source: "Bytes", start: int, count: int, target: bytearray) -> None:
    """Put `count` little-endian 32-bit words, from byte `start`, into the order in which bits are sent."""
    for index in range(0, 4 * count, 4):
        target[index + 3] = source[start]
        target[index + 2] = source[start + 1]
        target[index + 1] = source[start + 2]
        target[index] = source[start + 3]
        start += 4


def text(data: "Bytes") -> str:
    """Printable ASCII up to the first zero byte. Anything else could drive the user's terminal."""
    return "".join(chr(byte) if 32 <= byte < 127 else "?" for byte in bytes(data).split(b"\0")[0]).strip()
