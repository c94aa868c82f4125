"""How far the weight of the ocean's tide moves the ground. IERS Conventions 2010, 7.1.2.

It has the eleven tides of a BLQ file with their 18.6-year modulation, and the five largest minor tides.
"""

import math

from wayfix.corrections import OceanLoading
from wayfix.geodesy.rotations import Vector
from wayfix.gnss.precise.sun_moon import centuries_of, sidereal_angle_rad

# M2, S2, N2, K2, K1, O1, P1, Q1, Mf, Mm and Ssa. Multiples of lunar time and of the mean longitudes of the
# Moon, the Sun and the Moon's perigee; quarter turns; then the modulation by the Moon's node N (Pugh, Tides,
# Surges and Mean Sea-Level, table 4.3): the amplitude times a + b cos N, and the phase plus c sin N degrees.
_TIDES = (
    (2, 0, 0, 0, 0, 1.0, -0.037, -2.1),
    (2, 2, -2, 0, 0, 1.0, 0.0, 0.0),
    (2, -1, 0, 1, 0, 1.0, -0.037, -2.1),
    (2, 2, 0, 0, 0, 1.024, 0.286, -17.7),
    (1, 1, 0, 0, 1, 1.006, 0.115, -8.9),
    (1, -1, 0, 0, -1, 1.009, 0.187, 10.8),
    (1, 1, -2, 0, -1, 1.0, 0.0, 0.0),
    (1, -2, 0, 1, -1, 1.009, 0.187, 10.8),
    (0, 2, 0, 0, 0, 1.043, 0.414, -23.7),
    (0, 1, 0, -1, 0, 1.0, -0.130, 0.0),
    (0, 0, 2, 0, 0, 1.0, 0.0, 0.0),
)
# 2N2, mu2, nu2, L2 and T2: the tide above whose response each shares, its size against that one in the
# potential (Cartwright and Edden 1973), and how its last three multiples and its phase in degrees differ.
_MINOR_TIDES = (
    (2, 0.132, -1, 0, 1, 0),
    (2, 0.160, -1, 2, -1, 0),
    (2, 0.190, 0, 2, -2, 0),
    (0, 0.028, 1, 0, -1, 180),
    (1, 0.058, 0, -1, 0, 283),
)


def loading_ned_m(loading: OceanLoading, time_s: float) -> Vector:
    centuries = centuries_of(time_s)
    moon = math.radians(218.31617 + 481267.88088 * centuries)
    sun = math.radians(280.46645 + 36000.76983 * centuries)
    perigee = math.radians(83.35324 + 4069.01373 * centuries)
    node = math.radians(125.04452 - 1934.13626 * centuries)
    lunar_time, waves = sidereal_angle_rad(time_s) + math.pi - moon, []
    for tide, (a, b, c, d, quarters, mean, swing, lead_deg) in enumerate(_TIDES):
        angle = a * lunar_time + b * moon + c * sun + d * perigee + quarters * math.pi / 2
        waves.append((tide, mean + swing * math.cos(node), angle + math.radians(lead_deg) * math.sin(node)))
    for tide, share, b, c, d, lead_deg in _MINOR_TIDES:
        _, size, angle = waves[tide]
        waves.append((tide, size * share, angle + b * moon + c * sun + d * perigee + math.radians(lead_deg)))
    shifts_m = [0.0, 0.0, 0.0]
    for tide, size, angle in waves:
        for axis in range(3):
            at = axis * len(_TIDES) + tide
            shifts_m[axis] += size * loading.amplitudes_m[at] * math.cos(angle - loading.lags_rad[at])
    up_m, west_m, south_m = shifts_m
    return -south_m, -west_m, -up_m
