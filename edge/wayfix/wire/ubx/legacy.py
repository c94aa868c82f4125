"""The u-blox 4 to 7: RXM-RAW, and GPS navigation data as RXM-SFRB, RXM-EPH, AID-EPH and AID-HUI."""

import math
import struct

from wayfix.geodesy.timescales import WEEK_S, from_week
from wayfix.records import HALF_CYCLE_UNKNOWN, LOCK_LOST, Observation
from wayfix.wire.clock import UndatedError
from wayfix.wire.context import OWN_EPOCHS, SUBFRAMES, satellite_name
from wayfix.wire.navigation.lnav import Lnav
from wayfix.wire.ubx import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.context import Context

_SIGNAL_BYTES = 24
_CODE_AND_DOPPLER_GOOD = 4  # the least mesQI
_EPHEMERIS_BYTES = 104  # a shorter answer says that the receiver has none
_UTC_VALID, _KLOBUCHAR_VALID = 2, 4


def _satellite(number: int) -> str:
    """Empty for GLONASS, whose frequency these messages do not give."""
    if 1 <= number <= 32:
        return satellite_name("G", number)
    if 120 <= number <= 158:
        return satellite_name("S", number - 100)
    return satellite_name("J", number - 192) if 193 <= number <= 197 else ""


def _data_bits(payload: memoryview, start: int, words: int) -> bytes:
    """The low 24 bits of each little-endian word, in the order in which they were sent."""
    return bytes(payload[start + 4 * word + byte] for word in range(words) for byte in (2, 1, 0))


class Legacy:
    def __init__(self, context: "Context") -> None:
        self._context = context
        self._had_phase: list[str] = []

    def read(self, message: int, payload: memoryview) -> None:
        context = self._context
        if message == messages.RXM_RAW:
            self._read_epoch(payload)
        elif context.skip & SUBFRAMES:
            return
        elif message == messages.AID_HUI:
            self._read_aiding(payload)
        elif message == messages.RXM_SFRB:
            satellite = _satellite(payload[1])
            is_lnav = satellite[:1] in ("G", "J")
            context.counts.add_subframe("LNAV" if is_lnav else "other")
            if is_lnav:
                context.part(Lnav).add_data(satellite, _data_bits(payload, 2, 10))
        elif len(payload) >= _EPHEMERIS_BYTES:
            number, handover = struct.unpack_from("<II", payload)
            if (satellite := _satellite(number))[:1] in ("G", "J"):
                context.part(Lnav).add_ephemeris(satellite, handover & 0xFFFFFF, _data_bits(payload, 8, 24))

    def _read_epoch(self, payload: memoryview) -> None:
        context = self._context
        tow_ms, week, count = struct.unpack_from("<ihB", payload)
        if not count:
            return
        if week <= 0:
            raise UndatedError
        if not -1 <= tow_ms / 1000 <= WEEK_S + 1 or len(payload) < 8 + _SIGNAL_BYTES * (count & 0x7F):
            raise ValueError("past the week's end, or shorter than its count says")
        time_s = context.clock.unroll(from_week(week, tow_ms / 1000))
        if context.skip & OWN_EPOCHS:
            context.note_own_epoch(time_s)
            return
        signals = (self._read_signal(payload, 8 + _SIGNAL_BYTES * index) for index in range(count & 0x7F))
        observations = [signal for signal in signals if signal]
        self._had_phase = [each.satellite for each in observations if each.phase_cycles]
        context.add_own_epoch(time_s, observations)

    def _read_signal(self, payload: memoryview, start: int) -> "Observation | None":
        phase_cycles, code_m, doppler_hz, number, quality, cn0_dbhz, lock = struct.unpack_from(
            "<ddfBbbB", payload, start
        )
        satellite = _satellite(number)
        if not (
            satellite
            and quality >= _CODE_AND_DOPPLER_GOOD
            and math.isfinite(phase_cycles + code_m + doppler_hz)
        ):
            return None
        lock = lock & (LOCK_LOST | HALF_CYCLE_UNKNOWN) | (0 if satellite in self._had_phase else LOCK_LOST)
        return Observation(
            satellite,
            "1C",
            code_m or None,
            phase_cycles or None,
            doppler_hz,
            float(cn0_dbhz),
            lock if phase_cycles else 0,
        )

    def _read_aiding(self, payload: memoryview) -> None:
        coefficients = struct.unpack_from("<8f", payload, 36)
        if payload[68] & _KLOBUCHAR_VALID and math.isfinite(sum(coefficients)):
            self._context.add_ionosphere("klobuchar", coefficients)
        if payload[68] & _UTC_VALID:
            self._context.add_leap_seconds(struct.unpack_from("<b", payload, 26)[0])
