"""The odometer: from counts of wheel pulses to the mean speed over the rig's window."""

import struct

from wayfix_hw import entries

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.bits import Bytes

_SAME_TIME_S = 5e-7  # under a tick, and over what rounding leaves


class PulseIntake:
    def __init__(self, metres_per_pulse: float, window_s: float) -> None:
        self._metres_per_pulse = metres_per_pulse
        self._window_s = window_s
        self._last_s: float | None = None
        self._counts: list[
            tuple[float, int]
        ] = []  # each interval's length and signed count, the newest first

    def speed_mps(self, local_s: float, payload: "Bytes") -> "float | None":
        """None until a whole window has been counted."""
        pulses, flags = struct.unpack_from(entries.PULSES_LAYOUT, payload)
        span_s, self._last_s, counts = (
            0.0 if self._last_s is None else local_s - self._last_s,
            local_s,
            self._counts,
        )
        if flags & entries.PULSES_AFTER_GAP or span_s <= 0:
            counts.clear()
            return None
        counts.insert(0, (span_s, -pulses if flags & entries.PULSES_REVERSE else pulses))
        left_s, total = self._window_s, 0
        for used, (span_s, pulses) in enumerate(counts, 1):
            if left_s - span_s < _SAME_TIME_S:
                del counts[used:]
                return (total + pulses * left_s / span_s) * self._metres_per_pulse / self._window_s
            left_s, total = left_s - span_s, total + pulses
        return None
