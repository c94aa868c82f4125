"""Which of a satellite's ephemerides to use when."""

import math
from collections.abc import Iterator

from wayfix.gnss.orbits import LONGEST_AGE_S, SECOND_MESSAGES
from wayfix.records import GlonassEphemeris, KeplerEphemeris

Ephemeris = KeplerEphemeris | GlonassEphemeris

# After an upload, a GPS set has a reference time a little before that of the set that it replaces
# (IS-GPS-200, 20.3.4.5), so the nearest reference time would go back to the older set.
_CUTOVER_S = 600.0


def expiry_s(ephemeris: Ephemeris) -> float:
    return ephemeris.orbit_time_s + LONGEST_AGE_S[ephemeris.satellite[0]]


def _sent_s(ephemeris: Ephemeris) -> float:
    return -math.inf if ephemeris.sent_time_s is None else ephemeris.sent_time_s


def _is_second(ephemeris: Ephemeris) -> bool:
    return isinstance(ephemeris, KeplerEphemeris) and ephemeris.message in SECOND_MESSAGES


def _without_superseded(ephemerides: list[Ephemeris]) -> list[Ephemeris]:
    """One for each reference time, in order: the later sent, and F/NAV or CNV1 only where no other serves."""
    same_s = _CUTOVER_S if ephemerides[0].satellite[0] in "GJ" else 0.0
    kept: list[Ephemeris] = []
    first_until_s = -math.inf
    for ephemeris in sorted(ephemerides, key=lambda each: (each.orbit_time_s, _is_second(each))):
        if not _is_second(ephemeris):
            first_until_s = expiry_s(ephemeris)
        elif ephemeris.orbit_time_s <= first_until_s:
            continue
        if not kept or ephemeris.orbit_time_s - kept[-1].orbit_time_s > same_s:
            kept.append(ephemeris)
        elif _sent_s(ephemeris) > _sent_s(kept[-1]):
            kept[-1] = ephemeris
    return kept


def turns(ephemerides: list[Ephemeris]) -> Iterator[tuple[float, Ephemeris]]:
    """One satellite's ephemerides in order, each with the time at which it takes over."""
    before = None
    for ephemeris in _without_superseded(ephemerides):
        if before is None:
            yield -math.inf, ephemeris
        elif ephemeris.satellite[0] == "E":  # Galileo fits its orbits forward from the reference time
            yield min(ephemeris.orbit_time_s, expiry_s(before)), ephemeris
        else:
            yield (before.orbit_time_s + ephemeris.orbit_time_s) / 2, ephemeris
        before = ephemeris
