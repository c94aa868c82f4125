"""The numbers of a RINEX navigation record, as an ephemeris (RINEX 3.05, tables A6 to A14)."""

from wayfix.geodesy.timescales import BEIDOU_BEHIND_GPS_S, DAY_S, WEEK_S, from_utc, nearest
from wayfix.records import GlonassEphemeris, KeplerEphemeris
from wayfix.wire.navigation.kepler import beidou_message

_GALILEO_INAV_SOURCES = 0x005
_GALILEO_FNAV_SOURCES = 0x102  # F/NAV itself, or the clock of E1 with E5a


def _message(system: str, values: list[float]) -> str:
    if system == "E":
        sources = int(values[20])
        return "FNAV" if sources & _GALILEO_FNAV_SOURCES and not sources & _GALILEO_INAV_SOURCES else "INAV"
    if system == "C":
        return beidou_message(values[15])
    return "LNAV"


def kepler_ephemeris(
    satellite: str, epoch_s: float, values: list[float], message: str = ""
) -> KeplerEphemeris:
    """Weeks come from the record's date: writers fill the week field modulo 1024, or with the wrong week."""
    if not 0 <= values[11] <= WEEK_S:
        raise ValueError("the reference time is not in a week")
    system = satellite[0]
    to_gps_s = BEIDOU_BEHIND_GPS_S if system == "C" else 0
    is_sent_known = 0 < abs(values[27]) < 2 * WEEK_S  # unknown is written as 0.9999e9, or left blank
    return KeplerEphemeris(
        satellite,
        message or _message(system, values),
        orbit_time_s=nearest(values[11], WEEK_S, epoch_s) + to_gps_s,
        clock_time_s=epoch_s + to_gps_s,
        clock_bias_s=values[0],
        clock_drift=values[1],
        clock_drift_rate=values[2],
        issue=int(values[3]),
        radius_sin_m=values[4],
        mean_motion_change_radps=values[5],
        mean_anomaly_rad=values[6],
        latitude_cos_rad=values[7],
        eccentricity=values[8],
        latitude_sin_rad=values[9],
        root_semi_major_axis=values[10],
        inclination_cos_rad=values[12],
        node_rad=values[13],
        inclination_sin_rad=values[14],
        inclination_rad=values[15],
        radius_cos_m=values[16],
        perigee_rad=values[17],
        node_rate_radps=values[18],
        inclination_rate_radps=values[19],
        accuracy_m=values[23],
        health=int(values[24]),
        group_delay_s=values[25],
        second_group_delay_s=values[26] if system in "EC" else 0.0,
        clock_issue=int(values[{"E": 3, "C": 28}.get(system, 26)]),
        sent_time_s=nearest(values[27], WEEK_S, epoch_s) + to_gps_s if is_sent_known else None,
    )


def cnav1_ephemeris(satellite: str, epoch_s: float, values: list[float]) -> KeplerEphemeris:
    """RINEX 4's CNV1 record has the orbit and clock where D1 has them, and the rest elsewhere."""
    accuracy_m = 2.0  # the interface document gives no metres for its accuracy indices
    tail = [accuracy_m, values[32], values[29], values[30], values[35], values[34]]
    ephemeris = kepler_ephemeris(satellite, epoch_s, values[:23] + tail, "CNV1")
    ephemeris.issue = int(values[38])
    ephemeris.semi_major_axis_rate_mps, ephemeris.mean_motion_rate_radps2 = values[3], values[20]
    return ephemeris


def glonass_ephemeris(satellite: str, epoch_utc_s: float, values: list[float]) -> GlonassEphemeris:
    position, velocity, lunisolar = (
        (values[first] * 1e3, values[first + 4] * 1e3, values[first + 8] * 1e3) for first in (3, 4, 5)
    )
    channel = int(values[10])
    return GlonassEphemeris(
        satellite,
        orbit_time_s=from_utc(epoch_utc_s),
        clock_bias_s=values[0],
        clock_drift=values[1],
        position_ecef_m=position,
        velocity_ecef_mps=velocity,
        lunisolar_ecef_mps2=lunisolar,
        channel=channel - 256 if channel > 127 else channel,  # some writers print the byte unsigned
        health=int(values[6]),
        age_days=int(values[14]),
        sent_time_s=from_utc(nearest(values[2], DAY_S, epoch_utc_s)),  # given within the day, or the week
    )
