"""Finds the sources that some files hold, and picks which to compare."""

from collections.abc import Sequence

from wayfix.gnss.precise.services import SOURCES
from wayfix_sim.errors import InputError
from wayfix_sim.formats.dates import find_date_s
from wayfix_sim.formats.source import Kind, Reading, Source, names_of
from wayfix_sim.inputs.correction_feed import CorrectionFeed, Sent
from wayfix_sim.orbits.sources import Broadcast, Corrected, OrbitSource, Precise
from wayfix_sim.products.choice import choose_products
from wayfix_sim.times import typed_date_s


def find_orbit_sources(files: Sequence[Source], systems: str, date: str | None) -> list[OrbitSource]:
    """The best first: precise products, then corrections, then the broadcast."""
    held = {kind: [file for file in files if kind in file.kinds] for kind in Kind}
    reading = Reading(systems)
    reading.near_s = typed_date_s(date) or find_date_s(held, reading)
    found: list[OrbitSource] = []
    products = held[Kind.PRODUCTS]
    while (choice := choose_products(products)).orbits:
        precise = Precise(choice, reading)
        if any(each.name == precise.name for each in found):  # such as a centre's rapid and its final
            precise.name += str(len(found) + 1)
        found.append(precise)
        products = [each for each in products if each not in (*choice.orbits, *choice.clocks)]
    spans_s: dict[str, tuple[float, float]] = {}
    for file in held[Kind.CORRECTIONS]:
        for each in file.records(Kind.CORRECTIONS, reading.fresh()):
            if isinstance(each, Sent):
                first_s, last_s = spans_s.get(each.source, (each.time_s, each.time_s))
                spans_s[each.source] = min(first_s, each.time_s), max(last_s, each.time_s)
    if spans_s and not held[Kind.NAVIGATION]:
        cause = "corrections need the ephemerides that they correct; add the navigation file"
        raise InputError(names_of(held[Kind.CORRECTIONS]), cause)
    for name in (name for name in SOURCES if name in spans_s):
        feed = CorrectionFeed(held[Kind.CORRECTIONS], held[Kind.NAVIGATION], reading)
        found.append(Corrected(name, spans_s[name], feed))
    if held[Kind.NAVIGATION]:
        found.append(Broadcast(held[Kind.NAVIGATION], reading))
    return found


def pick(sources: list[OrbitSource], name: str, option: str) -> OrbitSource:
    kinds = {"precise": Precise, "corrected": Corrected}
    for source in sources:
        if source.name.lower() == name.lower() or type(source) is kinds.get(name.lower()):
            return source
    names = ", ".join(source.name for source in sources) or "none"
    raise InputError(option, f"the files hold no source {name!r}; there is {names}")
