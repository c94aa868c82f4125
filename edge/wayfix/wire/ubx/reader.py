"""Hands each UBX frame to its decoder, and reads the small messages."""

import math
import struct

from wayfix.exact import IS_SINGLE, angle, seconds
from wayfix.geodesy.timescales import BEIDOU_BEHIND_GPS_S, WEEK_S, from_calendar, from_week, nearest
from wayfix.records import Fix
from wayfix.wire import parts
from wayfix.wire.bits import reverse_words, text
from wayfix.wire.context import CORRECTIONS, SUBFRAMES
from wayfix.wire.reports import Acknowledgement, Attitude, ReceiverIdentity, TimePulse
from wayfix.wire.ubx import messages
from wayfix.wire.ubx.messages import DEAD_RECKONING_ONLY, FIX_2D, FIX_WITH_DEAD_RECKONING, PER_DEGREE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from wayfix.wire.context import Context
    from wayfix.wire.ubx.fix_parts import FixParts
    from wayfix.wire.ubx.interference import InterferenceWatch
    from wayfix.wire.ubx.legacy import Legacy
    from wayfix.wire.ubx.observations import Observations
    from wayfix.wire.ubx.sensors import Sensors
    from wayfix.wire.ubx.subframes import Subframes

_FIX_PARTS = {
    messages.NAV_POSECEF: "UBX NAV-POSECEF",
    messages.NAV_POSLLH: "UBX NAV-POSLLH",
    messages.NAV_SOL: "UBX NAV-SOL",
    messages.NAV_VELECEF: "UBX NAV-VELECEF",
    messages.NAV_VELNED: "UBX NAV-VELNED",
    messages.NAV_HPPOSECEF: "UBX NAV-HPPOSECEF",
    messages.NAV_HPPOSLLH: "UBX NAV-HPPOSLLH",
    messages.NAV_TIMEUTC: "UBX NAV-TIMEUTC",
}
_LEGACY = {
    messages.RXM_RAW: "UBX RXM-RAW",
    messages.RXM_SFRB: "UBX RXM-SFRB",
    messages.RXM_EPH: "UBX RXM-EPH",
    messages.AID_EPH: "UBX AID-EPH",
    messages.AID_HUI: "UBX AID-HUI",
}
_WHOLE_FIX_LASTS_MS = 2500
_PVAT_ANGLES_VALID = 0x38
_WORST_ANGLE_1E5_DEG = 2000000  # before alignment, NAV-ATT has zeros or an accuracy of tens of degrees
_RAW_CLASS = 0x02  # RXM, whose ranges and orbits need doubles
_GALILEO, _E6B = 2, 8  # gnssId and sigId
_PULSE_GPS, _PULSE_BEIDOU, _PULSE_GALILEO = 0, 2, 3


def _legacy(context: "Context") -> "Legacy":
    from wayfix.wire.ubx.legacy import Legacy

    return context.part(Legacy)


def _observations(context: "Context") -> "Observations":
    from wayfix.wire.ubx.observations import Observations

    return context.part(Observations)


def _subframes(context: "Context") -> "Subframes":
    from wayfix.wire.ubx.subframes import Subframes

    return context.part(Subframes)


def _interference(context: "Context") -> "InterferenceWatch":
    from wayfix.wire.ubx.interference import InterferenceWatch

    return context.part(InterferenceWatch)


class UbxReader:
    def __init__(self, context: "Context") -> None:
        self._context = context
        self._sensors: Sensors | None = None
        self._parts: FixParts | None = None
        self._whole_fix_ms = -_WHOLE_FIX_LASTS_MS  # the time of week of the last NAV-PVT or NAV-PVAT
        self._attitude_ms = -1
        self._readers: dict[int, tuple[str, Callable[[memoryview], None]]] = {
            messages.RXM_RAWX: ("UBX RXM-RAWX", self._read_observations),
            messages.RXM_SFRBX: ("UBX RXM-SFRBX", self._read_subframe),
            messages.NAV_PVT: ("UBX NAV-PVT", self._read_pvt),
            messages.NAV_PVAT: ("UBX NAV-PVAT", self._read_pvat),
            messages.NAV_STATUS: ("UBX NAV-STATUS", self._read_status),
            messages.SEC_SIG: ("UBX SEC-SIG", lambda payload: self._watch(messages.SEC_SIG, payload)),
            messages.MON_RF: ("UBX MON-RF", lambda payload: self._watch(messages.MON_RF, payload)),
            messages.MON_HW: ("UBX MON-HW", lambda payload: self._watch(messages.MON_HW, payload)),
            messages.NAV_ATT: ("UBX NAV-ATT", self._read_attitude),
            messages.NAV_TIMEGPS: ("UBX NAV-TIMEGPS", self._read_time),
            messages.TIM_TP: ("UBX TIM-TP", self._read_pulse),
            messages.ESF_MEAS: ("UBX ESF-MEAS", lambda payload: self._get_sensors().read_measured(payload)),
            messages.ESF_RAW: ("UBX ESF-RAW", lambda payload: self._get_sensors().read_raw(payload)),
            messages.MON_VER: ("UBX MON-VER", self._read_version),
            messages.ACK_ACK: ("UBX ACK-ACK", lambda payload: self._read_answer(payload, True)),
            messages.ACK_NAK: ("UBX ACK-NAK", lambda payload: self._read_answer(payload, False)),
        }

    def read(self, frame: memoryview) -> None:
        message = frame[2] << 8 | frame[3]
        known = self._readers.get(message)
        name = known[0] if known else _FIX_PARTS.get(message) or _LEGACY.get(message)
        self._context.counts.add_frame(name or f"UBX {frame[2]:02X}-{frame[3]:02X}")
        if not name or len(frame) == 8:  # an empty one is the host's poll, which some logs keep
            return
        if IS_SINGLE and (frame[2] == _RAW_CLASS or message in _LEGACY):
            return
        payload = frame[6:-2]
        if known:
            known[1](payload)
        elif message in _LEGACY:
            self._context.part(_legacy).read(message, payload)
        else:
            self._read_fix_part(message, payload)

    def _read_observations(self, payload: memoryview) -> None:
        time_s = self._context.part(_observations).read(payload)
        if self._sensors and time_s is not None and self._context.own_fix_s is None:
            self._sensors.clock.mark(time_s)

    def _read_subframe(self, payload: memoryview) -> None:
        is_page = self._context.is_precise and payload[0] == _GALILEO and payload[2] == _E6B
        if is_page and not self._context.skip & CORRECTIONS:
            bits = bytearray(64)
            reverse_words(payload, 8, 16, bits)
            self._context.part(parts.has_pages).add(bits)
        elif not self._context.skip & SUBFRAMES:
            self._context.part(_subframes).read(payload)

    def _get_sensors(self) -> "Sensors":
        if self._sensors is None:
            from wayfix.wire.ubx.sensors import Sensors

            self._sensors = Sensors(self._context)
        return self._sensors

    def _read_pvt(self, payload: memoryview) -> None:
        tow_ms, year, month, day, hour, minute, second, valid = struct.unpack_from("<IHBBBBBB", payload)
        date_s = from_calendar(year, month, day, hour, minute, second) if valid & 3 == 3 else None
        self._read_fix(payload, 16, tow_ms, date_s, not payload[78] & 1)

    def _read_pvat(self, payload: memoryview) -> None:
        tow_ms, _, valid, year, month, day, hour, minute, second = struct.unpack_from("<IBBHBBBBB", payload)
        date_s = from_calendar(year, month, day, hour, minute, second) if valid & 3 == 3 else None
        self._read_fix(payload, 20, tow_ms, date_s, True)
        if payload[25] & _PVAT_ANGLES_VALID == _PVAT_ANGLES_VALID:
            self._add_attitude(tow_ms, payload, 72)

    def _read_fix(
        self, payload: memoryview, at: int, tow_ms: int, date_s: "float | None", has_place: bool
    ) -> None:
        """NAV-PVT and NAV-PVAT are alike from their nanoseconds, which are at `at`, to their velocity."""
        nanoseconds, kind, flags = struct.unpack_from("<iBB", payload, at)
        longitude, latitude, height_mm, sea_mm, across_mm, up_mm = struct.unpack_from(
            "<iiiiII", payload, at + 8
        )
        north_mmps, east_mmps, down_mmps = struct.unpack_from("<iii", payload, at + 32)
        speed_mmps, context = struct.unpack_from("<I", payload, 68)[0], self._context
        self._whole_fix_ms = tow_ms
        if self._parts:
            self._parts.discard()
        if kind == DEAD_RECKONING_ONLY:
            is_fix = has_place and context.admits_dead_reckoning()
        else:
            is_fix = has_place and flags & 1 and FIX_2D <= kind <= FIX_WITH_DEAD_RECKONING
        if not is_fix and date_s is None:
            return
        # Time of week needs no leap seconds, but is rounded to the millisecond: UTC's fraction has the rest.
        tow_s = seconds(tow_ms) / 1000 + ((nanoseconds + 500000) % 1000000 - 500000) / 1e9
        if date_s is None:
            time_s = context.clock.resolve(tow_s, WEEK_S)
            context.clock.advance(time_s)
        else:
            time_s = context.clock.unroll(nearest(tow_s, WEEK_S, date_s))
            context.clock.set(time_s)
        if self._sensors:
            self._sensors.clock.mark(time_s)
        if is_fix:
            is_3d = kind != FIX_2D
            fix = Fix(time_s, angle(latitude, PER_DEGREE), angle(longitude, PER_DEGREE), None)
            fix.accuracy_h_m = across_mm / 1000 / math.sqrt(2)  # hAcc is that of both axes together
            fix.velocity_north_mps, fix.velocity_east_mps = north_mmps / 1000, east_mmps / 1000
            fix.accuracy_mps = speed_mmps / 1000
            fix.status, fix.satellites = messages.fix_status(flags), payload[at + 7]
            if is_3d:
                fix.height_m, fix.geoid_height_m = height_mm / 1000, (height_mm - sea_mm) / 1000
                fix.accuracy_v_m, fix.velocity_down_mps = up_mm / 1000, down_mmps / 1000
            context.add_own_fix(fix)

    def _read_fix_part(self, message: int, payload: memoryview) -> None:
        has_version = message == messages.NAV_HPPOSLLH or message == messages.NAV_HPPOSECEF
        tow_ms, clock = struct.unpack_from("<I", payload, 4 if has_version else 0)[0], self._context.clock
        if abs(tow_ms - self._whole_fix_ms) < _WHOLE_FIX_LASTS_MS:
            return
        if self._parts is None:
            from wayfix.wire.ubx.fix_parts import FixParts

            self._parts = FixParts(self._context)
        if self._parts.add(message, tow_ms, payload) and self._sensors and clock.time_s is not None:
            self._sensors.clock.mark(clock.resolve(seconds(tow_ms) / 1000, WEEK_S))

    def _read_status(self, payload: memoryview) -> None:
        self._read_fix_part(messages.NAV_STATUS, payload)
        self._watch(messages.NAV_STATUS, payload)

    def _watch(self, message: int, payload: memoryview) -> None:
        self._context.part(_interference).read(message, payload)

    def _read_attitude(self, payload: memoryview) -> None:
        if all(0 < accuracy < _WORST_ANGLE_1E5_DEG for accuracy in struct.unpack_from("<III", payload, 20)):
            self._add_attitude(struct.unpack_from("<I", payload)[0], payload, 8)

    def _add_attitude(self, tow_ms: int, payload: memoryview, at: int) -> None:
        if tow_ms != self._attitude_ms:
            roll, pitch, heading = struct.unpack_from("<iii", payload, at)
            time_s, self._attitude_ms = self._context.clock.resolve(seconds(tow_ms) / 1000, WEEK_S), tow_ms
            self._context.records.append(Attitude(time_s, (roll / 1e5, pitch / 1e5, heading / 1e5)))

    def _read_time(self, payload: memoryview) -> None:
        tow_ms, _, week, leap_seconds, valid = struct.unpack_from("<IihbB", payload)
        if valid & 3 == 3:
            self._context.clock.set(self._context.clock.unroll(from_week(week, seconds(tow_ms) / 1000)))
        if valid & 4:
            self._context.add_leap_seconds(leap_seconds)

    def _read_pulse(self, payload: memoryview) -> None:
        tow_ms, fraction, error_ps, week, flags, reference = struct.unpack_from("<IIiHBB", payload)
        tow_s, system, clock = (tow_ms + fraction * 2.0**-32) / 1000, reference & 15, self._context.clock
        if not week or flags & 0x20:  # the pulse is running free
            return
        if flags & 1:
            time_s = clock.from_utc(from_week(week, tow_s))
        elif system == _PULSE_GPS:
            time_s = from_week(week, tow_s)
        elif system in (_PULSE_BEIDOU, _PULSE_GALILEO):
            time_s = clock.resolve(tow_s + (BEIDOU_BEHIND_GPS_S if system == _PULSE_BEIDOU else 0), WEEK_S)
        else:
            return
        self._context.records.append(TimePulse(time_s, None if flags & 0x10 else error_ps / 1e12))

    def _read_version(self, payload: memoryview) -> None:
        if len(payload) < 40:
            raise ValueError("MON-VER is too short")
        named = {}
        for start in range(40, len(payload), 30):
            parts = text(payload[start : start + 30]).replace("PROTVER ", "PROTVER=").split("=", 1)
            named[parts[0]] = parts[-1]
        firmware = named.get("FWVER") or text(payload[:30])
        self._context.records.append(
            ReceiverIdentity(
                named.get("MOD", ""), firmware, "", text(payload[30:40]), named.get("PROTVER", "")
            )
        )

    def _read_answer(self, payload: memoryview, accepted: bool) -> None:
        self._context.records.append(Acknowledgement(payload[0], payload[1], accepted))
