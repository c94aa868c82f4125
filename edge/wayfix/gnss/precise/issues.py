"""The ephemerides that corrections may name: the old and the new across a change-over."""

from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.geodesy.timescales import BEIDOU_BEHIND_GPS_S, DAY_S, MOSCOW_AHEAD_OF_UTC_S, WEEK_S, leap_seconds
from wayfix.gnss.orbits import LONGEST_AGE_S, Orbit, is_an_orbit
from wayfix.records import GlonassEphemeris, KeplerEphemeris

_MOST_SPARE = 2  # of one message, beside any that a correction has named


def name_of(ephemeris: "KeplerEphemeris | GlonassEphemeris") -> "tuple[str, int]":
    """The message and issue by which corrections know it. IGS SSR 1.00, IDF012."""
    time_s = ephemeris.orbit_time_s
    if isinstance(ephemeris, GlonassEphemeris):
        return "FDMA", round((time_s - leap_seconds(time_s) + MOSCOW_AHEAD_OF_UTC_S) % DAY_S / 900)
    if ephemeris.message in ("D1", "D2"):
        return "D1", int((time_s - BEIDOU_BEHIND_GPS_S) % WEEK_S / 720) % 240
    return ephemeris.message, ephemeris.issue & 0xFF


def named(message: str, issue: int) -> "tuple[str, int]":
    """A correction's words for an ephemeris, as `name_of` has them. Not all sources send more than 8 bits."""
    return "D1" if message == "D2" else message, issue & 0xFF


class Issue(Orbit):
    def __init__(self, ephemeris: "KeplerEphemeris | GlonassEphemeris") -> None:
        super().__init__(ephemeris)
        self.name = name_of(ephemeris)
        self.is_named = False
        if isinstance(ephemeris, GlonassEphemeris):
            self._clock = (ephemeris.orbit_time_s, ephemeris.clock_bias_s, ephemeris.clock_drift, 0.0)
        else:
            drift, drift_rate = ephemeris.clock_drift, ephemeris.clock_drift_rate
            self._clock = (ephemeris.clock_time_s, ephemeris.clock_bias_s, drift, drift_rate)

    def clock_m(self, time_s: float) -> float:
        """The polynomial alone."""
        clock_time_s, bias_s, drift, drift_rate = self._clock
        since_s = time_s - clock_time_s
        return (bias_s + (drift + drift_rate * since_s) * since_s) * LIGHT_SPEED_MPS


class Issues:
    def __init__(self) -> None:
        self._held: dict[str, list[Issue]] = {}  # the newest last

    def add(self, ephemeris: "KeplerEphemeris | GlonassEphemeris") -> None:
        name = name_of(ephemeris)
        if name[0] == "SP3" or not is_an_orbit(ephemeris):  # the first stands in for a missing broadcast
            return
        held = self._held.setdefault(ephemeris.satellite, [])
        if held and name[0] == "FNAV" and held[-1].name[0] != "FNAV":  # no service corrects F/NAV
            return
        if not any(each.name == name and each.time_s == ephemeris.orbit_time_s for each in held):
            held.append(Issue(ephemeris))
            for spare in [each for each in held if each.name[0] == name[0] and not each.is_named][
                :-_MOST_SPARE
            ]:
                held.remove(spare)

    def all_of(self, satellite: str) -> "list[Issue]":
        return self._held.get(satellite) or []

    def find(self, satellite: str, name: "tuple[str, int]", time_s: float) -> "Issue | None":
        """Finding one lets go of those that were named before it."""
        held = self.all_of(satellite)
        for found in held[::-1]:
            if found.name == name and abs(time_s - found.time_s) <= LONGEST_AGE_S[satellite[0]]:
                if not found.is_named:
                    earlier = [each for each in held if each.is_named and each.name[0] == name[0]]
                    for each in earlier[:-1]:  # a second source may still name the last
                        held.remove(each)
                    found.is_named = True
                return found
        return None

    def forget(self, before_s: float) -> None:
        for satellite in list(self._held):
            oldest_s = before_s - LONGEST_AGE_S[satellite[0]]
            self._held[satellite] = [each for each in self._held[satellite] if each.time_s >= oldest_s]
            if not self._held[satellite]:
                del self._held[satellite]
