"""Mends the stamps of a system that a station gives in a wrong time scale.

BeiDou should be in its own time, 14 s behind GPS, and GLONASS in Moscow's. Some encoders forget. Each message
is compared with its neighbours from the most trusted system. A difference that is exactly one between two
time scales is an error; any other is a step to another epoch.
"""

from wayfix.geodesy.timescales import BEIDOU_BEHIND_GPS_S, DAY_S, MOSCOW_AHEAD_OF_UTC_S, nearest

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.clock import StreamClock

SAME_EPOCH_S = 0.0005

_TRUST = "GEJSIRC"  # the most trusted first
_LEAST_ERROR_S = 3.5  # a smaller one cannot be told from lost messages


class TimeScales:
    def __init__(self, clock: "StreamClock") -> None:
        self.errors_s: dict[str, float] = {}  # by system: its stamps less the true time
        self._clock = clock
        self._reference, self._reference_s = "", 0.0
        self._since_reference_s: dict[str, float] = {}  # each other system's last stamp
        self._confirmed: set[str] = set()

    def correct(self, system: str, stated_s: float, joined: str) -> float:
        """The true time. `joined` has the systems of the messages just before, if they said more follow."""
        others = self._since_reference_s
        if self._reference and _TRUST.index(system) > _TRUST.index(self._reference):
            if system not in others:
                self._compare(system, stated_s - self._reference_s, self._reference in joined)
            others[system] = stated_s
            return stated_s - self.errors_s.get(system, 0.0)
        if self._reference not in ("", system):
            others[self._reference] = self._reference_s
        self._reference, self._reference_s = system, stated_s
        for other, other_s in others.items():
            self._compare(other, other_s - stated_s, other in joined)
        others.clear()
        return stated_s

    def _compare(self, system: str, ahead_s: float, is_joined: bool) -> None:
        if abs(ahead_s - self.errors_s.get(system, 0.0)) < SAME_EPOCH_S:
            self._confirmed.add(system)
            return
        error_s = self._match(system, ahead_s)
        # Between two epochs, such a difference may also be a gap of just that length.
        if error_s is not None and (is_joined or not error_s or system not in self._confirmed):
            self.errors_s[system] = error_s

    def _match(self, system: str, ahead_s: float) -> "float | None":
        if abs(ahead_s) < _LEAST_ERROR_S:
            return 0.0 if abs(ahead_s) < SAME_EPOCH_S else None
        leap_s = self._clock.from_utc(self._reference_s) - self._reference_s
        known_s: tuple[float, ...] = (-BEIDOU_BEHIND_GPS_S, -leap_s)  # in BeiDou time, in UTC
        if system == "C":  # in GPS time, in UTC
            known_s = (BEIDOU_BEHIND_GPS_S, BEIDOU_BEHIND_GPS_S - leap_s)
        elif system == "R":  # without the leap seconds, the three hours or both; or on a wrong day
            days_s = nearest(0.0, DAY_S, ahead_s)
            in_utc_s = days_s - MOSCOW_AHEAD_OF_UTC_S
            known_s = (days_s + leap_s, in_utc_s, in_utc_s + leap_s, days_s)
        for error_s in known_s:
            if abs(ahead_s - error_s) < SAME_EPOCH_S:
                return error_s
        return None
