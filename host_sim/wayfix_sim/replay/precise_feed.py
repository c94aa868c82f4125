"""Adds what PPP needs to a replay's records, the antennas for RTK, and precise orbits for any mode."""

from collections.abc import Iterator
from itertools import chain

from wayfix.corrections import BaseAntenna
from wayfix.records import Record
from wayfix_sim.formats.source import Kind, Reading, names_of
from wayfix_sim.inputs.correction_feed import CorrectionFeed
from wayfix_sim.inputs.plan import Plan
from wayfix_sim.inputs.product_feed import ProductFeed
from wayfix_sim.inputs.stations import Station
from wayfix_sim.options import ReplayOptions
from wayfix_sim.products.catalogue import Catalogue
from wayfix_sim.products.choice import Choice
from wayfix_sim.replay.loading_feed import LoadingFeed


class PreciseFeed:
    """What it finds of the antennas goes into the plan's notes."""

    def __init__(self, plan: Plan, options: ReplayOptions, reading: Reading) -> None:
        self._products = self._corrections = self._loading = None
        corrections, choice = plan.used.get(Kind.CORRECTIONS, []), Choice.of(plan.used.get(Kind.PRODUCTS, []))
        # A receiver's log may hold a stray page of corrections; that is no reason to refuse it.
        self._needs_corrections = not choice.orbits and all(
            Kind.OBSERVATIONS not in c.kinds for c in corrections
        )
        mode, catalogue = plan.settings.gnss.mode, Catalogue(choice.antennas, choice.biases)
        names = {"--antenna": options.antenna, "--base-antenna": options.base_antenna}
        self._antennas: list[Record] = []
        if mode == "ppp" or choice.orbits:
            self._products = ProductFeed(choice, catalogue, reading, not corrections, mode == "ppp")
        if mode == "ppp":
            if choice.orbits and not catalogue.has_satellites:
                plan.notes.append("no satellite antennas are given, which costs up to 0.1 m; add igs20.atx")
            if choice.loading:
                self._loading = LoadingFeed(choice.loading, plan.settings.gnss.systems)
        if mode == "ppp" or (mode == "rtk" and (choice.antennas or any(names.values()))):
            self._find_antenna(plan, catalogue, choice, Kind.OBSERVATIONS, names.pop("--antenna"))
            if mode == "rtk":
                typed = names.pop("--base-antenna")
                for station in (*plan.stations,) or (None,):
                    self._find_antenna(plan, catalogue, choice, Kind.BASE, typed, station)
        plan.notes += [f"{flag} is not used in {mode} mode" for flag, name in names.items() if name]
        if corrections:
            delay_s = options.correction_delay_s or 0.0
            self._corrections = CorrectionFeed(
                corrections, plan.used.get(Kind.NAVIGATION, []), reading, delay_s
            )
        elif options.correction_delay_s:
            plan.notes.append("--correction-delay is not used: no stream of corrections is")

    def _find_antenna(
        self,
        plan: Plan,
        catalogue: Catalogue,
        choice: Choice,
        kind: Kind,
        typed: str | None,
        station: Station | None = None,
    ) -> None:
        """Among several bases, a typed name serves only those whose files give none."""
        sources = station.stream.sources if station else plan.used.get(kind, [])
        own = next((source.antenna for source in sources if source.antenna), "")
        name = (own or typed if station else typed or own) or ""
        files, found, is_base = names_of(choice.antennas), catalogue.receiver_antenna(name), kind is Kind.BASE
        cost = "heights are of its phase centre, up to 0.2 m higher"
        if is_base:
            cost = "the base's position is taken for its phase centre, and heights are up to 0.2 m lower"
        if found:
            self._antennas.append(
                BaseAntenna(found.name, found.patterns, station.name if station else "") if is_base else found
            )
            if found.name.split() != [*name.upper().split(), "NONE"][:2]:
                plan.notes.append(f"{files}: no antenna {name}; {found.name} stands in")
        elif name and files:
            like = catalogue.receivers_like(name)
            hint = f" (it has {', '.join(like)})" if like else ""
            plan.notes.append(f"{files}: no antenna {name}{hint}; {cost}")
        elif name:
            plan.notes.append(f"no ANTEX file is given for the antenna {name}; {cost}")
        elif files:
            whose, flag = ("base", "--base-antenna") if is_base else ("receiver", "--antenna")
            plan.notes.append(f"no file names the {whose}'s antenna, so {cost}; give {flag}")

    def interleave(self, records: Iterator[Record]) -> Iterator[Record]:
        if self._corrections:
            records = self._corrections.interleave(records, self._needs_corrections)
        for feed in (self._products, self._loading):
            records = feed.interleave(records) if feed else records
        return chain(self._antennas, records) if self._antennas else records

    def remarks(self) -> list[str]:
        feeds = self._products, self._corrections, self._loading
        return [text for feed in feeds if feed for text in feed.remarks()]
