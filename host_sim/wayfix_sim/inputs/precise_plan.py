"""Decides whether a replay is PPP, and with which products and corrections."""

from itertools import islice

from wayfix.records import Epoch
from wayfix_sim.errors import InputError
from wayfix_sim.formats.dates import find_date_s
from wayfix_sim.formats.rig import Rig
from wayfix_sim.formats.source import ByKind, Kind, reading_for
from wayfix_sim.options import ReadOptions
from wayfix_sim.products.choice import choose_products

_SLOTS, _UNCOMBINED_SLOTS = 36, 90  # a laptop has room for more satellites than a board
_EPOCHS_SEARCHED = 300  # a receiver takes a while to lock on


def plan_precise(used: ByKind, offered: ByKind, rig: Rig, options: ReadOptions) -> list[str]:
    """Sets the rig's mode, if the files allow PPP and no other is asked, and adds to `used`. Gives notes."""
    asked = rig.get("gnss", {}).get("mode")
    products, corrections = offered[Kind.PRODUCTS], offered[Kind.CORRECTIONS]
    apart = [each for each in products + corrections if Kind.OBSERVATIONS not in each.kinds]
    if asked not in (None, "ppp"):
        return [f"{source.path} is not used in {asked} mode" for source in apart]
    if asked is None and not products and not corrections:
        return []
    choice = choose_products(products)
    if not choice.orbits and not corrections:
        lack = "precise orbits or corrections: an SP3 file, an RTCM SSR stream, or a log with PPP-B2b or HAS"
    elif not _has_phase(used, options):
        lack = "observations with carrier phase"
    else:
        rig.setdefault("gnss", {})["mode"] = "ppp"
        rig["gnss"].setdefault("slots", _UNCOMBINED_SLOTS if rig["gnss"].get("uncombined") else _SLOTS)
        chosen = {Kind.PRODUCTS: choice.sources, Kind.CORRECTIONS: corrections}
        used |= {kind: sources for kind, sources in chosen.items() if sources}
        return choice.notes
    if asked:
        raise InputError("--mode", f"ppp needs {lack}")
    return [f"{source.path} is not used: ppp needs {lack}" for source in apart]


def _has_phase(used: ByKind, options: ReadOptions) -> bool:
    reading = reading_for({}, options)
    reading.near_s = reading.near_s or find_date_s(used, reading)
    for source in used.get(Kind.OBSERVATIONS, []):
        for epoch in islice(source.records(Kind.OBSERVATIONS, reading.fresh()), _EPOCHS_SEARCHED):
            if isinstance(epoch, Epoch) and any(each.phase_cycles for each in epoch.observations):
                return True
    return False
