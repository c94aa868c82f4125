"""One calibration, from files to a rig."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from wayfix_sim.calibrate.analysis import Analysis
from wayfix_sim.calibrate.beacons import survey_beacons
from wayfix_sim.calibrate.clocks import FoundClock, analyse_on_gps_time
from wayfix_sim.calibrate.parameter import Parameter
from wayfix_sim.calibrate.rig_text import HEADING, rig_text
from wayfix_sim.errors import InputError
from wayfix_sim.formats.atomic import atomic_text, refuse_to_overwrite
from wayfix_sim.formats.opening import read_head
from wayfix_sim.formats.registry import is_rig
from wayfix_sim.formats.rig import Rig
from wayfix_sim.formats.source import BEACON_KINDS, GNSS_KINDS, Kind, names_of
from wayfix_sim.inputs.plan import Plan, make_plan
from wayfix_sim.options import PathLike, ReplayOptions
from wayfix_sim.times import describe_span

_MOTION_S = 1800.0
_LONGEST_DELAY_S = 60.0


@dataclass
class Calibration:
    rig: Rig  # the given rig, with what was found put in
    findings: list[Parameter]
    span_s: tuple[float, float]  # the stretch that was used, in GPS time
    plan: Plan  # the files, with notes and warnings


def calibrate(
    files: Sequence[PathLike], output: PathLike | None = None, options: ReplayOptions | None = None
) -> Calibration:
    """What `wayfix calibrate` does. Raises InputError, and then leaves an existing output as it was."""
    options = options or ReplayOptions()
    plan = make_plan(files, options, calibrating=True)
    if output is not None:
        refuse_to_overwrite(Path(output), plan.paths)
        _check_replaceable(Path(output))
    gnss = names_of([source for kind in GNSS_KINDS for source in plan.used.get(kind, [])])
    beacons = [source for kind in BEACON_KINDS for source in plan.used.get(kind, [])]
    if not gnss:
        cause = "calibrating needs GNSS, or a reference track given as --fixes"
        raise InputError(names_of(beacons or plan.used[Kind.IMU]), cause)
    if Kind.IMU in plan.used or Kind.WHEEL in plan.used:
        analysis, clocks = _analyse_sensors(plan, options, gnss)
    elif beacons:
        analysis, clocks = Analysis(), []
    else:
        raise InputError(gnss, "there is nothing to calibrate against it; add the IMU's or the wheel's file")
    rig = copy.deepcopy(plan.given_rig)
    if beacons:
        survey = survey_beacons(plan, _with(analysis.parameters, copy.deepcopy(plan.rig)), options)
        if not (survey.parameters or analysis.parameters):
            raise InputError(names_of(beacons), "; ".join(survey.notes))
        analysis.parameters += survey.parameters
        plan.notes += survey.notes
        if survey.parameters:
            analysis.span_s = survey.span_s
            rig.get("beacons", {}).pop("file", None)  # its beacons are among the places now
    _with(analysis.parameters, rig)
    if output is not None:
        with atomic_text(output) as stream:
            stream.write(rig_text(rig, analysis, clocks))
    plan.warnings += analysis.faults
    return Calibration(rig, analysis.parameters, analysis.span_s, plan)


def _with(parameters: list[Parameter], rig: Rig) -> Rig:
    for parameter in parameters:
        if parameter.value is not None:
            parameter.put_into(rig)
    return rig


def _analyse_sensors(plan: Plan, options: ReplayOptions, gnss: str) -> tuple[Analysis, list[FoundClock]]:
    stretch, analysis, clocks = analyse_on_gps_time(plan, options, [_MOTION_S], keeps_rig=False)
    if analysis.obstacle:
        raise InputError(gnss, "; ".join([f"cannot calibrate: {analysis.obstacle}", *stretch.notes]))
    for kind, series in ((Kind.IMU, stretch.imu), (Kind.WHEEL, stretch.wheel)):
        if kind in plan.used and series is None:
            cause = f"has nothing within half a minute of the drive, {describe_span(*analysis.span_s)}"
            raise InputError(
                names_of(plan.used[kind]), cause + "; check the time column's week, zone and unit"
            )
    _check_something_shown(plan, analysis)
    analysis.parameters = [_with_offset(each, clocks) for each in analysis.parameters]
    plan.notes += stretch.notes
    return analysis, clocks


def _check_something_shown(plan: Plan, analysis: Analysis) -> None:
    """A rig with nothing of the sensors in it would pass for a calibration."""
    sensors = [kind for kind in (Kind.IMU, Kind.WHEEL) if kind in plan.used]
    shown = [each.key for each in analysis.parameters if each.value is not None]
    if not analysis.faults and not any(key.startswith(("imu.", "wheel.")) for key in shown):
        names = names_of(list(dict.fromkeys(source for kind in sensors for source in plan.used[kind])))
        raise InputError(names, f"cannot calibrate: {analysis.parameters[0].remark}")


def _with_offset(parameter: Parameter, clocks: list[FoundClock]) -> Parameter:
    """Dated stamps that are late by no more than a rig's `delay_s` can hold go into that."""
    for each in clocks:
        is_its_delay = parameter.key == f"{each.kind.rig_table}.delay_s" and parameter.value is not None
        if is_its_delay and abs(parameter.value + each.offset_s) <= _LONGEST_DELAY_S:
            return replace(parameter, value=round(parameter.value + each.offset_s, 3))
    return parameter


def _check_replaceable(output: Path) -> None:
    """In `calibrate -o imu.csv wheel.csv`, the log is no input, and would be lost."""
    head = read_head(output) if output.is_file() and not is_rig(output) else b""
    if head.strip() and HEADING.encode() not in head:
        raise InputError(output, "is not a rig, and would be overwritten; name the output .toml")
