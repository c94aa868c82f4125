"""Hands each SBF block to its decoder, and reads PVTGeodetic."""

import math
import struct

from wayfix.geodesy.timescales import WEEK_S, from_week
from wayfix.records import Fix
from wayfix.wire import parts
from wayfix.wire.bits import reverse_words, text
from wayfix.wire.clock import UndatedError
from wayfix.wire.context import OWN_EPOCHS, SUBFRAMES
from wayfix.wire.reports import ReceiverIdentity
from wayfix.wire.sbf.satellites import name_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.context import Context
    from wayfix.wire.sbf.corrections import CorrectionBlocks
    from wayfix.wire.sbf.observations import Observations

_PVT_GEODETIC, _MEAS_EPOCH, _RECEIVER_SETUP = 4007, 4027, 5902
_SUBFRAMES = {  # block name, system and number of 32-bit words
    4017: ("SBF GPSRawCA", "G", 10),
    4023: ("SBF GALRawINAV", "E", 8),
    4026: ("SBF GLORawCA", "R", 3),
    4047: ("SBF BDSRaw", "C", 10),
    4066: ("SBF QZSRawL1CA", "J", 10),
}
_CORRECTIONS = {4024: "SBF GALRawCNAV", 4218: "SBF BDSRawB1C", 4242: "SBF BDSRawB2b"}
_DO_NOT_USE = -1e10  # floats that are not known are -2e10
_UNMEASURED_MODES = (0, 3)  # no fix, and a position that the user set
_STATUSES = {1: "single", 2: "differential", 4: "fixed", 5: "float", 6: "differential", 10: "ppp"}  # by Mode
_MODE_2D = 0x80


def _read_time(block: memoryview) -> "float | None":
    tow_ms, week = struct.unpack_from("<IH", block, 8)
    return None if week == 0xFFFF or tow_ms > WEEK_S * 1000 else from_week(week, tow_ms / 1000)


def _known(value: float) -> "float | None":
    return value if _DO_NOT_USE < value < -_DO_NOT_USE else None


def _read_identity(block: memoryview) -> ReceiverIdentity:
    if len(block) < 216:
        raise ValueError("ReceiverSetup is too short")
    serial, name, version = (text(block[start : start + 20]) for start in (156, 176, 196))
    return ReceiverIdentity(text(block[328:368]) or name, version, serial)  # revision 3 names the product


def _corrections(context: "Context") -> "CorrectionBlocks":
    from wayfix.wire.sbf.corrections import CorrectionBlocks

    return context.part(CorrectionBlocks)


def _observations(context: "Context") -> "Observations":
    from wayfix.wire.sbf.observations import Observations

    return context.part(Observations)


class SbfReader:
    def __init__(self, context: "Context") -> None:
        self._context = context
        self._bits = bytearray(40)

    def read(self, block: memoryview) -> None:
        context, number, time_s = self._context, block[4] | (block[5] & 0x1F) << 8, _read_time(block)
        if number in _SUBFRAMES:
            name, system, words = _SUBFRAMES[number]
            context.counts.add_frame(name)
            if time_s is not None:
                context.clock.set(time_s)
            if not context.skip & SUBFRAMES:
                self._read_subframe(block, system, words)
        elif number == _MEAS_EPOCH:
            context.counts.add_frame("SBF MeasEpoch")
            self._read_observations(time_s, block)
        elif number == _RECEIVER_SETUP:
            context.counts.add_frame("SBF ReceiverSetup")
            context.records.append(_read_identity(block))
        elif number == _PVT_GEODETIC:
            context.counts.add_frame("SBF PVTGeodetic")
            if time_s is not None:
                context.clock.set(time_s)
                self._read_fix(time_s, block)
        elif context.is_precise and number in _CORRECTIONS:
            self._read_corrections(number, time_s, block)
        else:
            context.counts.add_numbered("SBF %d", number)
            if time_s is not None:  # some blocks are stamped with when their content was first received
                context.clock.vote(time_s)

    def _read_corrections(self, number: int, time_s: "float | None", block: memoryview) -> None:
        self._context.counts.add_frame(_CORRECTIONS[number])
        if time_s is not None:
            self._context.clock.set(time_s)
        self._context.part(_corrections).read(number, block)

    def _read_observations(self, time_s: "float | None", block: memoryview) -> None:
        if time_s is None:
            raise UndatedError
        if self._context.skip & OWN_EPOCHS:
            self._context.note_own_epoch(time_s)
        else:
            self._context.part(_observations).read(time_s, block)

    def _read_subframe(self, block: memoryview, system: str, words: int) -> None:
        context, bits, satellite = self._context, self._bits, name_of(block[14])
        if not block[15]:
            context.counts.bad_subframes += 1
            return
        if satellite is None or not satellite.startswith(system):
            return
        reverse_words(block, 20, words, bits)
        if system == "E":
            context.part(parts.inav).add(satellite, bits, 114)
        elif system == "C":
            context.part(parts.beidou).add(satellite, bits, 30)
        elif system == "R":
            context.part(parts.glonass).add(satellite, block[18] - 8, bits)
        else:
            context.part(parts.lnav).add(satellite, bits)

    def _read_fix(self, time_s: float, block: memoryview) -> None:
        mode, error, latitude_rad, longitude_rad, height_m = struct.unpack_from("<BBddd", block, 14)
        north_mps, east_mps, up_mps, _, clock_ms = struct.unpack_from("<ffffd", block, 44)
        if error or mode & 15 in _UNMEASURED_MODES or not abs(latitude_rad) + abs(longitude_rad) < 10:
            return
        time_s -= (_known(clock_ms) or 0.0) / 1000  # the stamp is on the receiver's clock
        fix = Fix(time_s, math.degrees(latitude_rad), math.degrees(longitude_rad), None)
        fix.velocity_north_mps, fix.velocity_east_mps = _known(north_mps), _known(east_mps)
        fix.status, fix.satellites = _STATUSES.get(mode & 15), None if block[74] == 255 else block[74]
        fix.geoid_height_m = _known(struct.unpack_from("<f", block, 40)[0])
        across_cm = up_cm = 0xFFFF
        if block[5] >> 5 >= 2:  # from revision 2 on: twice the rms of both axes together, and of the height
            across_cm, up_cm = struct.unpack_from("<HH", block, 90)
        if across_cm != 0xFFFF:
            fix.accuracy_h_m = across_cm / 200 / math.sqrt(2)
        if not mode & _MODE_2D:
            fix.height_m, fix.velocity_down_mps = _known(height_m), _known(-up_mps)
            fix.accuracy_v_m = None if up_cm == 0xFFFF else up_cm / 200
        self._context.add_own_fix(fix)
