"""The one table of the kinds of fault. A new kind is a `Spoiler` and a line here."""

import difflib
from dataclasses import dataclass

from wayfix_sim.errors import InputError
from wayfix_sim.faults import gnss, sensors
from wayfix_sim.faults.spoiler import Spoiler


@dataclass(frozen=True)
class Size:
    unit: str
    default: float
    lowest: float
    highest: float


@dataclass(frozen=True)
class FaultKind:
    spoiler: type[Spoiler]
    blames: tuple[str, ...]  # how the name begins, if the navigator notices it
    size: Size | None = None


def _signed(unit: str, default: float, largest: float) -> Size:
    return Size(unit, default, -largest, largest)


_IMU, _WHEEL, _FIXES, _GNSS = ("imu",), ("wheel",), ("fixes",), ("gnss",)
_RECEIVER = (*_GNSS, *_FIXES)
KINDS = {
    "gyro-drift": FaultKind(sensors.GyroDrift, _IMU, _signed("deg/s per minute", 0.05, 100)),
    "gyro-bias": FaultKind(sensors.GyroBias, _IMU, _signed("deg/s", 0.5, 1000)),
    "imu-frozen": FaultKind(sensors.ImuFrozen, _IMU),
    "imu-clipped": FaultKind(sensors.ImuClipped, _IMU, Size("deg/s", 15, 0, 1e4)),
    "imu-dropout": FaultKind(sensors.ImuDropout, _IMU),
    "imu-nudged": FaultKind(sensors.ImuNudged, _IMU, _signed("degrees", 5, 180)),
    "clock-step": FaultKind(sensors.ClockStep, (*_IMU, *_WHEEL), _signed("seconds", 1, 1e6)),
    "clock-drift": FaultKind(sensors.ClockDrift, (*_IMU, *_WHEEL), _signed("parts per million", 100, 1e5)),
    "wheel-cut": FaultKind(sensors.WheelScaled, _WHEEL),
    "wheel-stuck": FaultKind(sensors.WheelStuck, _WHEEL),
    "wheel-spin": FaultKind(sensors.WheelScaled, _WHEEL, _signed("times the true speed", 1.5, 100)),
    "wheel-dropout": FaultKind(sensors.WheelDropout, _WHEEL),
    "wheel-coarse": FaultKind(sensors.WheelCoarse, _WHEEL, Size("km/h", 1, 0.001, 100)),
    "fixes-frozen": FaultKind(gnss.FixesFrozen, _FIXES),
    "fixes-jump": FaultKind(gnss.FixesJump, _FIXES, _signed("metres", 50, 1e6)),
    "fixes-drift": FaultKind(gnss.FixesDrift, _FIXES, _signed("m/s", 0.5, 1000)),
    "fixes-zero-speed": FaultKind(gnss.FixesZeroSpeed, _FIXES, _signed("m/s", 0, 1000)),
    "fixes-velocity-bias": FaultKind(gnss.FixesVelocityBias, _FIXES, _signed("m/s", 0.025, 1000)),
    "doppler-reversed": FaultKind(gnss.DopplerReversed, _GNSS),
    "satellite-ramp": FaultKind(gnss.SatelliteRamp, _GNSS, _signed("m/s", 0.5, 1e4)),
    "jamming": FaultKind(gnss.Jamming, _RECEIVER, Size("dB", 15, 0, 100)),
    "spoofing": FaultKind(gnss.Spoofing, _RECEIVER, _signed("m/s", 2, 1000)),
    "spoofing-jump": FaultKind(gnss.SpoofingJump, _RECEIVER, _signed("metres", 100, 1e5)),
    "jamming-flag": FaultKind(gnss.JammingFlag, _RECEIVER),
    "spoofing-flag": FaultKind(gnss.SpoofingFlag, _RECEIVER),
}
# Other words that users have for them.
_ALIASES = {
    "gyro-bias-step": "gyro-bias",
    "gyro-clipped": "imu-clipped",
    "gyro-saturated": "imu-clipped",
    "imu-stuck": "imu-frozen",
    "sensor-clock-step": "clock-step",
    "sensor-clock-drift": "clock-drift",
    "wheel-frozen": "wheel-stuck",
    "wheel-slip": "wheel-spin",
    "fixes-stuck": "fixes-frozen",
    "gnss-jamming": "jamming",
    "gnss-spoofing": "spoofing",
}


def kind_named(typed: str) -> str:
    """Its key in `KINDS`. Raises InputError."""
    name = typed.strip().lower().replace("_", "-")
    name = _ALIASES.get(name, name)
    if name not in KINDS:
        guess = "".join(f" (is {each} meant?)" for each in difflib.get_close_matches(name, KINDS, 1))
        raise InputError("--fault", f"{typed!r} is no kind of fault{guess}; the kinds are {', '.join(KINDS)}")
    return name
