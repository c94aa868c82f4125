"""From a stretch of a drive to what it says about the rig."""

import math
import warnings
from dataclasses import dataclass, field

import numpy as np

from wayfix.settings import Settings, SettingsError
from wayfix_sim.calibrate import imu_parameters, noise
from wayfix_sim.calibrate.ground import LONGEST_STEP_S, Ground, ground_from
from wayfix_sim.calibrate.imu_coarse import is_carried, match_imu
from wayfix_sim.calibrate.imu_fit import ImuFit, fit_imu
from wayfix_sim.calibrate.lever_arms import offset_parameter
from wayfix_sim.calibrate.parameter import NO_RIG_FITS, Parameter, stated
from wayfix_sim.calibrate.signals import Estimate, Series
from wayfix_sim.calibrate.stretch import Stretch, WheelKind
from wayfix_sim.calibrate.wheel_fit import match_wheel, refine_wheel
from wayfix_sim.calibrate.wheel_parameters import unknown_wheel, wheel_parameters
from wayfix_sim.formats.rig import Rig

_FEWEST_SECONDS = 20
_ABSORBED_AXLE_M = 2.0
_NO_MATCH = "its motion does not clearly match GNSS's at any time: there is too little braking and turning"


@dataclass
class Analysis:
    parameters: list[Parameter] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)  # what no rig can put right
    obstacle: str = ""  # why nothing could be found, if that is so
    span_s: tuple[float, float] = (math.nan, math.nan)

    def value(self, key: str) -> object:
        return next((parameter.value for parameter in self.parameters if parameter.key == key), None)


def analyse(stretch: Stretch, rig: Rig, keeps_rig: bool = False) -> Analysis:
    """With `keeps_rig`, the parameters go together with what the rig states, and not only with each other."""
    if not stretch.fixes:
        return Analysis(obstacle=f"the vehicle does not move for {_FEWEST_SECONDS} s")
    ground = ground_from(stretch.fixes)
    if np.isfinite(ground.speed_mps).sum() < _FEWEST_SECONDS:
        return Analysis(
            obstacle=f"it takes {_FEWEST_SECONDS} s of positions less than {LONGEST_STEP_S} s apart"
        )
    analyst = _Analyst(ground, rig, keeps_rig)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # NaN is expected: it marks gaps
        if stretch.imu:
            analyst.study_imu(stretch.imu, has_wheel=stretch.wheel is not None)
        if stretch.wheel:
            analyst.study_wheel(stretch.wheel, stretch.wheel_kind)
        analyst.study_axle()
        if stretch.are_receivers_own and np.mean([not fix.accuracy_h_m for fix in stretch.fixes]) > 0.5:
            analyst.parameters.append(noise.fix_accuracy(ground, Settings(rig)))
    span_s = stretch.fixes[0].time_s, stretch.fixes[-1].time_s
    return Analysis(
        [_within_limits(parameter) for parameter in analyst.parameters], analyst.faults, span_s=span_s
    )


def _within_limits(parameter: Parameter) -> Parameter:
    rig: Rig = {}
    try:
        if parameter.value is not None:
            parameter.put_into(rig)
            Settings(rig)
    except SettingsError:
        return Parameter(parameter.key, None, f"it came out as {parameter.value}, which cannot be right")
    return parameter


class _Analyst:
    def __init__(self, ground: Ground, rig: Rig, keeps_rig: bool) -> None:
        self.parameters: list[Parameter] = []
        self.faults: list[str] = []
        self._ground, self._rig, self._keeps_rig = ground, rig, keeps_rig
        self._present = Settings(rig)
        self._car_fit: ImuFit | None = None
        self._wheel_right_m: Estimate | None = None

    def study_imu(self, imu: Series, has_wheel: bool) -> None:
        ground, present = self._ground, self._present
        is_on_foot = not has_wheel and is_carried(imu, ground)
        is_car = has_wheel or (present.vehicle.car_constraints and not is_on_foot)
        if is_on_foot:
            off = math.inf if present.vehicle.car_constraints else 0.0
            remark = "it moves at walking pace and rocks as no car does"
            self.parameters.append(Parameter("vehicle.car_constraints", False, remark, off))
        coarse = match_imu(imu, ground, leans=is_on_foot) or match_imu(imu, ground, leans=not is_on_foot)
        fit = fit_imu(imu, ground, coarse, is_car) if coarse and not coarse.fault else None
        if coarse is None or not (fit or coarse.is_sure):
            self.parameters += imu_parameters.unknown_imu(_NO_MATCH)
            return
        delay_s = (fit or coarse).delay_s
        kept_axes = (
            present.imu.axes if stated(self._rig, "imu.axes") and (self._keeps_rig or not is_car) else None
        )
        if fault := (fit or coarse).fault:
            self.faults.append(f"{NO_RIG_FITS}, as {fault}")
            self.parameters.append(Parameter("imu.axes", None, fault))
        elif fit:
            describe = imu_parameters.car_parameters if is_car else imu_parameters.free_parameters
            self.parameters += describe(fit, present, kept_axes) + noise.gyro_bias(
                fit.gyro_bias_radps, present
            )
            self._car_fit = fit if is_car else None
        elif is_car:
            self.parameters += imu_parameters.coarse_parameters(coarse, present, kept_axes)
        self.parameters.append(imu_parameters.imu_delay(delay_s, present, float(ground.edges_s[0])))
        if not is_on_foot:  # a hand is never at rest
            self.parameters += noise.imu_noise(imu, ground, delay_s.value, present)

    def study_wheel(self, wheel: Series, kind: WheelKind) -> None:
        fit = match_wheel(wheel, self._ground)
        if fit is None:
            self.parameters += unknown_wheel(kind, "the wheel hardly turns while GNSS shows motion")
            return
        if self._car_fit:
            fit = refine_wheel(wheel, fit, self._car_fit)
        self._wheel_right_m = fit.right_m
        self.parameters += wheel_parameters(fit, wheel, kind, self._rig, self._keeps_rig)

    def study_axle(self) -> None:
        """Its height is left alone: the body rolls about another point, so a drive would mislead."""
        if self._car_fit:
            found = self._car_fit.axle_ahead_m, self._wheel_right_m, None
            offset_m = self._present.wheel.offset_m
            self.parameters.append(offset_parameter("wheel.offset_m", found, offset_m, _ABSORBED_AXLE_M))
