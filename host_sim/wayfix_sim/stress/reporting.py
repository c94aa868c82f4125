"""A stress test's results as lines of text, as JSON and as JUnit XML."""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from wayfix_sim.formats.junit import JunitCase, write_junit
from wayfix_sim.stress.judging import CaseResult
from wayfix_sim.stress.run import Stress

_HEADS = ("H rms m", "H max m", "bound m", "inside", "V inside", "noticed")
_FIGURES = ("h_rms_m", "h_max_m", "median_bound_m", "inside_percent", "inside_v_percent", "noticed_s")
_GROUPS = {"start": "Starts", "fault": "Faults"}


def _percent(value: float) -> str:
    """Rounded down, so that a miss never reads as the limit itself."""
    return f"{math.floor(value * 10 + 1e-9) / 10:.1f}%"


def _cell(result: CaseResult, key: str) -> str:
    value = getattr(result, key)
    if value is None:
        return "no" if key == "noticed_s" and result.case.fault and result.named_percent is not None else "-"
    if key.endswith("percent"):
        return _percent(value)
    return f"{value:.1f} s" if key == "noticed_s" else f"{value:.{2 if value < 100 else 0}f}"


def _line(outcome: str, name: str, cells: list[str], width: int, rest: str) -> str:
    return f"  {outcome:<7}  {name:<{width}}{''.join(f'{cell:>9}' for cell in cells)}  {rest}".rstrip()


def head_line(width: int) -> str:
    return _line("", "case", list(_HEADS), width, "faults named")


def result_line(result: CaseResult, width: int) -> str:
    rest = " ".join(result.named)
    if result.named and not result.case.fault and result.named_percent is not None:
        rest += f" in {result.named_percent:.1f}% of rows"
    if result.longest_gap_s:
        rest += f" (no position for {result.longest_gap_s:.0f} s)"
    if result.outcome in ("skipped", "error"):
        rest += f" ({result.message.strip().splitlines()[-1]})"
    outcome = result.outcome.upper() if result.outcome in ("failed", "error") else result.outcome
    return _line(outcome, result.case.name, [_cell(result, key) for key in _FIGURES], width, rest.strip())


def closing_lines(stress: Stress) -> Iterator[str]:
    for group, title in _GROUPS.items():
        if together := stress.together(group):
            inside, worst = _percent(together.inside_percent), _percent(together.worst_percent)
            yield (
                f"{title}: {inside} inside the bound over all {together.cases}, {worst} in the worst; "
                f"median bound {together.median_bound_m:.2f} m"
            )
    if miss := stress.starts_miss():
        yield f"Failed: {miss}"
    counts = Counter[str](result.outcome for result in stress.finished)
    words = {"passed": "passed", "failed": "failed", "error": "crashed", "skipped": "could not be judged"}
    yield "Cases: " + ", ".join(
        f"{counts[outcome]} {word}" for outcome, word in words.items() if counts[outcome]
    )


def _figures(result: CaseResult) -> dict[str, Any]:
    return {key: getattr(result, key) for key in (*_FIGURES, "named", "named_percent", "longest_gap_s")}


def as_json(stress: Stress) -> dict[str, Any]:
    cases = [
        {"case": each.case.name, "group": each.case.group, "outcome": each.outcome, "message": each.message}
        | _figures(each)
        for each in stress.finished
    ]
    groups = {f"{group}s": stress.together(group) for group in _GROUPS}
    together = {name: each and dataclasses.asdict(each) for name, each in groups.items()}
    return {"passed": not stress.has_failed, **together, "cases": cases}


def write_results(path: Path, title: str, stress: Stress) -> None:
    cases = []
    for each in stress.finished:
        output = "".join(f"{key} = {value}\n" for key, value in _figures(each).items() if value is not None)
        cases.append(JunitCase(each.case.name, each.outcome, each.message, each.seconds, output))
    if stress.together("start"):
        miss = stress.starts_miss()
        cases.append(JunitCase("all starts together", "failed" if miss else "passed", miss))
    write_junit(path, title, "wayfix.stress", cases)
