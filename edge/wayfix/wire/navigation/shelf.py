"""The pieces of each satellite's ephemeris while they gather, and a memory of what was last given out."""

import binascii
import struct

from wayfix.records import GlonassEphemeris

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.records import KeplerEphemeris

# Far shorter than any issue number takes to come round again, so old pieces never meet new ones.
_FORGET_AFTER_S = 600.0


def _digest(ephemeris: "KeplerEphemeris | GlonassEphemeris") -> int:
    """Small enough to keep for every satellite. A new upload changes several of these values at once."""
    values: tuple[float, ...] = (ephemeris.orbit_time_s, ephemeris.clock_bias_s, ephemeris.health)
    if isinstance(ephemeris, GlonassEphemeris):
        values += ephemeris.position_ecef_m + (ephemeris.channel, ephemeris.clock_drift, 0.0)
    else:
        values += (ephemeris.issue, ephemeris.clock_issue, ephemeris.mean_anomaly_rad)
        values += (ephemeris.accuracy_m, ephemeris.group_delay_s, ephemeris.second_group_delay_s)
    return binascii.crc32(struct.pack("<9d", *values)) >> 2


class Pieces:
    def __init__(self, size_bytes: int) -> None:
        self.data = bytearray(size_bytes)
        self.held = 0  # a bit for each piece
        self.started_s: float = 0  # when the first piece was sent, on the message's own scale
        self.heard_s: float | None = None
        self._digest = -1

    def is_news(self, ephemeris: "KeplerEphemeris | GlonassEphemeris") -> bool:
        previous, self._digest = self._digest, _digest(ephemeris)
        return self._digest != previous

    def is_stale(self, time_s: "float | None") -> bool:
        if time_s is None or self.heard_s is None:
            return False
        return abs(time_s - self.heard_s) > _FORGET_AFTER_S


class Shelf:
    """Holds the satellites heard lately, so that its size follows the sky and not the length of the drive."""

    def __init__(self, size_bytes: int) -> None:
        self._size_bytes = size_bytes
        self._pieces: dict[str, Pieces] = {}

    def get(self, satellite: str, time_s: "float | None") -> Pieces:
        pieces = self._pieces.get(satellite)
        if pieces is None or pieces.is_stale(time_s):
            for name in [name for name, held in self._pieces.items() if held.is_stale(time_s)]:
                del self._pieces[name]
            pieces = self._pieces[satellite] = Pieces(self._size_bytes)
        pieces.heard_s = time_s
        return pieces
