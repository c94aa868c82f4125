"""Ephemerides: 1019 GPS, 1020 GLONASS, 1042 BeiDou, 1044 QZSS, 1045 and 1046 Galileo."""

from wayfix.geodesy import timescales
from wayfix.geodesy.timescales import DAY_S, WEEK_S, from_calendar, from_week, nearest
from wayfix.wire.bits import read_fields
from wayfix.wire.clock import TEN_BIT_WEEKS_S
from wayfix.wire.context import satellite_name
from wayfix.wire.navigation import kepler
from wayfix.wire.navigation.shelf import Shelf

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.records import GlonassEphemeris, KeplerEphemeris
    from wayfix.wire.context import Context

_ORBIT = (
    " crs:s16 delta_n:s16 m0:s32 cuc:s16 e:u32 cus:s16 sqrt_a:u32 toe:u{} cic:s16 omega0:s32 cis:s16 i0:s32 "
    "crc:s16 omega:s32 omega_dot:s24 "
)
_GALILEO = "prn:u6 week:u12 iode:u10 sisa:u8 idot:s14 toc:u14 af2:s6 af1:s21 af0:s31" + _ORBIT.format(14)
KEPLER = {  # system, navigation message and layout
    1019: (
        "G",
        "LNAV",
        "prn:u6 week:u10 ura:u4 -:u2 idot:s14 iode:u8 toc:u16 af2:s8 af1:s16 af0:s22 iodc:u10"
        + _ORBIT.format(16)
        + "tgd:s8 health:u6",
    ),
    1042: (
        "C",
        "D1",
        "prn:u6 week:u13 ura:u4 idot:s14 iode:u5 toc:u17 af2:s11 af1:s22 af0:s24 iodc:u5 "
        "crs:s18 delta_n:s16 m0:s32 cuc:s18 e:u32 cus:s18 sqrt_a:u32 toe:u17 cic:s18 omega0:s32 cis:s18 "
        "i0:s32 crc:s18 omega:s32 omega_dot:s24 tgd:s10 tgd2:s10 health:u1",
    ),
    1044: (
        "J",
        "LNAV",
        "prn:u4 toc:u16 af2:s8 af1:s16 af0:s22 iode:u8"
        + _ORBIT.format(16)
        + "idot:s14 -:u2 week:u10 ura:u4 health:u6 tgd:s8 iodc:u10",
    ),
    1045: ("E", "FNAV", _GALILEO + "tgd:s10 e5a_hs:u2 e5a_dvs:u1"),
    1046: ("E", "INAV", _GALILEO + "tgd:s10 tgd2:s10 e5b_hs:u2 e5b_dvs:u1 e1_hs:u2 e1_dvs:u1"),
}
_GLONASS = (
    "slot:u6 channel:u5 -:u4 hour:u5 minute:u6 half_minute:u1 bn:u1 -:u1 tb:u7 "
    "vx:m24 x:m27 ax:m5 vy:m24 y:m27 ay:m5 vz:m24 z:m27 az:m5 -:u1 gamma:m11 -:u2 ln:u1 tau:m22 -:u5 en:u5 "
    "-:u5 nt:u11 modern:u2 has_n4:u1 -:u43 n4:u5"
)
FIRST_WEEKS = {"E": timescales.GALILEO_FIRST_GPS_WEEK, "C": timescales.BEIDOU_FIRST_GPS_WEEK}
_FOUR_YEARS_S = 1461 * DAY_S
_WEEK_EDGE_S = 4 * 3600


class Ephemerides:
    def __init__(self, context: "Context") -> None:
        self._context = context
        self._shelf = Shelf(0)

    def read(self, number: int, payload: memoryview) -> None:
        context = self._context
        ephemeris = self._read_glonass(payload) if number == 1020 else self._read_kepler(number, payload)
        name = ephemeris.satellite + "F" if number == 1045 else ephemeris.satellite
        # The clock of a stream without observations jumps about with the ephemerides' dates.
        now_s = context.clock.time_s if context.clock.is_running else None
        if self._shelf.get(name, now_s).is_news(ephemeris):
            context.records.append(ephemeris)

    def _read_kepler(self, number: int, payload: memoryview) -> "KeplerEphemeris":
        system, message, layout = KEPLER[number]
        fields, clock = read_fields(payload, 12, layout), self._context.clock
        if not fields["prn"] or not fields["sqrt_a"]:
            raise ValueError("an empty ephemeris")
        toe_s = fields["toe"] * kepler.TIME_UNIT_S[system]
        near_s = from_week(fields["week"] + FIRST_WEEKS.get(system, 0), toe_s)
        if system not in FIRST_WEEKS:
            near_s = clock.resolve(near_s, TEN_BIT_WEEKS_S)
        if clock.time_s is not None and not _WEEK_EDGE_S < toe_s < WEEK_S - _WEEK_EDGE_S:
            # Senders differ on whether the week is that of sending or that of the reference time.
            current_s = clock.resolve(toe_s, WEEK_S)
            if abs(current_s - clock.time_s) <= _WEEK_EDGE_S and abs(current_s - near_s) <= WEEK_S:
                near_s = current_s
        ephemeris = kepler.make_ephemeris(
            satellite_name(system, fields["prn"]), message, fields, near_s, None
        )
        if system == "C":
            ephemeris.message = kepler.beidou_message(ephemeris.inclination_rad)
        clock.vote(near_s)
        return ephemeris

    def _read_glonass(self, payload: memoryview) -> "GlonassEphemeris":
        from wayfix.wire.navigation import glonass

        fields, clock = read_fields(payload, 12, _GLONASS), self._context.clock
        if not fields["slot"]:
            raise ValueError("an empty ephemeris")
        satellite, channel = satellite_name("R", fields["slot"]), fields["channel"] - 7
        self._context.glonass_channels[satellite] = channel
        of_day_s = glonass.frame_of_day_s(fields)
        if not fields["modern"]:  # the first satellites had neither this flag nor a date
            fields["ln"] = 0
        if not fields["nt"]:
            return glonass.make_ephemeris(satellite, channel, fields, clock.resolve_moscow(of_day_s))
        # NT is the day within four years that start with a leap year, and N4 counts those from 1996.
        partial_s = from_calendar(1996, 1, 1) + (fields["nt"] - 1) * DAY_S + of_day_s
        if fields["has_n4"] and fields["n4"] and clock.time_s is None:
            clock.vote(nearest(partial_s, _FOUR_YEARS_S, from_calendar(1994 + 4 * fields["n4"], 1, 1)))
        return glonass.make_ephemeris(
            satellite, channel, fields, clock.resolve_moscow(partial_s, _FOUR_YEARS_S)
        )
