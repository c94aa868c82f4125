"""Which charts and tables a report has, and in what order."""

from collections.abc import Sequence
from dataclasses import dataclass

from wayfix_sim.report import tables
from wayfix_sim.report.charts import accuracy, aids, learned, motion, satellites
from wayfix_sim.report.charts.chart import Chart
from wayfix_sim.report.charts.track_map import track_map
from wayfix_sim.report.findings import Findings

Card = Chart | tables.Table


@dataclass
class Section:
    title: str
    cards: list[Card]


def arrange(findings: Sequence[Findings]) -> list[Section]:
    """What has nothing to show is left out."""

    def of(found: Findings, title: str) -> str:
        return title if len(findings) == 1 else f"{title}: {found.name}"

    overview = _shown([track_map(findings), *accuracy.charts(findings), *motion.charts(findings)])
    overview.insert(min(3 + len(findings), max(len(overview) - 2, 3)), tables.figures_table(findings))
    wide = [tables.wide_table(each, of(each, "Wide bounds")) for each in findings]
    faults = [tables.fault_table(each, of(each, "Distrusted sensors")) for each in findings]
    sections: list[tuple[str, Sequence[Card]]] = [
        ("Accuracy" if findings[0].score else "Track", overview),
        ("Differences", [tables.difference_table(findings)]),
        ("Distrust", [*wide, *faults]),
        ("Outages", [tables.outage_table(each, of(each, "Without GNSS")) for each in findings]),
    ]
    for found in findings:
        sections.append((of(found, "Satellites"), satellites.charts(found)))
        if details := found.details:
            sections.append((of(found, "Aids"), [tables.aid_table(details), *aids.charts(found, details)]))
            sections.append((of(found, "Learned"), learned.charts(found, details)))
    sections.append(("Run", [tables.run_table(each, of(each, "Files and events")) for each in findings]))
    return [Section(title, _without_holes(shown)) for title, cards in sections if (shown := _shown(cards))]


def _shown(cards: Sequence[Card]) -> list[Card]:
    return [card for card in cards if (card.traces if isinstance(card, Chart) else card.rows)]


def _without_holes(cards: list[Card]) -> list[Card]:
    """The page has two columns, and a tall card has two others beside it. An odd one out is widened."""
    beside = {index + step for index, card in enumerate(cards) if card.size == "tall" for step in (1, 2)}
    free = [card for index, card in enumerate(cards) if not card.size and index not in beside]
    if len(free) % 2:
        free[0].size = "wide"
    return cards
