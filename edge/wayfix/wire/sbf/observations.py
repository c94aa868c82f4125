"""MeasEpoch: for each satellite one signal in full, and its other signals as offsets from that one."""

import struct

from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.gnss.signals import band_of, frequency_hz, system_of
from wayfix.records import HALF_CYCLE_UNKNOWN, Observation
from wayfix.signal_table import ObservationList, SignalTable, add_to
from wayfix.wire.locks import UNBOUNDED_MS, LockWatch
from wayfix.wire.sbf.satellites import name_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.context import Context

# By signal number.
_SIGNALS = (  # noqa: SIM905
    "1C 1W 2W 2L 5Q 1L 1C 2L 1C 1P 2P 2C 3Q 1P 5P 5A -- 1C -- 6C "
    "5Q 7Q 8Q -- 1C 5I 5Q 6L 2I 7I 6I -- 1L 1Z 7D -- -- -- 1E 5P"
).split()
_GALILEO_E6 = 19
_E6B_USED, _SCRAMBLED = 0x40, 0x80
_NO_DOPPLER = -0x80000000
_NO_PHASE = -128 * 65536
_NO_CODE_OFFSET = -4 * 65536
_NO_DOPPLER_OFFSET = -16 * 65536


def _carrier_hz(observation: Observation) -> "float | None":
    return frequency_hz(system_of(observation.satellite), band_of(observation.signal), observation.channel)


def _keep(signals: "SignalTable | ObservationList", observation: Observation) -> None:
    if observation.signal != "--":
        add_to(signals, observation)


def _signal_number(kind: int, info: int) -> int:
    return 32 + (info >> 3) if kind & 31 == 31 else kind & 31


class Observations:
    def __init__(self, context: "Context") -> None:
        self._context = context
        self._locks = LockWatch()
        self._flags = 0
        self._first, self._other = (
            Observation("", "", None),
            Observation("", "", None),
        )  # filled for each signal

    def read(self, time_s: float, block: memoryview) -> None:
        count, first_bytes, other_bytes, self._flags = block[14], block[15], block[16], block[17]
        if self._flags & _SCRAMBLED:
            raise ValueError("the receiver has no licence for raw measurements, and scrambles them")
        if count and (first_bytes < 20 or other_bytes < 12):
            raise ValueError("sub-blocks too short")
        self._locks.start(time_s)
        signals, at = self._context.new_signals(), 20
        for _ in range(count):
            svid, others = block[at + 2], block[at + 19]
            satellite = name_of(svid)
            if satellite and block[at + 1] >> 5 == 0:  # the main antenna
                first = self._read_first(satellite, block, at)
                _keep(signals, first)
                for index in range(others):
                    other_at = at + first_bytes + index * other_bytes
                    if block[other_at] >> 5 == 0:
                        _keep(signals, self._read_other(first, svid, block, other_at))
            at += first_bytes + others * other_bytes
        self._context.add_own_epoch(time_s, signals.observations)

    def _read_first(self, satellite: str, block: memoryview, at: int) -> Observation:
        kind, svid, code_high, code_low, doppler, phase_low, phase_high, cn0, lock_s, info = (
            struct.unpack_from("<BBBIiHbBHB", block, at + 1)
        )
        number = _signal_number(kind, info)
        observation = self._first
        observation.satellite, observation.channel = satellite, (info >> 3) - 8 if 8 <= number <= 11 else None
        self._start(observation, number, cn0)
        observation.code_m = ((code_high & 15) * 4294967296.0 + code_low) / 1000 or None
        observation.doppler_hz = None if doppler == _NO_DOPPLER else doppler / 10000
        self._add_phase(observation, svid << 6 | number, phase_high * 65536 + phase_low, lock_s, 65534, info)
        return observation

    def _read_other(self, first: Observation, svid: int, block: memoryview, at: int) -> Observation:
        kind, lock_s, cn0, high, phase_high, info, code_low, phase_low, doppler_low = struct.unpack_from(
            "<BBBBbBHHH", block, at
        )
        number = _signal_number(kind, info)
        observation = self._other
        observation.satellite, observation.channel = first.satellite, first.channel
        self._start(observation, number, cn0)
        code = (((high & 7) ^ 4) - 4) * 65536 + code_low
        if first.code_m is not None and code != _NO_CODE_OFFSET:
            observation.code_m = first.code_m + code / 1000
        doppler = ((high >> 3 ^ 16) - 16) * 65536 + doppler_low
        first_hz, carrier_hz = _carrier_hz(first), _carrier_hz(observation)
        if first.doppler_hz is not None and doppler != _NO_DOPPLER_OFFSET and first_hz and carrier_hz:
            observation.doppler_hz = first.doppler_hz * carrier_hz / first_hz + doppler / 10000
        self._add_phase(observation, svid << 6 | number, phase_high * 65536 + phase_low, lock_s, 254, info)
        return observation

    def _start(self, observation: Observation, number: int, cn0: int) -> None:
        observation.signal = _SIGNALS[number] if number < len(_SIGNALS) else "--"
        if number == _GALILEO_E6 and self._flags & _E6B_USED:
            observation.signal = "6B"
        observation.cn0_dbhz = (
            None if cn0 == 255 else cn0 / 4 + (0 if number in (1, 2) else 10)
        )  # P(Y) is weaker
        observation.code_m = observation.phase_cycles = observation.doppler_hz = None
        observation.lock = 0

    def _add_phase(
        self, observation: Observation, key: int, lead: int, lock_s: int, full_lock_s: int, info: int
    ) -> None:
        """`lead` is the phase less the code, in thousandths of a cycle."""
        carrier_hz = _carrier_hz(observation)
        if observation.code_m is None or lead == _NO_PHASE or lock_s > full_lock_s or carrier_hz is None:
            return
        observation.phase_cycles = observation.code_m * carrier_hz / LIGHT_SPEED_MPS + lead / 1000
        below_ms = 1000 * (lock_s + 1) if lock_s < full_lock_s else UNBOUNDED_MS
        observation.lock = self._locks.check(key, 1000 * lock_s, below_ms)
        if info & 4:
            observation.lock |= HALF_CYCLE_UNKNOWN
