"""From broadcast integers, under their interface documents' symbols, to a KeplerEphemeris.

RTCM keeps the satellites' own scales, so this serves both. They are in IS-GPS-200 (tables 20-I and 20-III),
the Galileo OS SIS ICD (5.1) and BDS-SIS-ICD-B1I (5.2.4).
"""

import math

from wayfix.geodesy.earth import STEEPEST_GEO_RAD
from wayfix.geodesy.timescales import BEIDOU_BEHIND_GPS_S, WEEK_S, nearest
from wayfix.records import KeplerEphemeris
from wayfix.wire.bits import signed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.bits import Bytes

NO_ACCURACY_M = -1.0
TIME_UNIT_S = {"G": 16, "J": 16, "E": 60, "C": 8}

# The units of af0, af1, af2, the radius harmonics, the angle harmonics and the group delays.
_GPS_UNITS = (2.0**-31, 2.0**-43, 2.0**-55, 2.0**-5, 2.0**-29, 2.0**-31)
UNITS = {
    "G": _GPS_UNITS,
    "J": _GPS_UNITS,
    "E": (2.0**-34, 2.0**-46, 2.0**-59, 2.0**-5, 2.0**-29, 2.0**-32),
    "C": (2.0**-33, 2.0**-50, 2.0**-66, 2.0**-6, 2.0**-31, 1e-10),
}
ANGLE_RAD = math.pi * 2.0**-31
RATE_RADPS = math.pi * 2.0**-43
_URA_M = (2.0, 2.8, 4.0, 5.7, 8.0, 11.3)  # the nominal values; from index 6 on they are powers of two
_KLOBUCHAR_POWERS = (-30, -27, -24, -24, 11, 14, 16, 16)


def ura_m(index: int) -> float:
    return _URA_M[index] if index < 6 else float(1 << (index - 2)) if index < 15 else NO_ACCURACY_M


def sisa_m(index: int) -> float:
    """Galileo OS SIS ICD, 5.1.12: four ranges, each with twice or four times the step of the last."""
    if index > 125:
        return NO_ACCURACY_M
    if index >= 100:
        return (200 + 16 * (index - 100)) / 100
    if index >= 75:
        return (100 + 4 * (index - 75)) / 100
    return (index if index < 50 else 50 + 2 * (index - 50)) / 100


def _galileo_health(fields: "dict[str, int]") -> int:
    """As RINEX packs it: for each of E1-B, E5a and E5b, the data validity bit and then two of health."""
    health = 0
    for signal in ("e5b", "e5a", "e1"):
        health = health << 3 | fields.get(signal + "_hs", 0) << 1 | fields.get(signal + "_dvs", 0)
    return health


def beidou_message(inclination_rad: float) -> str:
    """Geostationary satellites send D2."""
    return "D2" if abs(inclination_rad) < STEEPEST_GEO_RAD else "D1"


def read_klobuchar(data: "Bytes", start: int) -> "tuple[float, ...]":
    """Four alphas and four betas, which GPS, QZSS and BeiDou pack alike."""
    return tuple(signed(data, start + 8 * index, 8) * 2.0 ** _KLOBUCHAR_POWERS[index] for index in range(8))


def make_ephemeris(
    satellite: str, message: str, fields: "dict[str, int]", near_s: float, sent_time_s: "float | None"
) -> KeplerEphemeris:
    """`near_s` is a GPS time within half a week of the reference times."""
    system = satellite[0]
    bias_unit, drift_unit, rate_unit, radius_unit, harmonic_unit, delay_unit = UNITS[system]
    behind_s = BEIDOU_BEHIND_GPS_S if system == "C" else 0
    orbit_s, clock_s = fields["toe"] * TIME_UNIT_S[system], fields["toc"] * TIME_UNIT_S[system]
    if orbit_s >= WEEK_S or clock_s >= WEEK_S:
        raise ValueError("reference time past the week's end")
    return KeplerEphemeris(
        satellite,
        message,
        orbit_time_s=nearest(orbit_s + behind_s, WEEK_S, near_s),
        clock_time_s=nearest(clock_s + behind_s, WEEK_S, near_s),
        clock_bias_s=fields["af0"] * bias_unit,
        clock_drift=fields["af1"] * drift_unit,
        clock_drift_rate=fields["af2"] * rate_unit,
        root_semi_major_axis=fields["sqrt_a"] * 2.0**-19,
        eccentricity=fields["e"] * 2.0**-33,
        mean_anomaly_rad=fields["m0"] * ANGLE_RAD,
        mean_motion_change_radps=fields["delta_n"] * RATE_RADPS,
        perigee_rad=fields["omega"] * ANGLE_RAD,
        node_rad=fields["omega0"] * ANGLE_RAD,
        node_rate_radps=fields["omega_dot"] * RATE_RADPS,
        inclination_rad=fields["i0"] * ANGLE_RAD,
        inclination_rate_radps=fields["idot"] * RATE_RADPS,
        latitude_cos_rad=fields["cuc"] * harmonic_unit,
        latitude_sin_rad=fields["cus"] * harmonic_unit,
        radius_cos_m=fields["crc"] * radius_unit,
        radius_sin_m=fields["crs"] * radius_unit,
        inclination_cos_rad=fields["cic"] * harmonic_unit,
        inclination_sin_rad=fields["cis"] * harmonic_unit,
        group_delay_s=fields["tgd"] * delay_unit,
        second_group_delay_s=fields.get("tgd2", 0) * delay_unit,
        health=_galileo_health(fields) if system == "E" else fields["health"],
        accuracy_m=sisa_m(fields["sisa"]) if system == "E" else ura_m(fields["ura"]),
        issue=fields["iode"],
        clock_issue=fields.get("iodc", fields["iode"]),
        sent_time_s=sent_time_s,
    )
