"""Ephemerides made from precise products, for the satellites that have no broadcast one.

They give what PPP takes from the broadcast: a first position, Doppler, and the monitors' own fit. Each
touches the precise orbit in the middle of its piece, and is within about half a metre of it at the ends.
"""

import math

import numpy as np

from wayfix.arrays import Array
from wayfix.corrections import ProductPiece
from wayfix.geodesy.earth import EARTH_RATE_RADPS, LIGHT_SPEED_MPS, STEEPEST_GEO_RAD
from wayfix.geodesy.timescales import BEIDOU_BEHIND_GPS_S, WEEK_S
from wayfix.gnss.precise.antennas import USUAL_OFFSET_M
from wayfix.gnss.signals import L1_HZ, frequency_hz
from wayfix.records import GlonassEphemeris, KeplerEphemeris

MESSAGE = "SP3"  # no correction names it, and its group delays are not taken for the broadcast's

_GRAVITATION = {"G": 3.986005e14, "J": 3.986005e14, "E": 3.986004418e14, "C": 3.986004418e14}
_BEIDOU_EARTH_RATE_RADPS = 7.292115e-5
_GEO_TILT_RAD = math.radians(5)
_SPIN_RADPS = np.array([0.0, 0.0, EARTH_RATE_RADPS])
# Stated accuracies that cover a group delay which no bias file gives.
_ACCURACY_M, _UNKNOWN_DELAY_ACCURACY_M = 2.0, {"G": 9.0, "J": 6.0, "E": 6.0, "C": 24.0}


def stand_in(
    piece: ProductPiece, biases_m: dict[str, float], channel: int | None
) -> KeplerEphemeris | GlonassEphemeris | None:
    """`biases_m` are the satellite's code biases. None for a GLONASS satellite whose channel is not known."""
    system, time_s = piece.satellite[0], piece.time_s + piece.span_s / 2
    terms = np.array(piece.orbit_m).reshape(6, 3)
    position_m, velocity_mps, acceleration_mps2 = (
        np.polynomial.polynomial.polyval(0.5, np.polynomial.polynomial.polyder(terms, order))
        / piece.span_s**order
        for order in range(3)
    )
    drift_mps = (piece.clocks_m[-1] - piece.clocks_m[0]) / piece.span_s
    clock_m = float(np.mean(piece.clocks_m)) + USUAL_OFFSET_M[system]  # the antenna is that much nearer
    if system != "R":
        # From here on in the frame that is fixed in space, and is the Earth's at this instant.
        acceleration_mps2 += np.cross(_SPIN_RADPS, 2 * velocity_mps + np.cross(_SPIN_RADPS, position_m))
        velocity_mps += np.cross(_SPIN_RADPS, position_m)
        pull_m3ps2 = -float(acceleration_mps2 @ position_m * np.linalg.norm(position_m))
        delays_m = _group_delays_m(system, biases_m)
        first_m, second_m, shift_m = delays_m or (0.0, 0.0, 0.0)
        return KeplerEphemeris(
            piece.satellite,
            MESSAGE,
            orbit_time_s=time_s,
            clock_time_s=time_s,
            clock_bias_s=(clock_m - shift_m) / LIGHT_SPEED_MPS,
            clock_drift=drift_mps / LIGHT_SPEED_MPS,
            clock_drift_rate=0.0,
            group_delay_s=first_m / LIGHT_SPEED_MPS,
            second_group_delay_s=second_m / LIGHT_SPEED_MPS,
            accuracy_m=_ACCURACY_M if delays_m else _UNKNOWN_DELAY_ACCURACY_M[system],
            **_elements(system, time_s, position_m, velocity_mps, pull_m3ps2),  # type: ignore[arg-type]
        )
    if channel is None:
        return None
    clock_m -= 2 * float(position_m @ velocity_mps) / LIGHT_SPEED_MPS  # GLONASS's clock has relativity in it
    return GlonassEphemeris(
        piece.satellite,
        orbit_time_s=time_s,
        clock_bias_s=clock_m / LIGHT_SPEED_MPS,
        clock_drift=drift_mps / LIGHT_SPEED_MPS,
        position_ecef_m=tuple(position_m.tolist()),
        velocity_ecef_mps=tuple(velocity_mps.tolist()),
        lunisolar_ecef_mps2=(0.0, 0.0, 0.0),
        channel=channel,
    )


def _group_delays_m(system: str, biases_m: dict[str, float]) -> tuple[float, float, float] | None:
    """The two group delays, and the bias of the signals that the broadcast clock would refer to."""
    by_band = {signal[0]: bias_m for signal, bias_m in sorted(biases_m.items(), reverse=True)}
    if system == "C":  # B1I against B3I. A second delay like the first would mark the satellite as BDS-3
        return (by_band["2"] - by_band["6"], 0.0, by_band["6"]) if {"2", "6"} <= by_band.keys() else None
    band = next((band for band in ("5" if system == "E" else "25") if band in by_band), None)
    if band is None or "1" not in by_band:
        return None
    delay_m = (by_band[band] - by_band["1"]) / ((L1_HZ / (frequency_hz(system, band) or 0.0)) ** 2 - 1)
    return delay_m, delay_m * (system == "E"), by_band["1"] - delay_m


def _elements(
    system: str, time_s: float, position_m: Array, velocity_mps: Array, pull_m3ps2: float
) -> dict[str, float]:
    """Osculating elements, for the pull that the satellite feels there: it has the Earth's bulge in it."""
    momentum = np.cross(position_m, velocity_mps)
    if system == "C" and momentum[2] > math.cos(STEEPEST_GEO_RAD) * np.linalg.norm(momentum):
        cosine, sine = math.cos(_GEO_TILT_RAD), math.sin(_GEO_TILT_RAD)  # BDS-SIS-ICD-B1I, table 5-11
        tilt = np.array([[1.0, 0.0, 0.0], [0.0, cosine, sine], [0.0, -sine, cosine]])
        position_m, velocity_mps, momentum = tilt @ position_m, tilt @ velocity_mps, tilt @ momentum
    radius_m, normal = float(np.linalg.norm(position_m)), momentum / np.linalg.norm(momentum)
    axis_m = 1 / (2 / radius_m - float(velocity_mps @ velocity_mps) / pull_m3ps2)
    along, across = 1 - radius_m / axis_m, float(position_m @ velocity_mps) / math.sqrt(pull_m3ps2 * axis_m)
    eccentricity, anomaly_rad = math.hypot(along, across), math.atan2(across, along)
    true_anomaly_rad = math.atan2(
        math.sqrt(1 - eccentricity**2) * math.sin(anomaly_rad), math.cos(anomaly_rad) - eccentricity
    )
    node_rad = math.atan2(normal[0], -normal[1])
    to_node = np.array([math.cos(node_rad), math.sin(node_rad), 0.0])
    latitude_rad = math.atan2(position_m @ np.cross(normal, to_node), position_m @ to_node)
    of_week_s = (time_s - (BEIDOU_BEHIND_GPS_S if system == "C" else 0)) % WEEK_S
    rate_radps = _BEIDOU_EARTH_RATE_RADPS if system == "C" else EARTH_RATE_RADPS
    harmonics = ("latitude_{}_rad", "radius_{}_m", "inclination_{}_rad")
    return {name.format(part): 0.0 for name in harmonics for part in ("cos", "sin")} | {
        "root_semi_major_axis": math.sqrt(axis_m),
        "eccentricity": eccentricity,
        "mean_anomaly_rad": anomaly_rad - across,
        "mean_motion_change_radps": (math.sqrt(pull_m3ps2) - math.sqrt(_GRAVITATION[system])) / axis_m**1.5,
        "perigee_rad": latitude_rad - true_anomaly_rad,
        "node_rad": (node_rad + rate_radps * of_week_s) % math.tau,
        "node_rate_radps": 0.0,
        "inclination_rad": math.acos(normal[2]),
        "inclination_rate_radps": 0.0,
    }
