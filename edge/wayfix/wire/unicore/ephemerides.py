"""The ephemerides that the receiver decoded, in SI units and radians. Weeks come from the frame's time."""

import math
import struct

from wayfix.geodesy.timescales import BEIDOU_BEHIND_GPS_S, WEEK_S, from_week
from wayfix.records import GlonassEphemeris, KeplerEphemeris
from wayfix.wire.context import satellite_name
from wayfix.wire.navigation.kepler import beidou_message, sisa_m
from wayfix.wire.navigation.shelf import Shelf

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.context import Context

_ELEMENTS = (  # in the order that all the logs share
    "mean_anomaly_rad eccentricity perigee_rad latitude_cos_rad latitude_sin_rad radius_cos_m radius_sin_m "
    "inclination_cos_rad inclination_sin_rad inclination_rad inclination_rate_radps node_rad node_rate_radps"
)
_SYSTEMS = {"GPSEPH": "G", "QZSSEPH": "J", "BDSEPH": "C"}
_PRN_BEFORE = {"R": 37, "J": 192}
_FROM_B1C = 0  # B2a's and B2b's ephemerides come in the same log
_FIRST_BAD_GLONASS_HEALTH = 4


def _doubles(payload: memoryview, at: int, count: int) -> "tuple[float, ...]":
    values = struct.unpack_from(f"<{count}d", payload, at)
    if not sum(map(abs, values)) < 1e12:
        raise ValueError("not a number")
    return values


def _satellite(system: str, prn: int) -> str:
    before = _PRN_BEFORE.get(system, 0)
    number = prn - before if prn > before else prn
    if not 1 <= number <= 63:
        raise ValueError("no satellite")
    return satellite_name(system, number)


class Ephemerides:
    def __init__(self, context: "Context") -> None:
        self._context = context
        self._shelf = Shelf(0)

    def read(self, name: str, payload: memoryview) -> None:
        if name == "GLOEPH":
            self._read_glonass(payload)
        elif name == "GALEPH":
            self._read_galileo(payload)
        elif name == "BD3EPH":
            self._read_cnav1(payload)
        else:
            self._read_legacy(_SYSTEMS[name], payload)

    def _give(self, ephemeris: "KeplerEphemeris | GlonassEphemeris", message: str) -> None:
        if self._shelf.get(ephemeris.satellite + message, self._context.clock.time_s).is_news(ephemeris):
            self._context.records.append(ephemeris)

    def _make(
        self,
        satellite: str,
        message: str,
        times_s: "tuple[float, float]",
        clock: "tuple[float, ...]",
        orbit: "tuple[float, ...]",
    ) -> KeplerEphemeris:
        """`times_s` are toe and toc. `orbit` is the axis's root, the mean motion's change, and the rest."""
        stream, behind_s = self._context.clock, BEIDOU_BEHIND_GPS_S if satellite[0] == "C" else 0
        return KeplerEphemeris(
            satellite,
            message,
            orbit_time_s=stream.resolve(times_s[0] + behind_s, WEEK_S),
            clock_time_s=stream.resolve(times_s[1] + behind_s, WEEK_S),
            clock_bias_s=clock[0],
            clock_drift=clock[1],
            clock_drift_rate=clock[2],
            root_semi_major_axis=orbit[0],
            mean_motion_change_radps=orbit[1],
            sent_time_s=stream.time_s,
            **{name: orbit[2 + index] for index, name in enumerate(_ELEMENTS.split())},  # type: ignore[arg-type]
        )

    def _read_legacy(self, system: str, payload: memoryview) -> None:
        prn, _, health, issue = struct.unpack_from("<IdII", payload)
        orbit, clock_at = _doubles(payload, 32, 16), 188 if system == "C" else 180
        toc_s, delay_s, second_delay_s = _doubles(payload, 164, 3)
        ephemeris = self._make(
            _satellite(system, prn),
            "LNAV",
            (orbit[0], toc_s),
            _doubles(payload, clock_at, 3),
            (math.sqrt(orbit[1]),) + orbit[2:],
        )
        if system == "C":
            ephemeris.message = beidou_message(ephemeris.inclination_rad)
            ephemeris.second_group_delay_s = second_delay_s
        ephemeris.group_delay_s, ephemeris.health, ephemeris.issue = delay_s, health & 0x3F, issue
        ephemeris.clock_issue = struct.unpack_from("<I", payload, 160)[0]
        ephemeris.accuracy_m = math.sqrt(_doubles(payload, clock_at + 36, 1)[0])  # it is a variance
        self._give(ephemeris, "")

    def _read_galileo(self, payload: memoryview) -> None:
        prn, has_fnav, has_inav = struct.unpack_from("<III", payload)
        issue, toe_s = struct.unpack_from("<II", payload, 20)
        orbit, delays_s = _doubles(payload, 28, 15), _doubles(payload, 204, 2)
        # The signals that each message reports on, as RINEX orders them: E1-B, E5a and E5b.
        for message, is_held, at, signals in (("INAV", has_inav, 176, (0, 2)), ("FNAV", has_fnav, 148, (1,))):
            if is_held:
                times_s = toe_s, struct.unpack_from("<I", payload, at)[0]
                ephemeris = self._make(
                    _satellite("E", prn), message, times_s, _doubles(payload, at + 4, 3), orbit
                )
                for index in signals:
                    ephemeris.health |= (
                        (payload[12 + index] & 3) << 1 | payload[15 + index] & 1
                    ) << 3 * index
                ephemeris.issue = ephemeris.clock_issue = issue
                ephemeris.accuracy_m, ephemeris.group_delay_s = sisa_m(payload[18]), delays_s[0]
                ephemeris.second_group_delay_s = delays_s[1] if message == "INAV" else 0.0
                self._give(ephemeris, message)

    def _read_cnav1(self, payload: memoryview) -> None:
        from wayfix.wire.navigation.cnav1 import root_of_axis

        if struct.unpack_from("<I", payload, 260)[0] != _FROM_B1C:
            return
        prn, health, orbit_type, _, issue, clock_issue = struct.unpack_from("<BBBBHH", payload)
        toe_s, difference_m, axis_rate_mps, change_radps, motion_rate_radps2 = _doubles(payload, 20, 5)
        toc_s, delay_s, second_delay_s = _doubles(payload, 164, 3)
        orbit = (root_of_axis(orbit_type, difference_m), change_radps) + _doubles(payload, 60, 13)
        ephemeris = self._make(_satellite("C", prn), "CNV1", (toe_s, toc_s), _doubles(payload, 220, 3), orbit)
        ephemeris.semi_major_axis_rate_mps = axis_rate_mps
        ephemeris.mean_motion_rate_radps2 = motion_rate_radps2
        ephemeris.group_delay_s, ephemeris.second_group_delay_s = delay_s, second_delay_s
        ephemeris.health, ephemeris.issue, ephemeris.clock_issue = health, issue, clock_issue
        self._give(ephemeris, "CNV1")

    def _read_glonass(self, payload: memoryview) -> None:
        slot, channel, _, week, tow_ms = struct.unpack_from("<HHHHI", payload)
        health = struct.unpack_from("<I", payload, 24)[0]
        frame_of_day_s, _, _, age_days = struct.unpack_from("<IIII", payload, 124)
        state = _doubles(payload, 28, 12)
        if channel > 13:
            raise ValueError("no channel")
        ephemeris = GlonassEphemeris(
            _satellite("R", slot),
            orbit_time_s=from_week(week, round(tow_ms / 1000)),
            clock_bias_s=-state[9],
            clock_drift=state[11],
            position_ecef_m=(state[0], state[1], state[2]),
            velocity_ecef_mps=(state[3], state[4], state[5]),
            lunisolar_ecef_mps2=(state[6], state[7], state[8]),
            channel=channel - 7,
            health=int(health >= _FIRST_BAD_GLONASS_HEALTH),
            age_days=age_days,
            sent_time_s=self._context.clock.resolve_moscow(frame_of_day_s),
        )
        self._give(ephemeris, "")
