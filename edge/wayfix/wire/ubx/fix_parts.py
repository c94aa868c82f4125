"""One Fix for each epoch of a receiver that sends position, velocity, status and date in separate messages.

As with NMEA, a fix goes out when every message that the receiver has been seen to send is in, or else when
the next epoch begins.
"""

import math
import struct

from wayfix.exact import IS_SINGLE, angle, seconds
from wayfix.geodesy.earth import ned_from_ecef, to_geodetic
from wayfix.geodesy.rotations import rotate
from wayfix.geodesy.timescales import WEEK_S, from_calendar, from_week, nearest
from wayfix.records import Fix
from wayfix.wire.context import BETTER_FIX_LASTS_S, SAME_FIX_S
from wayfix.wire.ubx import messages
from wayfix.wire.ubx.messages import DEAD_RECKONING_ONLY, FIX_2D, FIX_3D, FIX_WITH_DEAD_RECKONING, PER_DEGREE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.context import Context

    Parts = dict[int, bytes]

_PAYLOAD_BYTES = {
    messages.NAV_POSECEF: 20,
    messages.NAV_POSLLH: 28,
    messages.NAV_STATUS: 16,
    messages.NAV_SOL: 52,
    messages.NAV_VELECEF: 20,
    messages.NAV_VELNED: 36,
    messages.NAV_HPPOSECEF: 28,
    messages.NAV_HPPOSLLH: 36,
    messages.NAV_TIMEUTC: 20,
}
_WORST_M = 100.0  # positions are sent without a fix too. This is u-blox's own limit for calling one valid
_NMEA_SILENT_EPOCHS = 3


def _geodetic_fix(parts: "Parts") -> "Fix | None":
    precise = parts.get(messages.NAV_HPPOSLLH)
    if precise and not precise[3] & 1:
        longitude, latitude, height_mm, _, east, north, up, _, across, vertical = struct.unpack_from(
            "<iiiibbbbII", precise, 8
        )
        place = angle(latitude, PER_DEGREE, north / 100), angle(longitude, PER_DEGREE, east / 100)
        fix = Fix(0.0, place[0], place[1], (height_mm + up / 10) / 1000)
        across_m, fix.accuracy_v_m = across / 1e4, vertical / 1e4
    elif messages.NAV_POSLLH in parts:
        longitude, latitude, height_mm, _, across, vertical = struct.unpack_from(
            "<iiiiII", parts[messages.NAV_POSLLH], 4
        )
        fix = Fix(0.0, angle(latitude, PER_DEGREE), angle(longitude, PER_DEGREE), height_mm / 1000)
        across_m, fix.accuracy_v_m = across / 1000, vertical / 1000
    else:
        return None
    fix.accuracy_h_m = across_m / math.sqrt(2)
    return fix if latitude or longitude else None


def _ecef_fix(parts: "Parts") -> "Fix | None":
    precise = parts.get(messages.NAV_HPPOSECEF)
    if precise and not precise[23] & 1:
        x, y, z, fine_x, fine_y, fine_z, _, accuracy = struct.unpack_from("<iiibbbBI", precise, 8)
        x, y, z, accuracy_cm = x + fine_x / 100, y + fine_y / 100, z + fine_z / 100, accuracy / 100
    elif messages.NAV_POSECEF in parts:
        x, y, z, accuracy_cm = struct.unpack_from("<iiiI", parts[messages.NAV_POSECEF], 4)
    elif messages.NAV_SOL in parts:
        x, y, z, accuracy_cm = struct.unpack_from("<iiiI", parts[messages.NAV_SOL], 12)
    else:
        return None
    if not (y or z):  # without a fix it is the Earth's centre, or latitude and longitude zero
        return None
    latitude_rad, longitude_rad, height_m = to_geodetic((x / 100, y / 100, z / 100))
    # The accuracy is of all three axes together. The height's is taken as twice that of a level axis.
    level_m = accuracy_cm / 100 / math.sqrt(6)
    return Fix(0.0, math.degrees(latitude_rad), math.degrees(longitude_rad), height_m, level_m, 2 * level_m)


def _add_velocity(fix: Fix, parts: "Parts") -> None:
    if messages.NAV_VELNED in parts:
        north, east, down, _, _, _, accuracy = struct.unpack_from("<iiiIIiI", parts[messages.NAV_VELNED], 4)
    elif messages.NAV_VELECEF in parts or messages.NAV_SOL in parts:
        x, y, z, accuracy = struct.unpack_from(
            "<iiiI", parts.get(messages.NAV_VELECEF) or parts[messages.NAV_SOL][24:], 4
        )
        north, east, down = rotate(
            ned_from_ecef(math.radians(fix.latitude_deg), math.radians(fix.longitude_deg)), (x, y, z)
        )
    else:
        return
    fix.velocity_north_mps, fix.velocity_east_mps, fix.velocity_down_mps = north / 100, east / 100, down / 100
    fix.accuracy_mps = accuracy / 100


def _fix_type(fix: Fix, parts: "Parts") -> int:
    """As NAV-PVT has it, and 0 for a fix that is not valid."""
    if messages.NAV_SOL in parts:
        kind, flags = struct.unpack_from("<BB", parts[messages.NAV_SOL], 10)
    elif messages.NAV_STATUS in parts:
        kind, flags = struct.unpack_from("<BB", parts[messages.NAV_STATUS], 4)
    else:
        kind, flags = FIX_3D, (fix.accuracy_h_m or 0.0) * math.sqrt(2) <= _WORST_M
    return kind if flags & 1 or kind == DEAD_RECKONING_ONLY else 0


class FixParts:
    def __init__(self, context: "Context") -> None:
        self._context = context
        self._tow_ms = -1
        self._parts: Parts = {}
        self._is_over = False
        self._expected: set[int] = set()
        self._nmea_velocities = 0
        self._nmea_silent_epochs = _NMEA_SILENT_EPOCHS
        context.on_finish.append(self._flush)

    def add(self, message: int, tow_ms: int, payload: memoryview) -> bool:
        """Whether the message begins an epoch."""
        if len(payload) < _PAYLOAD_BYTES[message] or tow_ms > 1000 * WEEK_S:
            raise ValueError("too short, or past the week's end")
        is_new = tow_ms != self._tow_ms
        if is_new:
            self._flush()
            self._expected.update(self._parts)
            self._tow_ms, self._parts, self._is_over = tow_ms, {}, False
        self._parts[message] = bytes(payload)
        self._read_date(message, payload)
        if self._expected and self._expected.issubset(self._parts) and self._context.clock.time_s is not None:
            self._flush()
        return is_new

    def discard(self) -> None:
        """A message with a whole fix has come."""
        self._is_over = True

    def _read_date(self, message: int, payload: memoryview) -> None:
        clock, tow_s = self._context.clock, seconds(self._tow_ms) / 1000
        if message == messages.NAV_SOL and payload[11] & 12 == 12:
            clock.set(clock.unroll(from_week(struct.unpack_from("<h", payload, 8)[0], tow_s)))
        elif message == messages.NAV_TIMEUTC and payload[19] & 3 == 3:
            date_s = from_calendar(*struct.unpack_from("<HBBBBB", payload, 12))
            clock.set(clock.unroll(nearest(tow_s, WEEK_S, date_s)))

    def _flush(self) -> None:
        if self._is_over:
            return
        context, parts, self._is_over = self._context, self._parts, True
        is_ecef_finer = messages.NAV_HPPOSECEF in parts and messages.NAV_HPPOSLLH not in parts
        fix = (None if is_ecef_finer and not IS_SINGLE else _geodetic_fix(parts)) or _ecef_fix(parts)
        kind = _fix_type(fix, parts) if fix else 0
        if fix is None or not DEAD_RECKONING_ONLY <= kind <= FIX_WITH_DEAD_RECKONING:
            return
        if context.clock.time_s is None:
            context.counts.undated += 1
            return
        fix.time_s = context.clock.resolve(seconds(self._tow_ms) / 1000, WEEK_S)
        context.clock.advance(fix.time_s)
        _add_velocity(fix, parts)
        if messages.NAV_SOL in parts:
            solution = parts[messages.NAV_SOL]
            fix.status, fix.satellites = messages.fix_status(solution[11] & 2), solution[47]
        if kind == FIX_2D:
            fix.height_m = fix.accuracy_v_m = fix.velocity_down_mps = None
        if not self._yields_to_nmea(fix) and (kind != DEAD_RECKONING_ONLY or context.admits_dead_reckoning()):
            context.add_own_fix(fix)

    def _yields_to_nmea(self, fix: Fix) -> bool:
        """Where NMEA has given this epoch already, or has the velocity that these messages lack."""
        frames, given_s = self._context.counts.frames, self._context.fix_s
        count = frames.get("NMEA RMC", 0) + frames.get("NMEA VTG", 0)
        self._nmea_silent_epochs = 0 if count != self._nmea_velocities else self._nmea_silent_epochs + 1
        self._nmea_velocities = count
        if fix.velocity_north_mps is None and self._nmea_silent_epochs < _NMEA_SILENT_EPOCHS:
            return True
        return given_s is not None and SAME_FIX_S < given_s - fix.time_s < BETTER_FIX_LASTS_S
