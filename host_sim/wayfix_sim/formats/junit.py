"""JUnit XML, which CI servers show as a list of tests."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from xml.etree import ElementTree

from wayfix_sim.formats.atomic import atomic_text

_TAGS = {"failed": "failure", "error": "error", "skipped": "skipped"}


@dataclass(frozen=True)
class JunitCase:
    name: str
    outcome: Literal["passed", "failed", "error", "skipped"]
    message: str = ""  # its last line is the short form
    seconds: float = 0.0
    output: str = ""


def _text(text: str) -> str:
    """XML cannot hold control characters, nor a file name's undecodable bytes."""
    return "".join(each if each.isprintable() or each in "\n\u00a0" else ascii(each)[1:-1] for each in text)


def write_junit(
    path: Path,
    title: str,
    classname: str,
    cases: Sequence[JunitCase],
    properties: Iterable[tuple[str, str]] = (),
) -> None:
    outcomes = [case.outcome for case in cases]
    totals = {
        "tests": str(len(cases)),
        "failures": str(outcomes.count("failed")),
        "errors": str(outcomes.count("error")),
        "time": f"{sum(case.seconds for case in cases):.3f}",
    }
    root = ElementTree.Element("testsuites", totals)
    skipped = str(outcomes.count("skipped"))
    suite = ElementTree.SubElement(root, "testsuite", totals, name=_text(title), skipped=skipped)
    if properties := list(properties):
        listed = ElementTree.SubElement(suite, "properties")
        for name, value in properties:
            ElementTree.SubElement(listed, "property", name=name, value=_text(value))
    for case in cases:
        name, seconds, message = _text(case.name), f"{case.seconds:.3f}", _text(case.message)
        element = ElementTree.SubElement(suite, "testcase", classname=classname, name=name, time=seconds)
        if case.outcome != "passed":
            last_line = message.rstrip().rpartition("\n")[2]
            ElementTree.SubElement(element, _TAGS[case.outcome], message=last_line).text = message
        if case.output:
            ElementTree.SubElement(element, "system-out").text = _text(case.output)
    ElementTree.indent(root)
    with atomic_text(path) as stream:
        stream.write(f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n')
