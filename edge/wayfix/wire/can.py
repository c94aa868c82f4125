"""Wheel speed from the vehicle's CAN bus: a frame that the rig describes, or OBD-II replies."""

from wayfix.records import WheelSample

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.settings import CanSettings
    from wayfix.wire.bits import Bytes

# Service 01, parameter 0D (SAE J1979), asked of all control units (ISO 15765-4). They speak only when asked.
OBD_SPEED_REQUEST = b"\x02\x01\x0d\x55\x55\x55\x55\x55"
OBD_REQUEST_ID = 0x7DF
OBD_REQUEST_EXTENDED_ID = 0x18DB33F1

_OBD_SILENCE_S = 2.0
_GEAR_SILENCE_S = 5.0  # some cars send the gear only once a second


def read_signal(data: "Bytes", start: int, length: int, is_big_endian: bool) -> "int | None":
    """Unsigned; None if the frame is too short. As in a DBC file, bit 0 is the lowest of the first byte,
    and `start` is a little-endian signal's lowest bit, and a big-endian signal's highest.
    """
    first = start >> 3
    end = (start ^ 7 if is_big_endian else start) + length
    last = (end - 1) >> 3
    if last >= len(data):
        return None
    count = 0
    for index in range(first, last + 1):
        count = count << 8 | data[index if is_big_endian else first + last - index]
    return count >> (-end & 7 if is_big_endian else start & 7) & (1 << length) - 1


def speed_signals(settings: "CanSettings") -> "list[tuple[int, int]]":
    """The start bit and length of each, whether the rig gives bits or bytes."""
    top = 7 if settings.byte_order == "big" else 0
    return settings.bits or [(8 * first + top, 8 * (end - first)) for first, end in settings.bytes]


class Direction:
    """Gives speeds the sign of the last gear signal. Without a recent one, the speed is not known."""

    def __init__(self, reverse_values: "list[int]") -> None:
        self._reverse_values = reverse_values
        self._is_reverse = False
        self._time_s: float | None = None

    def take(self, time_s: float, count: "int | None") -> None:
        if count is not None:
            self._is_reverse, self._time_s = count in self._reverse_values, time_s

    def signed(self, sample: "WheelSample | None") -> "WheelSample | None":
        if sample is None or self._time_s is None or abs(sample.time_s - self._time_s) > _GEAR_SILENCE_S:
            return None
        if self._is_reverse:
            sample.speed_mps = -abs(sample.speed_mps)
        return sample


class CanWheelDecoder:
    def __init__(self, settings: "CanSettings") -> None:
        if settings.dbc:
            raise ValueError("wheel.can.dbc is read on the host only; give id, bytes and scale_mps instead")
        self._settings = settings
        self._signals = speed_signals(settings)
        self._direction = Direction(settings.reverse.values) if settings.reverse else None
        self._obd_id: int | None = None
        self._obd_time_s = 0.0

    def decode(
        self, time_s: float, can_id: int, data: "Bytes", extended: bool = False
    ) -> "WheelSample | None":
        """None for other frames, for one that is too short, and for a speed marked as not available."""
        sample, gear = self._decode_speed(time_s, can_id, data, extended), self._settings.reverse
        if gear is None or self._direction is None:
            return sample
        if can_id == gear.id and extended == self._settings.extended:
            self._direction.take(
                time_s, read_signal(data, gear.bits[0], gear.bits[1], gear.byte_order == "big")
            )
        return self._direction.signed(sample)

    def _decode_speed(
        self, time_s: float, can_id: int, data: "Bytes", extended: bool
    ) -> "WheelSample | None":
        settings = self._settings
        if settings.id is not None and (can_id != settings.id or extended != settings.extended):
            return None
        if settings.obd:
            return self._decode_obd(time_s, can_id, data, extended)
        total = 0
        for start, length in self._signals:
            count = read_signal(data, start, length, settings.byte_order == "big")
            if count is None or (not settings.signed and count == (1 << length) - 1):
                return None  # all ones is the usual mark of a failed sensor
            total += count - (1 << length) if settings.signed and count >> (length - 1) else count
        mean = total / len(self._signals)
        return WheelSample(time_s, mean * (settings.scale_mps or 0.0) + settings.offset_mps)

    def _decode_obd(self, time_s: float, can_id: int, data: "Bytes", extended: bool) -> "WheelSample | None":
        is_reply = can_id >> 8 == 0x18DAF1 if extended else 0x7E8 <= can_id <= 0x7EF
        if not is_reply and self._settings.id is None:
            return None
        if len(data) < 4 or not 3 <= data[0] <= 7 or data[1] != 0x41 or data[2] != 0x0D or data[3] == 0xFF:
            return None
        # Engine and gearbox may both answer: keep to one of them while it does.
        if self._obd_id not in (None, can_id) and abs(time_s - self._obd_time_s) < _OBD_SILENCE_S:
            return None
        self._obd_id, self._obd_time_s = can_id, time_s
        return WheelSample(time_s, data[3] / 3.6)
