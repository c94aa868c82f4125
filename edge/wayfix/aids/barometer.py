"""Height from air pressure. The weather's part in it is a state, so the barometer gives changes of height."""

import math

from wayfix.aid_records import Pressure
from wayfix.aid_settings import BarometerSettings
from wayfix.aiding import Aid, Filter, Gate, State

_INTERVAL_S = 0.95
_LOWEST_PA, _HIGHEST_PA = 2e4, 1.25e5
_WEATHER_M = 0.03  # per root second: 1.8 m in an hour, or 0.2 hPa
_UNKNOWN_M = 30.0
# A column of air 15 K warmer than the standard one is 5% taller.
_SCALE_SIGMA = 0.04
_DYNAMIC_M_PER_M2PS2 = 0.01  # a fifth of the dynamic pressure reaches a cabin
_STEPPED_S = 4.0
_STUCK_S, _PAUSE_S = 30.0, 300.0


def pressure_height_m(pressure_pa: float) -> float:
    """In the standard atmosphere's lowest layer: 288.15 K and 101325 Pa at sea level, 6.5 K less per km."""
    return 44330.77 * (1 - math.pow(pressure_pa / 101325.0, 0.190263))


class BarometerAid(Aid):
    """A door, a fan or a window moves the cabin's pressure by metres at once, which the IMU does not feel."""

    name, takes, gate = "barometer", (Pressure,), Gate(2.5, 4.0)

    def __init__(self, settings: BarometerSettings) -> None:
        self._sigma_m, self.delay_s = settings.accuracy_m, settings.delay_s
        self._offset = State("offset_m", _UNKNOWN_M, walk=_WEATHER_M, label="barometer offset (m)")
        self._scale = State("scale", _SCALE_SIGMA, 1.0, 1e-4, "barometer scale")
        self.states = (self._offset, self._scale)
        self._first_s = self._sum_s = self._sum_pa = self._first_pa = self._changed_s = self._last_pa = 0.0
        self._count = 0

    def reset(self) -> None:
        self._base_m: float | None = None  # the pressure height at which the scale has no effect
        self._speed_m2ps2 = self._used_s = 0.0

    def accept(self, sample: Pressure, nav: Filter) -> "Pressure | None":
        """Gives the mean of each second, at the mean of its times."""
        if not _LOWEST_PA < sample.pressure_pa < _HIGHEST_PA:
            nav.count("impossible pressures")
            return None
        since_s, mean = sample.time_s - self._first_s, None
        if sample.pressure_pa != self._last_pa:
            self._last_pa, self._changed_s = sample.pressure_pa, sample.time_s
        if self._count and not 0.0 <= since_s < _INTERVAL_S:
            time_s = self._first_s + self._sum_s / self._count
            mean, self._count = Pressure(time_s, self._first_pa + self._sum_pa / self._count), 0
        if not self._count:
            self._first_s, self._first_pa = sample.time_s, sample.pressure_pa
            self._sum_s = self._sum_pa = since_s = 0.0
        self._count += 1
        self._sum_s += since_s
        self._sum_pa += sample.pressure_pa - self._first_pa
        return mean

    def update(self, mean: Pressure, nav: Filter) -> None:
        north_mps, east_mps, _ = nav.velocity_ned_mps
        speed_m2ps2 = north_mps**2 + east_mps**2
        if mean.time_s - self._changed_s > _STUCK_S and speed_m2ps2 > 1:  # a coarse one may repeat at rest
            nav.name_fault("barometer-stuck", 3.0)
            self._base_m = None
            return
        measured_m, height_m = pressure_height_m(mean.pressure_pa), nav.place[2]
        if abs(mean.time_s - self._used_s) > _PAUSE_S:  # the power may have been off, while the weather moved
            self._base_m = None
        self._used_s = mean.time_s
        if self._base_m is None or nav.rejected_s > _STEPPED_S:
            if self._base_m is not None:
                nav.count("steps in the barometer's offset")
            self._base_m, self._speed_m2ps2 = measured_m, speed_m2ps2
            self._offset.restart(measured_m - height_m, _UNKNOWN_M + 3 * nav.position_sigma_ned_m[2])
        self._offset.widen(_DYNAMIC_M_PER_M2PS2 * 0.5 * abs(speed_m2ps2 - self._speed_m2ps2))
        self._speed_m2ps2, risen_m = speed_m2ps2, measured_m - self._base_m
        nav.fuse(
            self._base_m + risen_m * self._scale.value - self._offset.value - height_m,
            self._sigma_m,
            position=(0.0, 0.0, -1.0),
            states=((self._offset, 1.0), (self._scale, -risen_m if abs(risen_m) > 2 else 0.0)),
        )
