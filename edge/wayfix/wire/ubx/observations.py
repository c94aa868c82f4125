"""RXM-RAWX: code, phase, Doppler and C/N0."""

import struct

from wayfix.geodesy.timescales import WEEK_S, from_week
from wayfix.records import HALF_CYCLE_UNKNOWN
from wayfix.wire.clock import UndatedError
from wayfix.wire.context import OWN_EPOCHS, satellite_name
from wayfix.wire.locks import UNBOUNDED_MS, LockWatch
from wayfix.wire.ubx.messages import SYSTEM_LETTERS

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
_LARGEST = 1e37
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
            self._read_signals(payload, signals)
            self._context.add_own_epoch(time_s, signals.observations)
        if status & 1:
            self._context.add_leap_seconds(leap_seconds)
        return time_s

    def _read_signals(self, payload: memoryview, signals: "SignalTable | ObservationList") -> None:
        add, check, unpack, low, high = (
            signals.add,
            self._locks.check,
            struct.unpack_from,
            -_LARGEST,
            _LARGEST,
        )
        for start in range(16, len(payload), 32):
            code_m, phase_cycles, doppler_hz, gnss, number, signal_id, slot, lock_ms, cn0_dbhz = unpack(
                "<ddfBBBBHB", payload, start
            )
            signal = SIGNALS[gnss].get(signal_id) if gnss < 8 else None
            number -= 100 if gnss == 1 else 0
            if signal is None or not 1 <= number <= 63:  # GLONASS is 255 until its slot is known
                continue
            if not (low < code_m < high and low < phase_cycles < high and low < doppler_hz < high):
                continue
            tracking, lock = payload[start + 30], 0
            if tracking & _PHASE_VALID and phase_cycles:
                below_ms = lock_ms + 1 if lock_ms < FULL_LOCK_MS else UNBOUNDED_MS
                lock = check(gnss << 10 | number << 4 | signal_id, lock_ms, below_ms, tracking >> 3 & 1)
                if not tracking & _HALF_CYCLE_VALID:
                    lock |= HALF_CYCLE_UNKNOWN
            else:
                phase_cycles = None
            add(
                satellite_name(SYSTEM_LETTERS[gnss], number),
                signal,
                code_m if tracking & _CODE_VALID else None,
                phase_cycles,
                doppler_hz,
                float(cn0_dbhz),
                lock,
                slot - 7 if gnss == 6 else None,
            )
