"""The checksums of the protocols, in integers small enough not to allocate."""

import binascii
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from wayfix.wire.bits import Bytes


def parity_table(columns: "Sequence[int]", kind: str = "B") -> "array[int]":
    """For each value of a byte, the exclusive or of the columns of its set bits, the lowest bit's first."""
    table = array(kind, [0])
    for column in columns:
        table.extend(array(kind, [each ^ column for each in table]))
    return table


_crc_tables: "dict[int, array[int]]" = {}  # by width, each from its first use


def _crc_table(polynomial: int, width: int) -> "array[int]":
    columns, remainder = [], 1 << (width - 1)
    for _ in range(8):
        remainder = remainder << 1 ^ (polynomial if remainder >> (width - 1) else 0)
        columns.append(remainder)
    table = _crc_tables[width] = parity_table(columns, "I" if width > 16 else "H")
    return table


_HAS_NATIVE_CRC16 = hasattr(binascii, "crc_hqx")  # MicroPython lacks it
_LONGEST_SUM_BYTES = 2048  # its sums stay under 30 bits; a multiple of 256, so that pieces add up


def crc24q(data: "Bytes") -> int:
    """RTCM's and Galileo's. It is zero over a message followed by its CRC."""
    table, crc = _crc_tables.get(24) or _crc_table(0x1864CFB, 24), 0
    for byte in data:
        crc = (crc & 0xFFFF) << 8 ^ table[crc >> 16 ^ byte]
    return crc


def crc16(data: "Bytes") -> int:
    """SBF's: CRC-CCITT from zero."""
    if _HAS_NATIVE_CRC16:
        return binascii.crc_hqx(data, 0)
    table, crc = _crc_tables.get(16) or _crc_table(0x11021, 16), 0
    for byte in data:
        crc = (crc & 0xFF) << 8 ^ table[crc >> 8 ^ byte]
    return crc


def crc32(data: "Bytes") -> int:
    """Unicore's: zlib's without the inversions. It is zero over a message followed by its CRC."""
    return binascii.crc32(data, 0xFFFFFFFF) ^ 0xFFFFFFFF


def fletcher(data: "Bytes") -> int:
    """UBX's two bytes, the first in the low half."""
    if len(data) > _LONGEST_SUM_BYTES:
        head, tail = fletcher(data[:-_LONGEST_SUM_BYTES]), fletcher(data[-_LONGEST_SUM_BYTES:])
        return (head + tail) & 0xFF | ((head >> 8) + (tail >> 8) & 0xFF) << 8
    first = second = 0
    for byte in data:
        first += byte
        second += first
    return first & 0xFF | (second & 0xFF) << 8


def exclusive_or(data: "Bytes") -> int:
    """NMEA's."""
    total = 0
    for byte in data:
        total ^= byte
    return total
