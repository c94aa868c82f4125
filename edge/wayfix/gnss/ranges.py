"""One epoch's code and Doppler, as arrays across satellites, and their linearisation about a place."""

import math

from wayfix.arrays import Array, assign, constant, count, invert, np, product, total
from wayfix.geodesy.earth import EARTH_RATE_RADPS, LIGHT_SPEED_MPS, ned_from_ecef, to_ecef
from wayfix.gnss import klobuchar, noise, troposphere
from wayfix.gnss.groups import GROUP_NAMES
from wayfix.gnss.ionosphere import IonosphereModels
from wayfix.gnss.robust import USUAL_SATELLITES
from wayfix.matrices import Workspace
from wayfix.settings import GnssSettings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector
    from wayfix.gnss.selection import Selection
    from wayfix.gnss.weather import LocalWeather
    from wayfix.signal_table import SignalTable

# Rows of the code's design, which has a column for each satellite: the antenna's offset (NED), the vertical
# ionosphere that the model missed, four ISBs, GLONASS's bias per frequency channel, and the receiver clock.
IONOSPHERE_TERM, ISB_TERM, CHANNEL_TERM, CLOCK_TERM = 3, 4, 8, 9
CODE_TERMS = 10

_UNEVEN_SHARE = 0.3  # of a model's error: the part that differs from satellite to satellite
_SAGNAC = EARTH_RATE_RADPS / LIGHT_SPEED_MPS
_LOWEST_RAD = math.radians(1)
_LOWEST_SINE, _NOTHING, _THREE_ONES = constant(math.sin(_LOWEST_RAD)), constant(0.0), np.ones(3)
# The model's delays change by centimetres within this time and this far, and its errors are metres.
_IONOSPHERE_KEPT_S, _IONOSPHERE_KEPT_RAD = 9.5, 5e-4
_DESIGN = Workspace(CODE_TERMS * USUAL_SATELLITES)


class Ranges:
    """What was observed, and where the satellites were. Solving changes none of it.

    `observed_m` is the code less its group delay. A rate or C/N0 of 0 stands for none. `measured` is the
    ionosphere from a second frequency, and its weight.
    """

    weather: "LocalWeather | None" = None  # takes the standard atmosphere's place

    def __init__(
        self,
        time_s: float,
        table: "SignalTable",
        selection: "Selection",
        observed_m: Array,
        rate_mps: Array,
        measured: "tuple[Array, Array] | None",
        states: "tuple[Array, Array]",
        ionosphere: IonosphereModels,
        settings: GnssSettings,
    ) -> None:
        self.time_s, self.table, self.selection = time_s, table, selection
        self.satellites, self.orbits, self.groups = selection.satellites, selection.orbits, selection.groups
        self.observed_m, self.rate_mps, self.measured = observed_m, rate_mps, measured
        self.cn0_dbhz = selection.of_firsts(table.cn0_dbhz)
        self.ionosphere, self.settings = ionosphere, settings
        self.positions_m, self.rates_mps = states[0][:3], states[1]
        self.code_m = observed_m + states[0][3]

    def count_by_group(self, trust: Array) -> "list[int]":
        counts = [0] * len(GROUP_NAMES)
        for at in np.nonzero(trust)[0].tolist():
            counts[self.groups[at]] += 1
        return counts

    def beneath_satellites(self) -> "Vector":
        """Where to start when nothing is known: on the ground, under the middle of what is seen."""
        x_m, y_m, z_m = np.mean(self.positions_m, axis=1)
        return math.atan2(z_m, math.sqrt(x_m * x_m + y_m * y_m)), math.atan2(y_m, x_m), 0.0


def angles_rad(away_ned: Array) -> "tuple[Array, Array]":
    """The satellites' azimuths and elevations."""
    north, east = -away_ned[0], -away_ned[1]
    elevation_rad = np.arctan2(away_ned[2], np.sqrt(north * north + east * east))
    return np.arctan2(east, north), np.maximum(elevation_rad, _LOWEST_RAD)


class _Ionosphere:
    """The model's slant delays at L1, and their errors."""

    def __init__(self, ranges: Ranges, place: "Vector", away_ned: Array) -> None:
        azimuth_rad, elevation_rad = angles_rad(away_ned)
        self.time_s, self.place = ranges.time_s, place
        self.delay_m = ranges.ionosphere.delay_m(ranges.time_s, place, azimuth_rad, elevation_rad)
        self.obliquity = klobuchar.obliquity(elevation_rad)
        self.slope = self.obliquity * ranges.selection.dispersion
        error_m = self.delay_m * ranges.ionosphere.error_share
        self.sigma_m = float(total(error_m / self.obliquity)) / len(error_m)
        self.error_m2 = error_m * error_m
        self.uneven_m2 = self.error_m2 * _UNEVEN_SHARE**2

    def serves(self, time_s: float, place: "Vector") -> bool:
        apart_rad = abs(place[0] - self.place[0]) + abs(place[1] - self.place[1])
        return abs(time_s - self.time_s) < _IONOSPHERE_KEPT_S and apart_rad < _IONOSPHERE_KEPT_RAD


class Linearisation:
    """Directions, residuals and weights for an antenna at `place`. A coarse one has no mask or atmosphere.

    `away_ned` has a column for each satellite, which points from it to the antenna.
    """

    zenith_sigma_m = troposphere.STANDARD_SIGMA_M

    def __init__(self, ranges: Ranges, place: "Vector", is_coarse: bool = False) -> None:
        self.ranges, self.place, size = ranges, place, len(ranges.satellites)
        x_m, y_m, z_m = to_ecef(place[0], place[1], place[2])
        self._ned_from_ecef = np.array(ned_from_ecef(place[0], place[1]))
        away_ned = product(self._ned_from_ecef, np.array(((x_m,), (y_m,), (z_m,))) - ranges.positions_m)
        range_m = np.sqrt(product(_THREE_ONES, away_ned * away_ned))
        away_ned /= range_m
        self.away_ned = away_ned
        self._turning = np.array((y_m * _SAGNAC, -x_m * _SAGNAC, 0.0))  # the Earth's, as the signal travels
        self._ionosphere_slope: Array | None = None
        self._rates: tuple[Array, Array] | None = None
        residual_m = ranges.code_m - range_m
        residual_m -= product(self._turning, ranges.positions_m)
        if is_coarse:
            self.code_weight = np.ones(size) / noise.COARSE_CODE_M**2
        else:
            residual_m -= self._weigh()
        self.clock_m = float(np.sort(residual_m)[size // 2])
        residual_m -= self.clock_m
        self.code_residual_m = residual_m

    def code_design(self) -> Array:
        """It lies in a work space, and lasts until the next design of any epoch is asked for."""
        design = _DESIGN.zeros(CODE_TERMS, len(self.ranges.satellites))
        assign(design[:IONOSPHERE_TERM], self.away_ned)
        if self._ionosphere_slope is not None:
            assign(design[IONOSPHERE_TERM], self._ionosphere_slope)
        assign(design[ISB_TERM:], self.ranges.selection.bias_design)
        return design

    def directions(self) -> Array:
        """The design of position or velocity with one clock: lines of sight in NED, and a row of ones."""
        design = np.ones((4, len(self.ranges.satellites)))
        assign(design[:3], self.away_ned)
        return design

    def predicted_m(self) -> "list[float]":
        """Range, satellite clock and troposphere: all that code and phase on every band have in common."""
        code_m = self.ranges.observed_m - self.code_residual_m - self.clock_m
        predicted_m: list[float] = (code_m - self.ionosphere_m * self.ranges.selection.dispersion).tolist()
        return predicted_m

    def dops(self, trust: Array) -> "tuple[float, float, float] | None":
        """HDOP, VDOP and PDOP of the satellites in use, with one clock. None if they fix no position."""
        if count(trust) < 4:
            return None
        design = self.directions()
        design *= trust > _NOTHING
        north, east, down, _ = np.diag(invert(product(design, design.T) + np.eye(4) * 1e-9)).tolist()
        return math.sqrt(abs(north + east)), math.sqrt(abs(down)), math.sqrt(abs(north + east + down))

    def rates(self) -> "tuple[Array, Array]":
        """Doppler in m/s, less what an antenna at rest would see, and its weights. Neither may be changed."""
        if self._rates is None:
            measured_mps, velocities_mps = self.ranges.rate_mps, self.ranges.rates_mps[:3]
            closing_mps = product(self._ned_from_ecef, velocities_mps)
            closing_mps *= self.away_ned
            residual_mps = product(_THREE_ONES, closing_mps)
            residual_mps += measured_mps
            residual_mps += self.ranges.rates_mps[3]
            residual_mps -= product(self._turning, velocities_mps)
            weight = self.is_above_mask / noise.rate_variance_m2ps2(self._weakness)
            weight *= measured_mps != _NOTHING
            self._rates = residual_mps, weight
        return self._rates

    def _weigh(self) -> Array:
        """Set what depends on elevation, and return the atmosphere's delay."""
        ranges, down = self.ranges, self.away_ned[2]
        self.is_above_mask = (down >= math.sin(math.radians(ranges.settings.mask_deg))) * 1.0
        sin_elevation = np.maximum(down, _LOWEST_SINE)
        self.ionosphere_m, ionosphere_m2 = self._ionosphere_delay()
        self._weakness = noise.weakness(ranges.cn0_dbhz, sin_elevation)
        variance_m2 = noise.code_variance_m2(self._weakness, sin_elevation)
        variance_m2 += ranges.selection.orbit_variance_m2
        variance_m2 += ionosphere_m2
        self.code_weight = self.is_above_mask / variance_m2
        delay_m = troposphere.mapping(sin_elevation)
        if ranges.weather:
            dry_m, wet_m, self.zenith_sigma_m = ranges.weather.zenith_m(ranges.time_s, self.place)
            delay_m *= dry_m + wet_m
        else:
            delay_m *= troposphere.zenith_delay_m(self.place[0], self.place[2])
        delay_m += self.ionosphere_m * ranges.selection.dispersion
        return delay_m

    def _ionosphere_delay(self) -> "tuple[Array, Array]":
        """Slant delay at L1, and the variance of its error beyond what the design's term explains."""
        ranges, kept, choice = self.ranges, self.ranges.selection.kept, self.ranges.settings.ionosphere
        model: _Ionosphere | None = kept.get("ionosphere")
        if model is None or not model.serves(ranges.time_s, self.place):
            model = kept["ionosphere"] = _Ionosphere(ranges, self.place, self.away_ned)
        self.ionosphere_sigma_m = model.sigma_m
        if choice == "free" and ranges.measured:
            return ranges.measured[0], 1.0 / ranges.measured[1]
        if choice == "off":
            return model.delay_m * 0.0, model.error_m2
        if ranges.measured is None:
            self._ionosphere_slope = model.slope
            return model.delay_m, model.uneven_m2
        return self._blend(model, *ranges.measured)

    def _blend(self, model: _Ionosphere, measured_m: Array, weight: Array) -> "tuple[Array, Array]":
        """The receiver's bias between the bands is unknown, so only differences within a group tell."""
        selection, weight = self.ranges.selection, weight * self.is_above_mask
        trust, missed_m = weight * model.error_m2, measured_m - model.delay_m
        share = trust / (trust + 1.0)
        members = selection.bias_design[: len(GROUP_NAMES)].copy()
        members[-1] = 1.0 - product(np.ones(len(members) - 1), members[:-1])  # GPS
        shares = product(members, share) + 1e-30
        missed_m -= product(product(members, share * missed_m) / shares, members)
        spread = model.obliquity - product(product(members, share * model.obliquity) / shares, members)
        self._ionosphere_slope = (model.obliquity - share * spread) * selection.dispersion
        rest = 1.0 - share
        variance_m2 = rest * rest * model.uneven_m2 + share * share / np.maximum(weight, 1e-9)
        return model.delay_m + share * missed_m, variance_m2
