"""A batch's results as a table, as JUnit XML and as a page."""

import csv
import re
from collections import Counter
from pathlib import Path

from wayfix_sim.batch.output_folder import JUNIT, REPORT, SUMMARY, drive_folder
from wayfix_sim.batch.result import DriveResult
from wayfix_sim.formats import junit
from wayfix_sim.formats.atomic import atomic_text
from wayfix_sim.report.rendering import printable, render
from wayfix_sim.report.tables import FIGURE_TITLES, figure_text
from wayfix_sim.score.limits import FIGURES

# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_NOT_TAKEN_AS_TEXT = re.compile(r"""\s*[-=+@'"\uff0b\uff0d\uff1d\uff20]|[\d\s.,:/%eET-]+$|(?i:true|false)$""")
_FIGURES = tuple(FIGURES.values())
_FIRST_FIGURES = 9  # columns keep their places, so later ones go at the end
_COLUMNS = ["drive", "outcome", "rows", *_FIGURES[:_FIRST_FIGURES], "limits", "message"]
_COLUMNS += ["faults", *_FIGURES[_FIRST_FIGURES:], "warnings", "better", "baseline"]
_ALWAYS_SHOWN = ("hrms", "h95", "hmax", "coverage", "within")


def tally(results: list[DriveResult]) -> str:
    """For example "3 passed, 1 missed a limit, 1 could not be run"."""
    words = {
        "passed": "passed",
        "failed": "missed a limit",
        "worse": "got worse",
        "error": "could not be run",
    }
    counts = Counter("worse" if each.worse and not each.missed else each.outcome for each in results)
    return ", ".join(f"{counts[outcome]} {text}" for outcome, text in words.items() if counts[outcome])


def _cell(text: str) -> str:
    # Where lists are split at semicolons, a new cell starts after each, whatever the quotes.
    text = re.sub(r""";(?=\s*[-=+@"])""", ";'", printable(text))
    return "'" + text if _NOT_TAKEN_AS_TEXT.match(text) else text


def write_table(path: Path, results: list[DriveResult]) -> None:
    with atomic_text(path) as stream:
        table = csv.writer(stream)
        if not all("".join([each.name, *each.messages, *each.warnings]).isascii() for each in results):
            stream.write("\ufeff")  # without it, Excel assumes a code page
        table.writerow(_COLUMNS)
        for each in results:
            cells = {key: f"{value:.3f}" for key, value in each.figures.items()} | {
                "drive": _cell(each.name),
                "outcome": each.outcome,
                "rows": "" if each.rows is None else str(each.rows),
                "limits": " ".join(f"{name}={value:g}" for name, value in each.limits.items()),
                "message": _cell("; ".join(each.messages)),
                "faults": " ".join(each.faults),
                "warnings": _cell(" ".join(each.warnings).replace("\u00a0", " ")),
                "better": _cell("; ".join(each.better)),
                "baseline": _cell(each.baseline),
            }
            table.writerow([cells.get(column, "") for column in _COLUMNS])


def write_junit(path: Path, results: list[DriveResult], title: str) -> None:
    cases = []
    for each in results:
        figures = "".join(f"{key} = {value:.3f}\n" for key, value in each.figures.items())
        figures += "".join(f"better: {text}\n" for text in each.better)
        figures += "".join(f"warning: {text}\n" for text in each.warnings)
        figures += f"baseline: {each.baseline}\n" * bool(each.baseline)
        message = printable("; ".join([*each.messages, *([each.baseline] if each.worse else [])]))
        cases.append(junit.JunitCase(printable(each.name), each.outcome, message, each.seconds, figures))
    junit.write_junit(path, title, "wayfix.batch", cases)


def _before(result: DriveResult, key: str) -> str:
    """The baseline's figure, if it reads differently."""
    before, now = (figure_text(key, each.get(key)) for each in (result.baseline_figures, result.figures))
    return before if key in result.baseline_figures and before != now else ""


def write_index(path: Path, results: list[DriveResult], title: str) -> None:
    wanted = {name for each in results for name in (*each.limits, *each.missed, *each.worse_figures)}
    names = [name for name in FIGURES if name in _ALWAYS_SHOWN or name in wanted]
    rows = [
        {
            "result": each,
            "link": None if each.outcome == "error" else f"{drive_folder(each.name)}/{REPORT}",
            "cells": [
                {
                    "figure": figure_text(FIGURES[name], each.figures.get(FIGURES[name])),
                    "limit": each.limits.get(name),
                    "is_missed": name in each.missed + each.worse_figures,
                    "before": _before(each, FIGURES[name]),
                }
                for name in names
            ],
        }
        for each in results
    ]
    titles = [FIGURE_TITLES[FIGURES[name]] for name in names]
    with atomic_text(path) as stream:
        files = (SUMMARY, JUNIT)
        stream.write(
            render("index.html", title=title, tally=tally(results), titles=titles, rows=rows, files=files)
        )
