"""What `wayfix replay` says before and after its run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wayfix.geodesy.timescales import WEEK_S
from wayfix_sim.cli.output import say, say_facts
from wayfix_sim.inputs.plan import Plan
from wayfix_sim.replay import ReplaySummary
from wayfix_sim.times import describe_span

_MOST_EVENTS = 12
_MOST_SPANS = 5  # of one fault


def say_found(plan: Plan) -> None:
    say("Found")
    say_facts(
        (kind.value, f"{source.path} ({source.format_name})")
        for kind, sources in plan.used.items()
        for source in sources
    )
    for note in plan.notes:
        say(f"Note: {note}")
    for warning in plan.warnings:
        say(f"Warning: {warning}")


def say_plan(plan: Plan) -> None:
    say_found(plan)
    _section("Calibrated, as no rig gives these", plan.calibrated)
    say(f"Chose {plan.choice()}")


def _listed(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{name.replace('_', '-')} {count}" for name, count in counts.items())


def _section(title: str, facts: list[tuple[str, str]]) -> None:
    if facts := [fact for fact in facts if fact[1]]:
        say(title)
        say_facts(facts)


def _events(events: list[Any]) -> list[tuple[str, str]]:
    facts = [(f"tow {time_s % WEEK_S:.1f}", str(sentence)) for time_s, sentence in events]
    if len(facts) > _MOST_EVENTS:
        facts[_MOST_EVENTS // 2 : -_MOST_EVENTS // 2] = [("...", f"{len(facts) - _MOST_EVENTS} more")]
    return facts


def _faults(core: dict[str, Any]) -> list[tuple[str, str]]:
    """Each name once, with when it began and ended."""
    spans: dict[str, list[str]] = {name: [] for name in core.get("fault_rows", {})}
    for name, began_s, ended_s in core.get("faults", []):
        end = "the end" if ended_s is None else f"{ended_s % WEEK_S:.1f}"
        spans.setdefault(name, []).append(f"{began_s % WEEK_S:.1f} to {end}")
    facts = []
    for name, texts in spans.items():
        if len(texts) > _MOST_SPANS:
            texts[_MOST_SPANS - 1 : -1] = [f"{len(texts) - _MOST_SPANS} more"]
        rows = f"{core.get('fault_rows', {}).get(name, 0)} rows"
        facts.append((name, f"{rows}: tow {', '.join(texts)}" if texts else rows))
    return facts


def say_summary(summary: ReplaySummary, output: Path) -> None:
    core = summary.navigator
    withheld = f"{summary.withheld} epochs or fixes, in outages" if summary.withheld else ""
    _section("Read", [("records", _listed(summary.fed)), ("withheld", withheld)])
    aids = [(name, _listed(counts)) for name, counts in core.get("aids", {}).items() if any(counts.values())]
    groups = {name: count for name, count in core.get("groups", {}).items() if count}
    _section(
        "Measurements", [*aids, ("codes used", _listed(groups)), ("ionosphere", core.get("ionosphere") or "")]
    )
    _section("Counted", [(phrase, str(count)) for phrase, count in core.get("counts", {}).items() if count])
    _section("Learned", [(name, f"{value:.5g}") for name, value in core.get("learned", {}).items()])
    _section("Faults", _faults(core))
    _section("Events", _events(core.get("events", [])))
    for remark in summary.remarks:
        say(f"Note: {remark}")
    for warning in summary.warnings:
        say(f"Warning: {warning}")
    say(f"Wrote {output}")
    rows = f"{summary.statuses.total()}: {_listed(summary.statuses)}"
    say_facts([("rows", rows), ("span", describe_span(summary.first_s, summary.last_s))])
