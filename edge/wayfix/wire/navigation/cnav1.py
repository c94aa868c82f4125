"""BeiDou B-CNAV1, on B1C (BDS-SIS-ICD-B1C 1.0, 6.2 and 7). PPP-B2b corrects this ephemeris."""

import math

from wayfix.geodesy.timescales import BEIDOU_BEHIND_GPS_S, BEIDOU_FIRST_GPS_WEEK, WEEK_S, from_week, nearest
from wayfix.records import KeplerEphemeris
from wayfix.wire.bits import copy, read_fields, unsigned
from wayfix.wire.checksums import crc24q
from wayfix.wire.navigation import B1C_EPHEMERIS_BITS
from wayfix.wire.navigation.shelf import Shelf

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.bits import Bytes
    from wayfix.wire.context import Context

_REFERENCE_AXES_M = {1: 42162200.0, 2: 42162200.0, 3: 27906100.0}  # GEO, IGSO and MEO
_LAYOUT = (
    "week:u13 hour:u8 iodc:u10 iode:u8 "
    "toe:u11 orbit:u2 delta_a:s26 a_dot:s25 delta_n:s17 delta_n_dot:s23 m0:s33 e:u33 omega:s33 "
    "omega0:s33 i0:s33 omega_dot:s19 idot:s15 cis:s16 cic:s16 crs:s24 crc:s24 cus:s21 cuc:s21 "
    "toc:u11 af0:s25 af1:s22 af2:s11 tgd_b2a:s12 -:u12 tgd_b1c:s12"
)
_ANGLE_RAD = math.pi * 2.0**-32
_RATE_RADPS = math.pi * 2.0**-44
_HEALTH_BYTE = B1C_EPHEMERIS_BITS // 8
_HAS_EPHEMERIS, _HAS_HEALTH = 1, 2


def root_of_axis(orbit_type: int, difference_m: float) -> float:
    if orbit_type not in _REFERENCE_AXES_M:
        raise ValueError("no such orbit type")
    return math.sqrt(_REFERENCE_AXES_M[orbit_type] + difference_m)


def _make_ephemeris(satellite: str, fields: "dict[str, int]", health: int) -> KeplerEphemeris:
    near_s = from_week(fields["week"] + BEIDOU_FIRST_GPS_WEEK, fields["hour"] * 3600)
    return KeplerEphemeris(
        satellite,
        "CNV1",
        orbit_time_s=nearest(fields["toe"] * 300 + BEIDOU_BEHIND_GPS_S, WEEK_S, near_s),
        clock_time_s=nearest(fields["toc"] * 300 + BEIDOU_BEHIND_GPS_S, WEEK_S, near_s),
        clock_bias_s=fields["af0"] * 2.0**-34,
        clock_drift=fields["af1"] * 2.0**-50,
        clock_drift_rate=fields["af2"] * 2.0**-66,
        root_semi_major_axis=root_of_axis(fields["orbit"], fields["delta_a"] * 2.0**-9),
        semi_major_axis_rate_mps=fields["a_dot"] * 2.0**-21,
        eccentricity=fields["e"] * 2.0**-34,
        mean_anomaly_rad=fields["m0"] * _ANGLE_RAD,
        mean_motion_change_radps=fields["delta_n"] * _RATE_RADPS,
        mean_motion_rate_radps2=fields["delta_n_dot"] * math.pi * 2.0**-57,
        perigee_rad=fields["omega"] * _ANGLE_RAD,
        node_rad=fields["omega0"] * _ANGLE_RAD,
        node_rate_radps=fields["omega_dot"] * _RATE_RADPS,
        inclination_rad=fields["i0"] * _ANGLE_RAD,
        inclination_rate_radps=fields["idot"] * _RATE_RADPS,
        latitude_cos_rad=fields["cuc"] * 2.0**-30,
        latitude_sin_rad=fields["cus"] * 2.0**-30,
        radius_cos_m=fields["crc"] * 2.0**-8,
        radius_sin_m=fields["crs"] * 2.0**-8,
        inclination_cos_rad=fields["cic"] * 2.0**-30,
        inclination_sin_rad=fields["cis"] * 2.0**-30,
        group_delay_s=fields["tgd_b1c"] * 2.0**-34,
        second_group_delay_s=fields["tgd_b2a"] * 2.0**-34,
        health=health,
        issue=fields["iode"],
        clock_issue=fields["iodc"],
    )


class Cnav1:
    def __init__(self, context: "Context") -> None:
        self._context = context
        self._shelf = Shelf(_HEALTH_BYTE + 1)
        self._subframe = bytearray(_HEALTH_BYTE)

    def add(self, satellite: str, bits: "Bytes", start: int, count: int) -> None:
        """Subframe 2 or 3, told by their `count` of bits. The health is in every page of the third."""
        context, subframe = self._context, self._subframe
        context.counts.add_subframe("B-CNAV1")
        copy(bits, start, count, subframe, 0)
        if crc24q(memoryview(subframe)[: count // 8]):
            context.counts.bad_subframes += 1
            return
        pieces = self._shelf.get(satellite, context.clock.time_s)
        held = pieces.held, bytes(pieces.data)
        if count == B1C_EPHEMERIS_BITS:
            pieces.data[:_HEALTH_BYTE] = subframe
            pieces.held |= _HAS_EPHEMERIS
        elif unsigned(subframe, 0, 6):  # page 0 is invalid
            pieces.data[_HEALTH_BYTE] = unsigned(subframe, 6, 2)
            pieces.held |= _HAS_HEALTH
        if pieces.held != _HAS_EPHEMERIS | _HAS_HEALTH or held == (pieces.held, bytes(pieces.data)):
            return
        fields = read_fields(pieces.data, 0, _LAYOUT)
        if fields["iodc"] & 0xFF == fields["iode"]:  # otherwise orbit and clock are of different uploads
            ephemeris = _make_ephemeris(satellite, fields, pieces.data[_HEALTH_BYTE])
            ephemeris.sent_time_s = context.clock.time_s
            if pieces.is_news(ephemeris):
                context.records.append(ephemeris)
