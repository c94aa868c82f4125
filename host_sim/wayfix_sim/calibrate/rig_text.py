"""Writes a rig as TOML, with each parameter's uncertainty beside it."""

import tomlkit
from tomlkit.items import Array, Table

from wayfix_sim.calibrate.analysis import Analysis
from wayfix_sim.calibrate.clocks import FoundClock
from wayfix_sim.calibrate.parameter import Parameter
from wayfix_sim.formats.rig import Rig
from wayfix_sim.times import describe_span

HEADING = "From wayfix calibrate"

_TABLE_ORDER = ("imu", "antenna", "wheel", "vehicle", "fixes")


def rig_text(rig: Rig, analysis: Analysis, clocks: list[FoundClock]) -> str:
    """`rig` already holds the parameters' values."""
    document = tomlkit.document()
    document.add(tomlkit.comment(f"{HEADING}, on the drive of {describe_span(*analysis.span_s)}."))
    document.add(tomlkit.comment("+/- is one standard deviation."))
    for fault in analysis.faults:
        document.add(tomlkit.comment(f"Warning: {fault}."))
    for clock in clocks:
        document.add(tomlkit.comment(f"In this drive, {clock.sentence()}."))
    if lines := [line for clock in clocks for line in clock.rig_lines()]:
        for line in ["replay finds each drive's clock anew. To state this drive's, add:", *lines]:
            document.add(tomlkit.comment(line))
    for name in dict.fromkeys([*_TABLE_ORDER, *rig]):
        values = rig.get(name, {})
        parameters = [each for each in analysis.parameters if each.key.startswith(name + ".")]
        if parameters or values or name not in _TABLE_ORDER:  # an empty [barometer] turns it on
            document[name] = _table(values, parameters) if parameters else values
    return tomlkit.dumps(document)


def _table(values: Rig, parameters: list[Parameter]) -> Table:
    table, remarks = tomlkit.table(), {}
    for parameter in parameters:
        key = parameter.key.split(".")[1]
        remarks[key] = "as given" if parameter.value is None else parameter.remark
        if parameter.value is None:
            table.add(tomlkit.comment(f"The drive could not show {key}: {parameter.remark}."))
    for key, value in values.items():
        table[key] = item = tomlkit.item(value)
        if key == "places" and isinstance(item, Array):
            item.multiline(True)
        if key in remarks:
            item.comment(remarks[key]).trivia.comment_ws = "  "
    return table
