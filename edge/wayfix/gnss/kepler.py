"""Keplerian broadcast orbits and clocks, for many satellites at once. IS-GPS-200, table 20-IV."""

import math
from array import array

from wayfix.arrays import Array, largest, np
from wayfix.geodesy.earth import LIGHT_SPEED_MPS, STEEPEST_GEO_RAD
from wayfix.geodesy.timescales import BEIDOU_BEHIND_GPS_S, WEEK_S
from wayfix.records import KeplerEphemeris

# Gravitational constant in m^3/s^2 and Earth rate in rad/s, as each system's interface document fixes them.
_CONSTANTS = {
    "G": (3.986005e14, 7.2921151467e-5),
    "J": (3.986005e14, 7.2921151467e-5),
    "E": (3.986004418e14, 7.2921151467e-5),
    "C": (3.986004418e14, 7.292115e-5),
}
_GEO_TILT_RAD = math.radians(-5)  # BDS-SIS-ICD-B1I, table 5-11
_NEWTON_STEPS, _GEO_RATE, _AXIS_RATE, _MOTION_RATE = 22, 23, 24, 25  # indices in `pack`
PACKED_TERMS = 26


def is_beidou_geo(ephemeris: KeplerEphemeris) -> bool:
    """Told by the orbit, since PRNs are handed on."""
    return ephemeris.satellite[0] == "C" and abs(ephemeris.inclination_rad) < STEEPEST_GEO_RAD


def pack(ephemeris: KeplerEphemeris) -> "array[float]":
    """The terms that `KeplerSet` needs, without an object for each float."""
    system = ephemeris.satellite[0]
    gravitation, earth_rate_radps = _CONSTANTS[system]
    root = ephemeris.root_semi_major_axis
    of_week_s = (ephemeris.orbit_time_s - (BEIDOU_BEHIND_GPS_S if system == "C" else 0)) % WEEK_S
    is_tilted = is_beidou_geo(ephemeris) and ephemeris.message != "CNV1"  # that has one form for all orbits
    geo_rate_radps = earth_rate_radps if is_tilted else 0.0
    return array(
        "d",
        (
            ephemeris.orbit_time_s,
            ephemeris.orbit_time_s - ephemeris.clock_time_s,
            ephemeris.clock_bias_s * LIGHT_SPEED_MPS,
            ephemeris.clock_drift * LIGHT_SPEED_MPS,
            ephemeris.clock_drift_rate * LIGHT_SPEED_MPS,
            -2 * math.sqrt(gravitation) / LIGHT_SPEED_MPS * ephemeris.eccentricity * root,  # relativity
            ephemeris.mean_anomaly_rad,
            math.sqrt(gravitation) / root**3 + ephemeris.mean_motion_change_radps,
            ephemeris.eccentricity,
            root * root,
            math.sqrt(1 - ephemeris.eccentricity**2),
            ephemeris.perigee_rad,
            ephemeris.latitude_cos_rad,
            ephemeris.latitude_sin_rad,
            ephemeris.radius_cos_m,
            ephemeris.radius_sin_m,
            ephemeris.inclination_rad,
            ephemeris.inclination_rate_radps,
            ephemeris.inclination_cos_rad,
            ephemeris.inclination_sin_rad,
            ephemeris.node_rad - earth_rate_radps * of_week_s,
            ephemeris.node_rate_radps - earth_rate_radps + geo_rate_radps,
            4.0 if ephemeris.eccentricity > 0.03 else 2.0,  # Newton steps that reach a micrometre
            geo_rate_radps,
            ephemeris.semi_major_axis_rate_mps,
            ephemeris.mean_motion_rate_radps2,
        ),
    )


class KeplerSet:
    """Several packed orbits side by side."""

    def __init__(self, packed: "list[array[float]]") -> None:
        joined = array("d")
        for terms in packed:
            joined.extend(terms)
        table = np.frombuffer(joined).reshape((len(packed), len(packed[0]))).T.copy()
        self._terms = [table[row] for row in range(len(packed[0]))]
        self._newton_steps = int(largest(self._terms[_NEWTON_STEPS]))
        self._geo = [(column, terms[_GEO_RATE]) for column, terms in enumerate(packed) if terms[_GEO_RATE]]
        self._has_rates = any(terms[_AXIS_RATE] or terms[_MOTION_RATE] for terms in packed)

    def evaluate(self, time_s: float, before_s: Array, out: Array) -> None:
        """Fill the rows of `out` with ECEF position, velocity, clock (m) and drift at `time_s - before_s`."""
        orbit_time_s, clock_lead_s, bias_m, drift_mps, drift_rate_mps2, relativity_m = self._terms[:6]
        mean_at_epoch, mean_motion, eccentricity = self._terms[6:9]
        since_s = (time_s - orbit_time_s) - before_s
        mean_anomaly = mean_at_epoch + mean_motion * since_s
        if self._has_rates:  # BDS-SIS-ICD-B1C, table 7-9
            gain_radps = self._terms[_MOTION_RATE] * since_s
            mean_anomaly += 0.5 * gain_radps * since_s
            mean_motion = mean_motion + gain_radps
        anomaly = mean_anomaly + eccentricity * np.sin(mean_anomaly)
        for _ in range(self._newton_steps):
            anomaly -= (anomaly - eccentricity * np.sin(anomaly) - mean_anomaly) / (
                1 - eccentricity * np.cos(anomaly)
            )
        sine, cosine = np.sin(anomaly), np.cos(anomaly)
        closeness = 1 - eccentricity * cosine
        anomaly_rate = mean_motion / closeness
        self._fill_motion(since_s, sine, cosine, closeness, anomaly_rate, out)
        since_clock_s = since_s + clock_lead_s
        ramp_mps = drift_rate_mps2 * since_clock_s
        out[6] = bias_m + (drift_mps + ramp_mps) * since_clock_s + relativity_m * sine
        out[7] = drift_mps + 2 * ramp_mps + relativity_m * cosine * anomaly_rate
        for column, rate_radps in self._geo:
            _turn_geo(out, column, rate_radps, float(since_s[column]))

    def _fill_motion(
        self, since_s: Array, sine: Array, cosine: Array, closeness: Array, anomaly_rate: Array, out: Array
    ) -> None:
        eccentricity, axis_m, flatness, perigee, latitude_cos, latitude_sin = self._terms[8:14]
        radius_cos, radius_sin, inclination_at_epoch, inclination_drift, inclination_cos, inclination_sin = (
            self._terms[14:20]
        )
        node_at_epoch, node_rate = self._terms[20:22]
        if self._has_rates:
            axis_m = axis_m + self._terms[_AXIS_RATE] * since_s

        latitude = np.arctan2(flatness * sine, cosine - eccentricity) + perigee
        latitude_rate = flatness * anomaly_rate / closeness
        sin_twice, cos_twice = np.sin(2 * latitude), np.cos(2 * latitude)
        twice_rate = 2 * latitude_rate
        latitude += latitude_sin * sin_twice + latitude_cos * cos_twice
        latitude_rate += twice_rate * (latitude_sin * cos_twice - latitude_cos * sin_twice)
        radius_m = axis_m * closeness + radius_sin * sin_twice + radius_cos * cos_twice
        radius_rate = axis_m * eccentricity * sine * anomaly_rate
        radius_rate += twice_rate * (radius_sin * cos_twice - radius_cos * sin_twice)
        if self._has_rates:
            radius_rate += self._terms[_AXIS_RATE] * closeness
        inclination = (
            inclination_at_epoch
            + inclination_drift * since_s
            + inclination_sin * sin_twice
            + inclination_cos * cos_twice
        )
        inclination_rate = inclination_drift + twice_rate * (
            inclination_sin * cos_twice - inclination_cos * sin_twice
        )

        sin_latitude, cos_latitude = np.sin(latitude), np.cos(latitude)
        to_node_m, from_node_m = radius_m * cos_latitude, radius_m * sin_latitude
        to_node_rate = radius_rate * cos_latitude - from_node_m * latitude_rate
        from_node_rate = radius_rate * sin_latitude + to_node_m * latitude_rate
        sin_inclination, cos_inclination = np.sin(inclination), np.cos(inclination)
        level_m, z_m = from_node_m * cos_inclination, from_node_m * sin_inclination
        level_rate = from_node_rate * cos_inclination - z_m * inclination_rate
        node = node_at_epoch + node_rate * since_s
        sin_node, cos_node = np.sin(node), np.cos(node)
        x_m = to_node_m * cos_node - level_m * sin_node
        y_m = to_node_m * sin_node + level_m * cos_node
        out[0], out[1], out[2] = x_m, y_m, z_m
        out[3] = to_node_rate * cos_node - level_rate * sin_node - y_m * node_rate
        out[4] = to_node_rate * sin_node + level_rate * cos_node + x_m * node_rate
        out[5] = from_node_rate * sin_inclination + level_m * inclination_rate


def _turn_geo(out: Array, column: int, rate_radps: float, since_s: float) -> None:
    """BeiDou's GEO elements refer to a tilted frame that does not turn with the Earth."""
    sin_tilt, cos_tilt = math.sin(_GEO_TILT_RAD), math.cos(_GEO_TILT_RAD)
    sin_turn, cos_turn = math.sin(rate_radps * since_s), math.cos(rate_radps * since_s)
    state = out[:, column].tolist()
    for row in (0, 3):
        x, y, z = state[row : row + 3]
        y, z = cos_tilt * y + sin_tilt * z, cos_tilt * z - sin_tilt * y
        state[row : row + 3] = (cos_turn * x + sin_turn * y, cos_turn * y - sin_turn * x, z)
    state[3] += rate_radps * state[1]
    state[4] -= rate_radps * state[0]
    out[:, column] = np.array(state)
