"""OBSVM: the main antenna's observations, 40 bytes for each signal."""

import struct

from wayfix.wire.context import satellite_name
from wayfix.wire.locks import UNBOUNDED_MS, LockWatch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.signal_table import ObservationList, SignalTable
    from wayfix.wire.context import Context

_SYSTEMS = (  # letter, what the PRN exceeds RINEX's number by, and signals by their type
    ("G", 0, {0: "1C", 3: "1L", 6: "5I", 9: "2W", 11: "1S", 14: "5Q", 17: "2L"}),
    ("R", 37, {0: "1C", 5: "2C", 6: "3I", 7: "3Q"}),
    ("S", 100, {0: "1C", 6: "5I"}),
    ("E", 0, {1: "1B", 2: "1C", 12: "5Q", 17: "7Q", 18: "6B", 22: "6C"}),
    ("C", 0, {0: "2I", 8: "1P", 12: "5P", 13: "7D", 17: "7I", 21: "6I", 23: "1D", 28: "5D"}),
    ("J", 192, {0: "1C", 1: "1E", 3: "1L", 6: "5I", 11: "1S", 14: "5Q", 17: "2L"}),
    ("I", 0, {6: "5A", 14: "5C"}),
)
_HAS_PHASE, _HAS_CODE = 1 << 10, 1 << 12
_IS_L2C = 1 << 10  # in the status's upper half
_L2_TYPE = 9
_SIGNAL_BYTES = 40
_LOCK_STEP_MS = 50  # the lock time is a single-precision float, so it needs some slack
_LARGEST = 1e12


class Observations:
    def __init__(self, context: "Context") -> None:
        self._context = context
        self._locks = LockWatch()

    def read(self, time_s: float, payload: memoryview) -> None:
        if len(payload) != 4 + _SIGNAL_BYTES * struct.unpack_from("<I", payload)[0]:
            raise ValueError("the length is not that of the signals")
        self._locks.start(time_s)
        found = self._context.new_signals()
        for at in range(4, len(payload), _SIGNAL_BYTES):
            self._read_signal(payload, at, found)
        self._context.add_own_epoch(time_s, found.observations)

    def _read_signal(self, payload: memoryview, at: int, found: "SignalTable | ObservationList") -> None:
        channel, prn, code_m, range_cycles, _, _, doppler_hz, cn0, _, lock_s, flags, status = (
            struct.unpack_from("<HHddHHfHHfHH", payload, at)
        )
        if status & 7 >= len(_SYSTEMS) or not abs(code_m + range_cycles + doppler_hz + lock_s) < _LARGEST:
            return
        (system, before, signals), kind = _SYSTEMS[status & 7], status >> 5 & 31
        signal = "2S" if system in "GJ" and kind == _L2_TYPE and status & _IS_L2C else signals.get(kind)
        if signal is None or not 1 <= prn - before <= 63:
            return
        phase_cycles, lock = None, 0
        if flags & _HAS_PHASE and range_cycles:
            lock_ms = int(min(max(lock_s, 0.0) * 1000, UNBOUNDED_MS - _LOCK_STEP_MS))
            lock = self._locks.check((status & 0x7FF) << 8 | prn, lock_ms, lock_ms + _LOCK_STEP_MS)
            phase_cycles = -range_cycles
        found.add(
            satellite_name(system, prn - before),
            signal,
            (code_m or None) if flags & _HAS_CODE else None,
            phase_cycles,
            doppler_hz if phase_cycles else None,
            cn0 / 100,
            lock,
            channel - 7 if system == "R" and channel <= 13 else None,
        )
