"""RXM-RAWX: code, phase, Doppler and C/N0."""

import math
import struct

from wayfix.geodesy.timescales import WEEK_S, from_week
from wayfix.records import HALF_CYCLE_UNKNOWN
from wayfix.wire.clock import UndatedError
from wayfix.wire.context import OWN_EPOCHS, satellite_name
from wayfix.wire.locks import UNBOUNDED_MS, LockWatch
from wayfix.wire.ubx.messages import SYSTEMS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.signal_table import ObservationList, SignalTable
    from wayfix.wire.context import Context

SIGNALS: "tuple[dict[int, str], ...]" = (  # by gnssId, then sigId
    {0: "1C", 3: "2L", 4: "2S", 6: "5I", 7: "5Q"},
    {0: "1C"},
    {0: "1C", 1: "1B", 3: "5I", 4: "5Q", 5: "7I", 6: "7Q", 8: "6B", 9: "6C", 10: "6A"},
    {0: "2I", 1: "2I", 2: "7I", 3: "7I", 4: "6I", 5: "1P", 6: "1D", 7: "5P", 8: "5D", 10: "6I"},
    {},
    {0: "1C", 1: "1Z", 4: "2S", 5: "2L", 8: "5I", 9: "5Q", 12: "1E"},
    {0: "1C", 2: "2C"},
    {0: "5A"},
)
_CODE_VALID, _PHASE_VALID, _HALF_CYCLE_VALID = 1, 2, 4
FULL_LOCK_MS = 64500


class Observations:
    def __init__(self, context: "Context") -> None:
        self._context = context
        self._locks = LockWatch()

    def read(self, payload: memoryview) -> "float | None":
        """Gives the epoch's time, or None if it is empty: a receiver that tracks nothing only guesses."""
        tow_s, week, leap_seconds, _, status = struct.unpack_from("<dHbBB", payload)
        if len(payload) <= 16:  # the length is surer than the count, which some firmware spoils
            return None
        if not week:
            raise UndatedError
        if not -1 <= tow_s <= WEEK_S + 1:
            raise ValueError("time of week out of range")
        time_s = from_week(week, tow_s)
        if self._context.skip & OWN_EPOCHS:
            self._context.note_own_epoch(time_s)
        else:
            self._locks.start(time_s)
            signals = self._context.new_signals()
            for start in range(16, len(payload), 32):
                self._read_signal(payload, start, signals)
            self._context.add_own_epoch(time_s, signals.observations)
        if status & 1:
            self._context.add_leap_seconds(leap_seconds)
        return time_s

    def _read_signal(self, payload: memoryview, start: int, signals: "SignalTable | ObservationList") -> None:
        code_m, phase_cycles, doppler_hz, gnss, prn, signal_id, slot, lock_ms, cn0_dbhz = struct.unpack_from(
            "<ddfBBBBHB", payload, start
        )
        signal = SIGNALS[gnss].get(signal_id) if gnss < len(SIGNALS) else None
        number = prn - 100 if gnss == 1 else prn
        if signal is None or not 1 <= number <= 63:  # GLONASS is 255 until its slot is known
            return
        if not math.isfinite(code_m + phase_cycles + doppler_hz):
            return
        tracking, lock = payload[start + 30], 0
        if tracking & _PHASE_VALID and phase_cycles:
            below_ms = lock_ms + 1 if lock_ms < FULL_LOCK_MS else UNBOUNDED_MS
            lock = self._locks.check(
                gnss << 10 | number << 4 | signal_id, lock_ms, below_ms, tracking >> 3 & 1
            )
            if not tracking & _HALF_CYCLE_VALID:
                lock |= HALF_CYCLE_UNKNOWN
        else:
            phase_cycles = None
        signals.add(
            satellite_name(SYSTEMS[gnss], number),
            signal,
            code_m if tracking & _CODE_VALID else None,
            phase_cycles,
            doppler_hz,
            float(cn0_dbhz),
            lock,
            slot - 7 if gnss == 6 else None,
        )
