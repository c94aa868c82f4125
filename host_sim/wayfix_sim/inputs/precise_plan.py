"""Decides whether a replay is PPP, and with which products and corrections."""

import math
from itertools import islice

from wayfix.records import Epoch
from wayfix_sim.errors import InputError
from wayfix_sim.formats.dates import find_date_s
from wayfix_sim.formats.products.antex import Antex
from wayfix_sim.formats.products.sp3 import Sp3
from wayfix_sim.formats.rig import Rig
from wayfix_sim.formats.source import ByKind, Kind, Source, names_of, reading_for
from wayfix_sim.options import ReadOptions
from wayfix_sim.products.choice import choose_products

# A laptop has room for more satellites than a board. Uncombined bands take two more slots for each. One more
# goes to each code whose bias is not known, to each sparse clock, and to each phase at a high rate.
_SLOTS, _UNCOMBINED_SLOTS, _MORE_SLOTS = 36, 90, 28
_HIGH_RATE_S = 0.45
_EPOCHS_SEARCHED = 300  # a receiver takes a while to lock on


def plan_precise(used: ByKind, offered: ByKind, rig: Rig, options: ReadOptions) -> list[str]:
    """Sets the rig's mode, if the files allow PPP and no other is asked, and adds to `used`. Gives notes."""
    asked = rig.get("gnss", {}).get("mode")
    products, corrections = offered[Kind.PRODUCTS], offered[Kind.CORRECTIONS]
    apart = [each for each in products + corrections if Kind.OBSERVATIONS not in each.kinds]
    if asked not in (None, "ppp"):
        return _plan_broadcast(used, products, apart, asked, f" in {asked} mode")
    if asked is None and not products and not corrections:
        return []
    choice = choose_products(products)
    if not choice.orbits and not corrections:
        lack = "precise orbits or corrections: an SP3 file, an RTCM SSR stream, or a log with PPP-B2b or HAS"
    elif (interval_s := _phase_interval_s(used, options)) is None:
        lack = "observations with carrier phase"
    else:
        rig.setdefault("gnss", {})["mode"] = "ppp"
        more = 1 + bool(choice.orbits and not choice.clocks) + (interval_s < _HIGH_RATE_S)
        slots = (_UNCOMBINED_SLOTS if rig["gnss"].get("uncombined") else _SLOTS) + more * _MORE_SLOTS
        rig["gnss"].setdefault("slots", slots)
        chosen = {Kind.PRODUCTS: choice.sources, Kind.CORRECTIONS: corrections}
        used |= {kind: sources for kind, sources in chosen.items() if sources}
        return choice.notes
    if asked:
        raise InputError("--mode", f"ppp needs {lack}")
    return _plan_broadcast(used, products, apart, "filter", f": ppp needs {lack}")


def _plan_broadcast(
    used: ByKind, products: list[Source], apart: list[Source], mode: str, why: str
) -> list[str]:
    """The other modes take precise orbits only for want of ephemerides, and RTK takes antennas."""
    taken: list[Source] = [each for each in products if isinstance(each, Antex) and mode == "rtk"]
    notes = []
    if Kind.OBSERVATIONS in used and Kind.NAVIGATION not in used:
        choice = choose_products(products)
        taken += [*choice.orbits, *choice.clocks, *choice.biases]
        notes = [f"{names_of(choice.orbits)} stands in for a navigation file"] if choice.orbits else []
    used |= {Kind.PRODUCTS: taken} if taken else {}
    return notes + [f"{source.path} is not used{why}" for source in apart if source not in taken]


def has_orbits(sources: ByKind) -> bool:
    """Precise ones, which make a navigation file needless."""
    return any(isinstance(source, Sp3) for source in sources.get(Kind.PRODUCTS, []))


def _phase_interval_s(used: ByKind, options: ReadOptions) -> float | None:
    """From the first epoch with carrier phase to the next. None if there is no phase."""
    reading = reading_for({}, options)
    reading.near_s = reading.near_s or find_date_s(used, reading)
    for source in used.get(Kind.OBSERVATIONS, []):
        records = islice(source.records(Kind.OBSERVATIONS, reading.fresh()), _EPOCHS_SEARCHED)
        epochs = (each for each in records if isinstance(each, Epoch))
        for epoch in epochs:
            if any(each.phase_cycles for each in epoch.observations):
                return next((each.time_s - epoch.time_s for each in epochs), math.inf)
    return None
