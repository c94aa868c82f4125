"""The first step of a calibration: puts sensors whose stamps have no date, or a wrong one, on GPS time."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from wayfix_sim.calibrate.analysis import Analysis, analyse
from wayfix_sim.calibrate.clock_fit import (
    ClockFit,
    contradicts,
    fit_imu_clock,
    fit_wheel_clock,
    refine_wheel_clock,
)
from wayfix_sim.calibrate.ground import Ground, ground_from
from wayfix_sim.calibrate.lag import LONGEST_LAG_S
from wayfix_sim.calibrate.loading import first_times_s, load, load_whole
from wayfix_sim.calibrate.parameter import CLOCK_CORRECTED, SURE_SIGMAS, stated
from wayfix_sim.calibrate.signals import Series
from wayfix_sim.calibrate.stretch import Stretch
from wayfix_sim.errors import InputError
from wayfix_sim.formats.clocks import Clock, is_dated
from wayfix_sim.formats.source import Kind, names_of
from wayfix_sim.inputs.plan import Plan
from wayfix_sim.options import ReplayOptions

_SOUND_STAMPS_S = 2.0  # dated stamps that are never further off are left to `delay_s`
_FEWEST_FIXES = 20


class ClockError(InputError):
    """A sensor cannot be put on GPS time."""


@dataclass(frozen=True)
class FoundClock:
    kind: Kind
    fit: ClockFit

    @property
    def offset_s(self) -> float:
        """How late dated stamps are."""
        return self.fit.clock.stamp_s - self.fit.clock.time_s

    def sentence(self) -> str:
        clock, sigma = self.fit.clock, f"+/- {self.fit.sigma_s:.3f} s"
        rate = f"{abs(clock.drift) * 1e6:.1f} +/- {self.fit.drift_sigma * 1e6:.1f} ppm"
        rate += " slow" if clock.drift < 0 else " fast"
        if is_dated(clock.stamp_s):
            late = f"{abs(self.offset_s):.3f} {sigma} {'late' if self.offset_s > 0 else 'early'}"
            return f"the {self.kind.value}'s stamps are {late}, and its clock runs {rate}"
        reading = f"{clock.stamp_s:.3f} s at {_iso(clock.time_s)} GPS time {sigma}"
        return f"the {self.kind.value}'s clock read {reading}, and runs {rate}"

    def rig_lines(self) -> list[str]:
        """What states this clock in a rig, if it counts from boot."""
        clock = self.fit.clock
        keys = [f'start = "{_iso(clock.time_s)}"', f"start_count_s = {clock.stamp_s:.3f}"]
        lines = [f"[clock.{self.kind.rig_table}]", *keys, f"drift_ppm = {clock.drift * 1e6:.1f}"]
        return [] if is_dated(clock.stamp_s) else lines


def _iso(time_s: float) -> str:
    return (datetime(1980, 1, 6) + timedelta(seconds=round(time_s, 3))).isoformat(timespec="milliseconds")


def analyse_on_gps_time(
    plan: Plan, options: ReplayOptions, motions_s: Sequence[float], keeps_rig: bool
) -> tuple[Stretch, Analysis, list[FoundClock]]:
    """Adds the clocks to the plan. A longer stretch of motion is tried if a shorter one shows no delay."""
    firsts_s = first_times_s(plan, options)
    since_boot: list[Kind] = [
        kind for kind in (Kind.IMU, Kind.WHEEL) if kind in firsts_s and not is_dated(firsts_s[kind])
    ]
    found = _find_clocks(plan, options, since_boot)
    stretch, analysis, unmatched = _analyse_enough(plan, options, motions_s, keeps_rig)
    # GNSS is read from the sensors' start on, so an empty stretch means no motion only if they start early.
    gnss_s = next(iter(firsts_s.values()))
    suspect = [
        kind
        for kind in unmatched
        if kind not in since_boot and (stretch.fixes or firsts_s[kind] > gnss_s + LONGEST_LAG_S)
    ]
    if corrected := _find_clocks(plan, options, suspect):
        stretch, analysis, _ = _analyse_enough(plan, options, motions_s, keeps_rig)
    return stretch, analysis, found + corrected


def counts_from_boot(plan: Plan, options: ReplayOptions) -> bool:
    """Whether a sensor still waits for its clock."""
    try:
        return not all(map(is_dated, first_times_s(plan, options).values()))
    except InputError:
        return False


def _analyse_enough(
    plan: Plan, options: ReplayOptions, motions_s: Sequence[float], keeps_rig: bool
) -> tuple[Stretch, Analysis, list[Kind]]:
    sensors: list[Kind] = [kind for kind in (Kind.IMU, Kind.WHEEL) if kind in plan.used]
    for motion_s in motions_s:
        stretch = load(plan, options, motion_s)
        analysis = analyse(stretch, plan.given_rig, keeps_rig)
        unmatched = [kind for kind in sensors if analysis.value(f"{kind.rig_table}.delay_s") is None]
        if not unmatched or not stretch.has_more:
            break
    return stretch, analysis, unmatched


def _find_clocks(plan: Plan, options: ReplayOptions, kinds: list[Kind]) -> list[FoundClock]:
    if not kinds:
        return []
    fixes, sensors = load_whole(plan, options, kinds)
    ground = ground_from(fixes) if len(fixes) >= _FEWEST_FIXES else None
    fits: dict[Kind, ClockFit] = {}
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # NaN is expected: it marks gaps
        for kind in kinds:
            series = sensors[kind]
            fit = _fit(plan, kind, series, ground, fits.get(Kind.IMU)) if ground and series else None
            if fit is None:
                _refuse_if_unplaced(plan, options, kind, series, ground)
            elif series and not _are_stamps_sound(fit.clock, series):
                fits[kind] = fit
    found = [FoundClock(kind, fit) for kind, fit in fits.items()]
    for each in found:
        plan.clocks[each.kind] = each.fit.clock
        said = f"{names_of(plan.used[each.kind])}: by the motion, {each.sentence()}"
        if is_dated(each.fit.clock.stamp_s):
            plan.warnings.append(f"{said}. {CLOCK_CORRECTED}")
        else:
            plan.notes.append(said)
    return found


def _fit(plan: Plan, kind: Kind, series: Series, ground: Ground, imus: ClockFit | None) -> ClockFit | None:
    """Its stamps still hold the delay that the rig states, since the filter takes that off."""
    settings = plan.settings
    if kind is Kind.IMU:
        is_car = Kind.WHEEL in plan.used or settings.vehicle.car_constraints
        return _later(fit_imu_clock(series, ground, is_car), settings.imu.delay_s)
    lag_s = settings.wheel.delay_s + settings.wheel.window_s / 2
    own = fit_wheel_clock(series, ground)
    if imus is None or is_dated(imus.clock.stamp_s) != is_dated(series.times_s[0]):
        return _later(own, lag_s)
    # An IMU shows a clock much better than a wheel does. So the wheel is taken to share it, if that fits.
    shared = refine_wheel_clock(series, ground, imus.clock, imus.drift_sigma)
    if own and shared and abs(own.clock.drift - imus.clock.drift) > 2 * SURE_SIGMAS * own.drift_sigma:
        shared = None
    if shared and stated(plan.given_rig, "wheel.delay_s") is not None:
        return _later(shared, lag_s)
    is_one_file = {each.path for each in plan.used[Kind.WHEEL]} == {each.path for each in plan.used[Kind.IMU]}
    return imus if shared or (is_one_file and not own) else _later(own, lag_s)


def _later(fit: ClockFit | None, delay_s: float) -> ClockFit | None:
    return fit and replace(fit, clock=replace(fit.clock, time_s=fit.clock.time_s + delay_s))


def _are_stamps_sound(clock: Clock, series: Series) -> bool:
    return all(
        abs(clock.gps_time_s(stamp_s) - stamp_s) < _SOUND_STAMPS_S for stamp_s in series.times_s[[0, -1]]
    )


def _refuse_if_unplaced(
    plan: Plan, options: ReplayOptions, kind: Kind, series: Series | None, ground: Ground | None
) -> None:
    """Dated stamps stand unless the drive contradicts them, and even then if the rig states their delay."""
    names, key = names_of(plan.used[kind]), f"{kind.rig_table}.delay_s"
    if not is_dated(first_times_s(plan, options)[kind]):
        raise ClockError(
            names,
            f"its times ({kind.value}) count from an unknown start, and the drive does not show it: that "
            "takes a minute or two of braking and turning that GNSS sees too. "
            "Give the start as [clock] start in the rig",
        )
    if series and ground and contradicts(series, ground):
        cause = f"the {kind.value} shows other manoeuvres than GNSS does, at its stamps and at any other time"
        if stated(plan.given_rig, key) is None:
            raise ClockError(
                names, f"{cause}; is it of another drive? To use it as it is, give {key} in the rig"
            )
        plan.notes.append(f"{names}: {cause}")
