"""The odometer: from counts of wheel pulses to the mean speed over the rig's window."""

import struct

from wayfix_hw import entries

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.bits import Bytes


class PulseIntake:
    def __init__(self, metres_per_pulse: float, window_s: float) -> None:
        self._metres_per_pulse = metres_per_pulse
        self._window_s = window_s
        self._totals: list[tuple[float, int]] = []  # the board's time, and the signed count until then

    def speed_mps(self, local_s: float, payload: "Bytes") -> "float | None":
        """None until a whole window has been counted."""
        pulses, flags = struct.unpack_from(entries.PULSES_LAYOUT, payload)
        totals = self._totals
        if flags & entries.PULSES_AFTER_GAP or (totals and local_s <= totals[-1][0]):
            totals.clear()
        total = (totals[-1][1] if totals else 0) + (-pulses if flags & entries.PULSES_REVERSE else pulses)
        totals.append((local_s, total))
        start_s = local_s - self._window_s
        if totals[0][0] > start_s:
            return None
        while totals[1][0] <= start_s:
            totals.pop(0)
        (before_s, before), (after_s, after) = totals[0], totals[1]
        early = (after - before) * (start_s - before_s) / (after_s - before_s)
        return float(total - before - early) * self._metres_per_pulse / self._window_s
