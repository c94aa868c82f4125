"""What the receiver's place and the time of day add to every range."""

from wayfix.geodesy.earth import ned_from_ecef, to_ecef
from wayfix.geodesy.rotations import ZERO, add, add_scaled, norm, rotate, rotate_back, scale, subtract
from wayfix.gnss.precise.mapping import Niell
from wayfix.gnss.precise.sun_moon import sun_and_moon_ecef_m
from wayfix.gnss.precise.tides import solid_tide_ecef_m
from wayfix.gnss.troposphere import STANDARD_SIGMA_M, zenith_delay_m, zenith_dry_m

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.corrections import OceanLoading
    from wayfix.geodesy.rotations import Vector
    from wayfix.gnss.weather import LocalWeather

_SPAN_S = 120.0  # over it, tides and the Sun's direction are straight lines to 0.02 mm and 1e-5
_MOVED_M = 20e3  # over which the tide differs by about a millimetre


class Site:
    def __init__(self) -> None:
        self.position_ecef_m = self.sun_ned = self._anchor_ecef_m = ZERO
        self.to_ned = ned_from_ecef(0.0, 0.0)
        self.height_m = self.dry_m = self.wet_m = 0.0
        self.sigma_m = STANDARD_SIGMA_M  # of the two delays' sum
        self.weather: LocalWeather | None = None
        self.mapping = Niell(0.0, 0.0)
        self._start_s = -1.0
        self._first = self._last = (ZERO, ZERO)
        self._loading: OceanLoading | None = None

    def load(self, loading: "OceanLoading") -> None:
        is_whole = len(loading.amplitudes_m) == len(loading.lags_rad) == 33
        self._loading, self._anchor_ecef_m = loading if is_whole else None, ZERO

    def move(self, time_s: float, place: "Vector") -> None:
        """Afterwards `position_ecef_m` has the tide in it."""
        latitude_rad, longitude_rad, height_m = place
        position_m, start_s = to_ecef(latitude_rad, longitude_rad, height_m), time_s // _SPAN_S * _SPAN_S
        self.to_ned = ned_from_ecef(latitude_rad, longitude_rad)
        has_moved = norm(subtract(position_m, self._anchor_ecef_m)) > _MOVED_M
        if has_moved or start_s != self._start_s:
            self._anchor_ecef_m = position_m
            follows = not has_moved and start_s == self._start_s + _SPAN_S
            self._first = self._last if follows else self._tide_and_sun(start_s)
            self._start_s, self._last = start_s, self._tide_and_sun(start_s + _SPAN_S)
            self.mapping = Niell(time_s, latitude_rad)
        share = (time_s - start_s) / _SPAN_S
        tide_m, sun = (add_scaled(a, subtract(b, a), share) for a, b in zip(self._first, self._last))
        self.position_ecef_m = add(position_m, tide_m)
        self.sun_ned = rotate(self.to_ned, sun)
        self.height_m = min(max(height_m, -500.0), 20000.0)
        if self.weather:
            self.dry_m, self.wet_m, self.sigma_m = self.weather.zenith_m(time_s, place)
        else:
            self.dry_m = zenith_dry_m(latitude_rad, height_m)
            self.wet_m = zenith_delay_m(latitude_rad, height_m) - self.dry_m

    def _tide_and_sun(self, time_s: float) -> "tuple[Vector, Vector]":
        sun_m, moon_m = sun_and_moon_ecef_m(time_s)
        tide_m = solid_tide_ecef_m(time_s, self._anchor_ecef_m, sun_m, moon_m)
        if self._loading:
            from wayfix.gnss.precise.ocean_loading import loading_ned_m

            tide_m = add(tide_m, rotate_back(self.to_ned, loading_ned_m(self._loading, time_s)))
        return tide_m, scale(sun_m, 1 / norm(sun_m))
