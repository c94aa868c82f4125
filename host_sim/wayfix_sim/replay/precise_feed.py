"""Adds what PPP needs to a replay's records."""

from collections.abc import Iterator

from wayfix.records import Record
from wayfix_sim.formats.source import Kind, Reading
from wayfix_sim.inputs.correction_feed import CorrectionFeed
from wayfix_sim.inputs.plan import Plan
from wayfix_sim.products.choice import Choice
from wayfix_sim.replay.product_feed import ProductFeed


class PreciseFeed:
    """Does nothing in other modes. What it finds of the antennas goes into the plan's notes."""

    def __init__(self, plan: Plan, antenna: str | None, reading: Reading) -> None:
        self._products = self._corrections = None
        corrections, choice = plan.used.get(Kind.CORRECTIONS, []), Choice.of(plan.used.get(Kind.PRODUCTS, []))
        # A receiver's log may hold a stray page of corrections; that is no reason to refuse it.
        self._needs_corrections = not choice.orbits and all(
            Kind.OBSERVATIONS not in c.kinds for c in corrections
        )
        if plan.settings.gnss.mode == "ppp":
            named = (source.antenna for source in plan.used[Kind.OBSERVATIONS] if source.antenna)
            self._products = ProductFeed(choice, antenna or next(named, ""), reading, not corrections)
            plan.notes += self._products.notes
        elif antenna:
            plan.notes.append("--antenna is not used: only ppp mode takes it")
        if corrections:
            self._corrections = CorrectionFeed(corrections, plan.used[Kind.NAVIGATION], reading)

    def interleave(self, records: Iterator[Record]) -> Iterator[Record]:
        if self._corrections:
            records = self._corrections.interleave(records, self._needs_corrections)
        return self._products.interleave(records) if self._products else records

    def remarks(self) -> list[str]:
        return [text for feed in (self._products, self._corrections) if feed for text in feed.remarks()]
