"""The broadcast ephemerides in hand, one for each satellite: which are fit to use, and where they point."""

from wayfix.arrays import Array, np
from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.geodesy.rotations import norm
from wayfix.gnss import glonass, kepler
from wayfix.gnss.signals import L1_HZ, frequency_hz
from wayfix.records import GlonassEphemeris, KeplerEphemeris

# How far from its reference time an ephemeris serves. Galileo's serves only briefly before that time.
LONGEST_AGE_S = {"G": 7260.0, "J": 7260.0, "E": 14400.0, "C": 10800.0, "R": 1860.0}
_EARLIEST_S = {system: -1800.0 if system == "E" else -age_s for system, age_s in LONGEST_AGE_S.items()}
_WORST_ACCURACY_M = 100.0
SECOND_MESSAGES = ("FNAV", "CNV1")  # used only where a satellite has no other

# QZSS flags each signal (IS-QZSS-PNT, 4.1.2.3), and always one of L1C/A and L1C/B, which it sends by turns.
_QZSS_L1_UNHEALTHY = 0x20


class Orbit:
    """One satellite's ephemeris, packed."""

    def __init__(self, ephemeris: "KeplerEphemeris | GlonassEphemeris") -> None:
        self.system = ephemeris.satellite[0]
        self.time_s = ephemeris.orbit_time_s
        self.healthy = not ephemeris.health & (_QZSS_L1_UNHEALTHY if self.system == "J" else 0xFFFF)
        self.channel: int | None = None
        self.from_s = self.time_s + _EARLIEST_S[self.system]
        self.until_s = self.time_s + LONGEST_AGE_S[self.system]
        self.signal_terms: tuple[object, ...] | None = None  # a selection keeps a band's here
        self.is_geo = isinstance(ephemeris, KeplerEphemeris) and kepler.is_beidou_geo(ephemeris)
        if isinstance(ephemeris, GlonassEphemeris):
            self.message, self.channel, self.accuracy_m = "FDMA", ephemeris.channel, 0.0
            self.delay_m = self.second_delay_m = 0.0
            self.terms = glonass.pack(ephemeris)
        else:
            self.message, self.accuracy_m = ephemeris.message, ephemeris.accuracy_m
            self.healthy = self.healthy and 0 <= ephemeris.accuracy_m <= _WORST_ACCURACY_M
            self.delay_m = ephemeris.group_delay_s * LIGHT_SPEED_MPS
            self.second_delay_m = ephemeris.second_group_delay_s * LIGHT_SPEED_MPS
            self.terms = kepler.pack(ephemeris)

    def covers(self, time_s: float) -> bool:
        return self.from_s <= time_s <= self.until_s

    def group_delay_m(self, band: str) -> float:
        """How much longer the satellite makes this band's code than its broadcast clock says."""
        if self.system == "C":  # the clock is B3I's (BDS-SIS-ICD-B1I, 5.2.4.10); B1C is close to B1I
            return 0.0 if band == "6" else self.delay_m if band in "12" else self.second_delay_m
        if self.system == "R":
            return 0.0
        ratio = (L1_HZ / (frequency_hz(self.system, band) or L1_HZ)) ** 2
        if self.system != "E":  # IS-GPS-200, 20.3.3.3.3.2. LNAV lacks L5's own term, which is mostly small.
            return self.delay_m * (1.0 if band == "5" else ratio)
        # Galileo OS SIS ICD, 5.1.5: I/NAV's clock is that of E1 with E5b, F/NAV's that of E1 with E5a.
        first_m = self.delay_m if self.message == "FNAV" else self.second_delay_m
        return first_m + (ratio - 1) * (self.second_delay_m if band == "7" else self.delay_m)


def is_an_orbit(ephemeris: "KeplerEphemeris | GlonassEphemeris") -> bool:
    if isinstance(ephemeris, GlonassEphemeris):
        return 2e7 < norm(ephemeris.position_ecef_m) < 3e7
    is_sized = 4000 < ephemeris.root_semi_major_axis < 7000 and 0 <= ephemeris.eccentricity < 0.3
    return is_sized and ephemeris.satellite[0] in "GJEC"


class BroadcastOrbits:
    def __init__(self) -> None:
        self._orbits: dict[str, Orbit] = {}
        self.changes = 0

    def add(self, ephemeris: "KeplerEphemeris | GlonassEphemeris") -> bool:
        """Replace the satellite's ephemeris. False if it cannot be an orbit at all."""
        if not is_an_orbit(ephemeris):
            return False
        held, orbit = self._orbits.get(ephemeris.satellite), Orbit(ephemeris)
        # A system's messages have clocks of their own; keep to I/NAV, D1 or D2 while it lasts.
        is_second = held and orbit.message in SECOND_MESSAGES and held.message != orbit.message
        if not (held and is_second and held.covers(orbit.time_s)):
            self.changes += 1
            self._orbits[ephemeris.satellite] = orbit
        return True

    def held(self, satellite: str) -> "Orbit | None":
        return self._orbits.get(satellite)

    def find(self, satellite: str, time_s: float) -> "Orbit | None":
        """The satellite's orbit, if it covers the time. It may be unhealthy."""
        orbit = self._orbits.get(satellite)
        return orbit if orbit and orbit.covers(time_s) else None


def evaluate(orbits: "list[Orbit]", time_s: float, before_s: Array) -> Array:
    """Eight rows, a column for each orbit, at `time_s - before_s`. GLONASS orbits must come last.

    The rows: ECEF position (3) and velocity (3) in the frame of that instant, the clock in metres with
    relativity but no group delay, and its drift in m/s.
    """
    out = np.zeros((8, len(orbits)))
    count = len(orbits)
    while count and orbits[count - 1].system == "R":
        count -= 1
        out[:, count] = np.array(glonass.evaluate(orbits[count].terms, time_s, float(before_s[count])))
    if count:
        kepler.KeplerSet([orbit.terms for orbit in orbits[:count]]).evaluate(
            time_s, before_s[:count], out[:, :count]
        )
    return out
