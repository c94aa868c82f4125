"""Hands each RTCM 3 frame to its decoder."""

from wayfix.wire.bits import unsigned
from wayfix.wire.context import CORRECTIONS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.context import Context
    from wayfix.wire.rtcm3.ephemerides import Ephemerides
    from wayfix.wire.rtcm3.legacy import Legacy
    from wayfix.wire.rtcm3.msm import Msm
    from wayfix.wire.rtcm3.ssr import Ssr

_EPHEMERIDES = (1019, 1020, 1042, 1044, 1045, 1046)
_STATION = (1005, 1006, 1007, 1008, 1013, 1033, 1230)


def is_ssr(number: int) -> bool:
    return 1057 <= number <= 1068 or 1240 <= number <= 1270 or number == 4076


def _msm(context: "Context") -> "Msm":
    from wayfix.wire.rtcm3.msm import Msm

    return context.part(Msm)


def _legacy(context: "Context") -> "Legacy":
    from wayfix.wire.rtcm3.legacy import Legacy

    return context.part(Legacy)


def _ephemerides(context: "Context") -> "Ephemerides":
    from wayfix.wire.rtcm3.ephemerides import Ephemerides

    return context.part(Ephemerides)


def _ssr(context: "Context") -> "Ssr":
    from wayfix.wire.rtcm3.ssr import Ssr

    return context.part(Ssr)


class RtcmReader:
    def __init__(self, context: "Context") -> None:
        self._context = context

    def read(self, frame: memoryview) -> None:
        context, payload = self._context, frame[3:-3]
        if len(payload) < 2:  # casters send these to keep a line open
            context.counts.add_frame("RTCM empty")
            return
        number = unsigned(payload, 0, 12)
        context.counts.add_numbered("RTCM %d", number)
        if 1071 <= number <= 1137 and 1 <= number % 10 <= 7:
            context.part(_msm).read(number, payload)
        elif 1001 <= number <= 1004 or 1009 <= number <= 1012:
            context.part(_legacy).read(number, payload)
        elif number in _EPHEMERIDES:
            context.part(_ephemerides).read(number, payload)
        elif number in _STATION:
            from wayfix.wire.rtcm3.station import read_station

            read_station(number, payload, context)
        elif context.is_precise and not context.skip & CORRECTIONS and is_ssr(number):
            context.part(_ssr).read(number, payload)
