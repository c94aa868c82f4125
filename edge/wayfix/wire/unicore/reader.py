"""Hands each Unicore frame to its decoder."""

import struct

from wayfix.geodesy.timescales import BEIDOU_BEHIND_GPS_S, BEIDOU_FIRST_GPS_WEEK, WEEK_S, from_week
from wayfix.wire.clock import UndatedError
from wayfix.wire.context import CORRECTIONS, OWN_EPOCHS, SUBFRAMES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.context import Context
    from wayfix.wire.unicore.ephemerides import Ephemerides
    from wayfix.wire.unicore.observations import Observations

_NAMES = {
    4: "BDSION",
    8: "GPSION",
    12: "OBSVM",
    106: "GPSEPH",
    107: "GLOEPH",
    108: "BDSEPH",
    109: "GALEPH",
    110: "QZSSEPH",
    2302: "PPPB2BINFO1",
    2304: "PPPB2BINFO2",
    2306: "PPPB2BINFO3",
    2308: "PPPB2BINFO4",
    2999: "BD3EPH",
}
_KLOBUCHAR = {"GPSION": "klobuchar", "BDSION": "klobuchar-beidou"}
_BEIDOU_TIME, _TIME_UNKNOWN = 1, 201
_HEADER_BYTES, _CRC_BYTES = 24, 4


def read_time(frame: memoryview) -> float:
    scale, status, week, tow_ms = struct.unpack_from("<BBHI", frame, 8)
    if status == _TIME_UNKNOWN or week <= 1 or tow_ms > WEEK_S * 1000:
        raise UndatedError
    if scale == _BEIDOU_TIME:
        return from_week(week + BEIDOU_FIRST_GPS_WEEK, tow_ms / 1000 + BEIDOU_BEHIND_GPS_S)
    return from_week(week, tow_ms / 1000)


def _observations(context: "Context") -> "Observations":
    from wayfix.wire.unicore.observations import Observations

    return context.part(Observations)


def _ephemerides(context: "Context") -> "Ephemerides":
    from wayfix.wire.unicore.ephemerides import Ephemerides

    return context.part(Ephemerides)


class UnicoreReader:
    def __init__(self, context: "Context") -> None:
        self._context = context

    def read(self, frame: memoryview) -> None:
        context, number = self._context, frame[4] | frame[5] << 8
        name = _NAMES.get(number)
        context.counts.add_frame(f"Unicore {name or number}")
        if name is None:
            return
        time_s, payload = read_time(frame), frame[_HEADER_BYTES:-_CRC_BYTES]
        context.clock.set(time_s)
        if name == "OBSVM":
            self._read_observations(time_s, payload)
        elif name.startswith("PPP"):
            if context.is_precise and not context.skip & CORRECTIONS:
                from wayfix.wire.unicore.b2b import read_b2b

                read_b2b(int(name[-1]), payload, context)
        elif not context.skip & SUBFRAMES:
            self._read_navigation(name, payload)

    def _read_observations(self, time_s: float, payload: memoryview) -> None:
        if self._context.skip & OWN_EPOCHS:
            self._context.note_own_epoch(time_s)
        else:
            self._context.part(_observations).read(time_s, payload)

    def _read_navigation(self, name: str, payload: memoryview) -> None:
        if name in _KLOBUCHAR:
            coefficients = struct.unpack_from("<8d", payload)
            if not sum(map(abs, coefficients)) < 1e8:  # twice what the message can hold; false for NaN
                raise ValueError("no ionosphere")
            self._context.add_ionosphere(_KLOBUCHAR[name], coefficients)
        elif name != "BD3EPH" or self._context.is_precise:
            self._context.part(_ephemerides).read(name, payload)
