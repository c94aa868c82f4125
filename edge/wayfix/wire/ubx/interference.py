"""The receiver's own warnings of jamming and spoofing: SEC-SIG, MON-RF, MON-HW and NAV-STATUS.

Each message knows only part, so a flag is raised while any of them has lately raised it.
"""

import struct

from wayfix.exact import seconds
from wayfix.geodesy.timescales import WEEK_S
from wayfix.records import Interference
from wayfix.wire.ubx import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.context import Context

_JAMMING, _SPOOFING = 1, 2
_WARNING = 2  # every state is 0 for unknown, 1 for none, and higher for a warning and worse
_TOW_SET = 8
_LASTS_S = 10.0  # as long as the navigator keeps a flag that nothing repeats
_REPEAT_S = 0.9
_STEP_S = 0.001


def _states(message: int, payload: memoryview) -> "tuple[int, int]":
    """Of jamming and of spoofing."""
    if message == messages.NAV_STATUS:
        return 0, payload[7] >> 3 & 3
    if message == messages.MON_HW:
        return payload[22] >> 2 & 3, 0
    if message == messages.MON_RF:  # a block for each band
        worst = 0
        for block in range(payload[1]):
            worst = max(worst, payload[5 + 24 * block] & 3)
        return worst, 0
    # In SEC-SIG, each state is above a bit that says whether its detector is on.
    if payload[0] == 1:
        jamming, spoofing = payload[4], payload[8]
    elif payload[0] == 2:
        jamming, spoofing = payload[1], payload[1] >> 3
    else:
        return 0, 0
    return jamming >> 1 & 3 if jamming & 1 else 0, spoofing >> 1 & 3 if spoofing & 1 else 0


class InterferenceWatch:
    """Gives a record when the flags change, and each second while one is raised."""

    def __init__(self, context: "Context") -> None:
        self._context = context
        self._raised: dict[int, tuple[int, float]] = {}  # by message: its flags, and when it sent them
        self._given, self._given_s = 0, 0.0

    def read(self, message: int, payload: memoryview) -> None:
        jamming, spoofing = _states(message, payload)
        flags = (_JAMMING if jamming >= _WARNING else 0) | (_SPOOFING if spoofing >= _WARNING else 0)
        time_s = self._time_s(message, payload) if flags or self._given else None
        if time_s is None:
            return
        self._raised[message], merged = (flags, time_s), 0
        for each, raised_s in self._raised.values():
            merged |= each if abs(time_s - raised_s) < _LASTS_S else 0
        if 0.0 <= self._given_s - time_s < _REPEAT_S:  # a replay keeps one record for each time
            time_s = self._given_s + _STEP_S
        if merged != self._given or abs(time_s - self._given_s) > _REPEAT_S:
            self._given, self._given_s = merged, time_s
            self._context.records.append(
                Interference(time_s, bool(merged & _JAMMING), bool(merged & _SPOOFING))
            )

    def _time_s(self, message: int, payload: memoryview) -> "float | None":
        """Only NAV-STATUS has a time. The others get that of the last epoch."""
        clock = self._context.clock
        if message == messages.NAV_STATUS and payload[5] & _TOW_SET and clock.time_s is not None:
            clock.advance(clock.resolve(seconds(struct.unpack_from("<I", payload)[0]) / 1000, WEEK_S))
        return clock.time_s if clock.is_running else None
