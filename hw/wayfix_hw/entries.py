"""An entry is one piece of raw input with the tick of its arrival. The format is in docs/board-log.md."""

import binascii
import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.bits import Bytes

LOG_MAGIC = b"wayfix board log\n"
LOG_VERSION = 1

# The kinds. A reader skips one that it does not know, so a new stream needs only a new number.
HEADER, GNSS, IMU, PULSES, CAN, PPS, RECORD, NOTE, HEARTBEAT, BASE, SSR = range(11)
PRESSURE, SCAN, RANGES = 11, 12, 13
WORKLOAD, FAILURE, WEATHER = 14, 15, 16

# How payloads start.
IMU_HEAD = "<ffHHB"  # m/s2 and rad/s per count, nominal rate in Hz, samples still in the FIFO, flags
IMU_HEAD_BYTES = 13
IMU_SAMPLE_BYTES = 12  # accelerometer x, y, z, then gyro, as 16-bit counts
IMU_BIG_ENDIAN, IMU_AFTER_GAP = 1, 2
PULSES_LAYOUT = "<HB"  # pulses since the previous entry, flags
PULSES_REVERSE, PULSES_AFTER_GAP = 1, 2
CAN_HEAD = "<IB"  # id, and whether it is extended
CAN_HEAD_BYTES = 5
WORKLOAD_LAYOUT = "<HH"  # the most satellites, or 0 for all; one epoch in so many
FAILURE_LAYOUT = "<HB"  # how many records of the entry before were navigated; 1 if the filter starts again
ALL_RECORDS = 0xFFFF

SYNC = b"\xa5\x57"
HEAD_BYTES = 11
OVERHEAD_BYTES = HEAD_BYTES + 4
SEQUENCE_MASK = 0xFFFF
_HEAD = "<2sBHHI"  # sync, kind, sequence number, payload bytes, ticks


class Entry:
    def __init__(self, kind: int, ticks: int, payload: "Bytes", sequence: int = 0) -> None:
        self.kind = kind
        self.ticks = ticks
        self.payload = payload
        self.sequence = sequence


def pack_into(buffer: memoryview, at: int, kind: int, ticks: int, payload: "Bytes", sequence: int) -> int:
    """Returns where the entry ends."""
    struct.pack_into(_HEAD, buffer, at, SYNC, kind, sequence, len(payload), ticks)
    end = at + HEAD_BYTES + len(payload)
    buffer[at + HEAD_BYTES : end] = payload
    struct.pack_into("<I", buffer, end, binascii.crc32(buffer[at:end]))
    return end + 4


def pack(kind: int, ticks: int, payload: "Bytes", sequence: int = 0) -> bytes:
    buffer = memoryview(bytearray(len(payload) + OVERHEAD_BYTES))
    pack_into(buffer, 0, kind, ticks, payload, sequence)
    return bytes(buffer)


def unpack(data: bytes, at: int = 0) -> "Entry | None":
    """The entry that starts here. None if it is damaged or cut off."""
    if len(data) - at < OVERHEAD_BYTES:
        return None
    sync, kind, sequence, size, ticks = struct.unpack_from(_HEAD, data, at)
    end = at + HEAD_BYTES + size
    if sync != SYNC or end + 4 > len(data):
        return None
    if binascii.crc32(data[at:end]) != struct.unpack_from("<I", data, end)[0]:
        return None
    return Entry(kind, ticks, data[at + HEAD_BYTES : end], sequence)
