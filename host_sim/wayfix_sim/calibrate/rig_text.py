"""Writes a rig as TOML, with each finding's uncertainty beside it."""

import tomlkit
from tomlkit.items import Table

from wayfix_sim.calibrate.analysis import Analysis
from wayfix_sim.calibrate.finding import Finding
from wayfix_sim.formats.rig import Rig
from wayfix_sim.times import describe_span

HEADING = "From wayfix calibrate"

_TABLE_ORDER = ("imu", "antenna", "wheel", "vehicle", "fixes")


def rig_text(rig: Rig, analysis: Analysis) -> str:
    """`rig` already holds the findings' values."""
    document = tomlkit.document()
    document.add(tomlkit.comment(f"{HEADING}, on the drive of {describe_span(*analysis.span_s)}."))
    document.add(tomlkit.comment("+/- is one standard deviation."))
    for fault in analysis.faults:
        document.add(tomlkit.comment(f"Warning: {fault}."))
    for name in dict.fromkeys([*_TABLE_ORDER, *rig]):
        values = rig.get(name, {})
        findings = [each for each in analysis.findings if each.key.startswith(name + ".")]
        if findings or values:
            document[name] = _table(values, findings) if findings else values
    return tomlkit.dumps(document)


def _table(values: Rig, findings: list[Finding]) -> Table:
    table, remarks = tomlkit.table(), {}
    for finding in findings:
        key = finding.key.split(".")[1]
        remarks[key] = "as given" if finding.value is None else finding.remark
        if finding.value is None:
            table.add(tomlkit.comment(f"The drive could not show {key}: {finding.remark}."))
    for key, value in values.items():
        table[key] = item = tomlkit.item(value)
        if key in remarks:
            item.comment(remarks[key]).trivia.comment_ws = "  "
    return table
