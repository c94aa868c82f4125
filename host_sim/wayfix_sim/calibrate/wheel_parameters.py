"""The rig's keys that the wheel's fit decides. Scale, delay and window depend on each other."""

import math

import numpy as np

from wayfix.settings import Settings
from wayfix_sim.calibrate.parameter import (
    ABSORBED_DELAY_S,
    SURE_SIGMAS,
    Parameter,
    delay_parameter,
    misfit,
    rounded,
    significant,
    stated,
)
from wayfix_sim.calibrate.signals import Estimate, Series
from wayfix_sim.calibrate.stretch import PROBE_PULSE_M, PROBE_WINDOW_S, WheelKind
from wayfix_sim.calibrate.wheel_fit import WheelFit, counting_window_s
from wayfix_sim.formats.rig import Rig

_ABSORBED_SCALE = 0.05
_ABSORBED_WINDOW_S = 0.6
_VAGUEST_SCALE = 0.03
_VAGUEST_WINDOW_S = 0.2


def unknown_wheel(kind: WheelKind, reason: str) -> list[Parameter]:
    return [Parameter(key, None, reason) for key in (_scale_key(kind), "wheel.delay_s", "wheel.window_s")]


def wheel_parameters(
    fit: WheelFit, wheel: Series, kind: WheelKind, rig: Rig, keeps_rig: bool
) -> list[Parameter]:
    """With `keeps_rig`, a window that the rig states is the one that the other values must go with."""
    present = Settings(rig).wheel
    window = _window(fit, wheel, kind)
    is_window_kept = window is None or (keeps_rig and stated(rig, "wheel.window_s") is not None)
    window_s = present.window_s if window is None or is_window_kept else window.value
    scale = _scale(fit.scale, wheel, kind, window_s, rig)
    if fit.lag_s is None or scale.value is None:
        return [scale, *unknown_wheel(kind, "the speed changed too little, or not as the wheel says")[1:]]

    lag_off = misfit(fit.lag_s, present.delay_s + present.window_s / 2, ABSORBED_DELAY_S)
    delay_s = Estimate(fit.lag_s.value - window_s / 2, fit.lag_s.sigma)
    delay_off = lag_off
    if stated(rig, "wheel.delay_s") is not None:  # the window alone may put it right
        delay_off = min(lag_off, misfit(delay_s, present.delay_s, ABSORBED_DELAY_S))
    if window is None:
        blur = Parameter("wheel.window_s", None, "half of any averaging window is counted in delay_s")
    else:
        delay_s = delay_s.widened(0.0 if is_window_kept else window.sigma / 2)
        off = misfit(window, present.window_s, _ABSORBED_WINDOW_S) if is_window_kept else lag_off
        remark = (
            f"+/- {window.sigma:.2f} s" if window.sigma else "the readings are whole pulses over this long"
        )
        blur = Parameter("wheel.window_s", window.value, remark, off)
    return [scale, delay_parameter("wheel.delay_s", delay_s, delay_off, float(wheel.times_s[0])), blur]


def _window(fit: WheelFit, wheel: Series, kind: WheelKind) -> Estimate | None:
    if fit.window_s is None:
        return None
    fitted_s, sigma_s = fit.window_s
    counted_s = counting_window_s(wheel.values[:, 0] / PROBE_PULSE_M) if kind is WheelKind.PULSES else None
    blur_sigma_s2 = (fitted_s + sigma_s) ** 2 - fitted_s**2
    if counted_s and abs(counted_s**2 - fitted_s**2) < SURE_SIGMAS * blur_sigma_s2:
        return Estimate(rounded(counted_s, 3), 0.0)
    return Estimate(rounded(fitted_s, 2), sigma_s) if sigma_s < _VAGUEST_WINDOW_S else None


def _scale_key(kind: WheelKind) -> str:
    return "wheel.scale" if kind is WheelKind.SPEED else "wheel.metres_per_pulse"


def _scale(scale: Estimate, wheel: Series, kind: WheelKind, window_s: float, rig: Rig) -> Parameter:
    present, key, share = Settings(rig).wheel, _scale_key(kind), scale.sigma / scale.value
    if share > _VAGUEST_SCALE:
        return Parameter(key, None, "the wheel's readings do not follow the speed over the ground")
    value = scale.value if kind is WheelKind.SPEED else scale.value * PROBE_PULSE_M / present.scale
    if kind is WheelKind.COUNTS:  # the reader divides by the window, or else by the time between rows
        value *= (window_s or float(np.median(np.diff(wheel.times_s)))) / PROBE_WINDOW_S
    now = present.scale if kind is WheelKind.SPEED else present.metres_per_pulse or math.inf
    off = misfit(Estimate(1.0, share), now / value, _ABSORBED_SCALE)
    meaning = "; true speed over the reading" if kind is WheelKind.SPEED else ""
    return Parameter(key, significant(value, 5), f"+/- {share:.1%}{meaning}", off)
