"""RTKLIB's solution file (RTKLIB 2.4.2 manual, appendix B.1), with velocity."""

from collections.abc import Iterable
from typing import TextIO

from wayfix.geodesy.timescales import to_week
from wayfix.records import Solution
from wayfix_sim.formats.exports.rows import signed_longitude_deg
from wayfix_sim.formats.source import Vector

_SINGLE = 5
_QUALITIES = {"fixed": 1, "float": 2, "differential": 4, "ppp": 6, "dead-reckoning": 7, "beacon": 7}
_HEADER = (
    "% program   : wayfix\n"
    "% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix,2:float,4:dgps,5:single,6:ppp,7:dr,ns=# of satellites)\n"
    "%  GPST             latitude(deg) longitude(deg)  height(m)   Q  ns"
    "   sdn(m)   sde(m)   sdu(m)  sdne(m)  sdeu(m)  sdun(m) age(s)  ratio"
    "  vn(m/s)  ve(m/s)  vu(m/s)     sdvn     sdve     sdvu    sdvne    sdveu    sdvun\n"
)


def _columns(values: Vector | None) -> str:
    """The format writes zeros for what is not known."""
    return " ".join(f"{value:8.4f}" for value in values or (0.0, 0.0, 0.0))


def write_pos(stream: TextIO, track: Iterable[Solution]) -> None:
    stream.write(_HEADER)
    no_covariances = _columns(None)
    for row in track:
        week, tow_s = to_week(round(row.time_s, 5))
        north_mps, east_mps, down_mps = row.velocity_ned_mps or (0.0, 0.0, 0.0)
        stream.write(
            f"{week:4d} {tow_s:12.5f} {row.latitude_deg:15.9f} {signed_longitude_deg(row):14.9f} "
            f"{row.height_m:10.4f} {_QUALITIES.get(row.status, _SINGLE):3d} {row.satellites:3d} "
            f"{_columns(row.position_sigma_ned_m)} {no_covariances}   0.00    0.0 "
            f"{_columns((north_mps, east_mps, 0.0 - down_mps))} {_columns(row.velocity_sigma_ned_mps)} "
            f"{no_covariances}\n"
        )
