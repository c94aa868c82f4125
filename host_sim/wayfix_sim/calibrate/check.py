"""Before a replay: fills in what the rig leaves out, and warns where it contradicts the data."""

from wayfix.settings import Settings
from wayfix_sim.calibrate.analysis import Analysis
from wayfix_sim.calibrate.clocks import ClockError, analyse_on_gps_time, counts_from_boot
from wayfix_sim.calibrate.parameter import RIG_STANDS, Parameter, as_toml, stated
from wayfix_sim.errors import InputError
from wayfix_sim.formats.source import GNSS_KINDS, Kind
from wayfix_sim.inputs.plan import Plan
from wayfix_sim.options import ReplayOptions

_MOTIONS_S = (120.0, 600.0)  # the longer stretch is tried if the shorter shows too little
_WORTH_A_NOTE = 0.4  # of what the filter absorbs
_WHEELS_TIMING = ("wheel.delay_s", "wheel.window_s")
_ON_THE_AXES = ("imu.mount_deg", "antenna.offset_m", "wheel.offset_m")


def check_rig(plan: Plan, options: ReplayOptions) -> None:
    """Changes the plan's rig, settings, clocks, notes and warnings. Only a missing clock stops it."""
    if plan.settings.vehicle.static or not any(kind in plan.used for kind in (Kind.IMU, Kind.WHEEL)):
        return
    if not any(kind in plan.used for kind in GNSS_KINDS):
        _apply(plan, Analysis(obstacle="there is no GNSS to show them"))
        return
    try:
        _, analysis, _ = analyse_on_gps_time(plan, options, _MOTIONS_S, keeps_rig=True)
    except InputError as error:
        if isinstance(error, ClockError) or counts_from_boot(plan, options):
            raise
        return  # the replay reports it, if it gets that far
    except (ArithmeticError, LookupError, ValueError) as error:  # no log may fail for want of a check
        analysis = Analysis(obstacle=f"the fit failed ({error})")
    _apply(plan, analysis)


def _apply(plan: Plan, analysis: Analysis) -> None:
    plan.warnings += analysis.faults
    parameters = [parameter for parameter in analysis.parameters if parameter.value is not None]
    if stated(plan.given_rig, "imu.axes") and any(
        each.key == "imu.axes" and each.misfit for each in parameters
    ):
        parameters = [parameter for parameter in parameters if parameter.key not in _ON_THE_AXES]
    is_bare = not any(plan.given_rig.get(table) for table in ("imu", "antenna", "wheel"))
    for parameter in parameters:
        has_no_default = is_bare or (Kind.WHEEL in plan.clocks and parameter.key in _WHEELS_TIMING)
        if (given := stated(plan.given_rig, parameter.key)) is not None:
            _compare(plan, parameter, given)
        elif parameter.key == "imu.delay_s" and Kind.IMU in plan.clocks and parameter.misfit < 1:
            continue  # its clock, fitted to the whole drive, has taken it up
        elif parameter.misfit > 1 or (has_no_default and not _is_default(plan.settings, parameter)):
            parameter.put_into(plan.rig)
            plan.calibrated.append((parameter.setting(), parameter.remark))
    if Kind.IMU in plan.used and stated(plan.rig, "imu.axes") is None and not analysis.value("imu.axes"):
        if axes := plan.used[Kind.IMU][0].imu_axes:
            plan.rig["imu"]["axes"] = axes
        reason, axes = analysis.obstacle or "the drive does not show them", axes or plan.settings.imu.axes
        plan.notes.append(
            f"no rig gives the IMU's axes, and {reason}; they are taken as {axes.replace(',', ', ')}"
        )
    plan.settings = Settings(plan.rig)


def _is_default(settings: Settings, parameter: Parameter) -> bool:
    table, key = parameter.key.split(".")
    return bool(getattr(getattr(settings, table), key) == parameter.value)


def _compare(plan: Plan, parameter: Parameter, given: object) -> None:
    sentence = (
        f"the rig gives {parameter.key} = {as_toml(given)}, "
        f"but the data show {as_toml(parameter.value)} ({parameter.remark})"
    )
    if parameter.misfit > 1:
        plan.warnings.append(f"{sentence}. {RIG_STANDS}")
    elif parameter.misfit > _WORTH_A_NOTE:
        plan.notes.append(f"{sentence}; the filter absorbs that much")
