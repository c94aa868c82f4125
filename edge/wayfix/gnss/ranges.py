"""One epoch's code and Doppler, as arrays across satellites, and their linearisation about a place."""

import math

from wayfix.arrays import Array, count, invert, matrix, np, product, total
from wayfix.geodesy.earth import EARTH_RATE_RADPS, LIGHT_SPEED_MPS, ned_from_ecef, to_ecef
from wayfix.gnss import klobuchar, noise, troposphere
from wayfix.gnss.groups import GROUP_NAMES
from wayfix.gnss.ionosphere import IonosphereModels
from wayfix.settings import GnssSettings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector
    from wayfix.gnss.orbits import Orbit
    from wayfix.records import Observation

# Columns of the code's design matrix: the antenna's offset (NED), the vertical ionosphere that the model
# missed, four ISBs, GLONASS's bias per frequency channel, and the receiver clock.
IONOSPHERE_COLUMN, ISB_COLUMN, CHANNEL_COLUMN, CLOCK_COLUMN = 3, 4, 8, 9
CODE_COLUMNS = 10

# Rows of the table of measurements. DISPERSION is the signal's ionospheric delay over L1's; MEASURED is the
# ionosphere from a second frequency. A rate, C/N0 or weight of 0 stands for none.
CODE, RATE, CN0, DISPERSION, GROUP, CHANNEL, ORBIT_VARIANCE, MEASURED, MEASURED_WEIGHT = range(9)

_UNEVEN_SHARE = 0.3  # of a model's error: the part that differs from satellite to satellite
_SAGNAC = EARTH_RATE_RADPS / LIGHT_SPEED_MPS
_LOWEST_ELEVATION_RAD = math.radians(1)


class Ranges:
    """What was observed, and where the satellites were. Solving changes none of it."""

    def __init__(
        self,
        time_s: float,
        observations: "list[list[Observation]]",
        orbits: "list[Orbit]",
        table: Array,
        states: "tuple[Array, Array]",
        ionosphere: IonosphereModels,
        settings: GnssSettings,
    ) -> None:
        self.time_s, self.observations, self.orbits = time_s, observations, orbits
        self.satellites = [each[0].satellite for each in observations]
        self.group_list = [int(group) for group in table[GROUP].tolist()]
        self.table, self.ionosphere, self.settings = table, ionosphere, settings
        self.positions_m, self.rates_mps = states[0][:3], states[1]
        self.code_m = table[CODE] + states[0][3]

    def count_by_group(self, trust: Array) -> "list[int]":
        counts = [0] * len(GROUP_NAMES)
        for group, share in zip(self.group_list, trust.tolist()):
            counts[group] += share > 0
        return counts

    def beneath_satellites(self) -> "Vector":
        """Where to start when nothing is known: on the ground, under the middle of what is seen."""
        x_m, y_m, z_m = np.mean(self.positions_m, axis=1)
        return math.atan2(z_m, math.sqrt(x_m * x_m + y_m * y_m)), math.atan2(y_m, x_m), 0.0


class Linearisation:
    """Design, residuals and weights for an antenna at `place`. A coarse one has no mask or atmosphere."""

    def __init__(self, ranges: Ranges, place: "Vector", is_coarse: bool = False) -> None:
        self.ranges, self.place, rows = ranges, place, len(ranges.satellites)
        cells, self.design = matrix(rows, CODE_COLUMNS)
        for row, group in enumerate(ranges.group_list):
            cells[row * CODE_COLUMNS + CLOCK_COLUMN] = 1.0
            if group:
                cells[row * CODE_COLUMNS + ISB_COLUMN + group - 1] = 1.0
        self.design[:, CHANNEL_COLUMN] = ranges.table[CHANNEL]
        x_m, y_m, z_m = to_ecef(place[0], place[1], place[2])
        self._ned_from_ecef = np.array(ned_from_ecef(place[0], place[1]))
        away_ned = product(self._ned_from_ecef, np.array([[x_m], [y_m], [z_m]]) - ranges.positions_m)
        range_m = np.sqrt(total(away_ned * away_ned, axis=0))
        away_ned /= range_m
        self.design[:, 0:3] = away_ned.T
        self._turning = np.array((y_m * _SAGNAC, -x_m * _SAGNAC, 0.0))  # the Earth's, as the signal travels
        residual_m = ranges.code_m - range_m
        residual_m -= product(ranges.positions_m.T, self._turning)
        if is_coarse:
            self.code_weight = np.ones(rows) / noise.COARSE_CODE_M**2
        else:
            residual_m -= self._weigh(away_ned)
        self.clock_m: float = sorted(residual_m.tolist())[rows // 2]
        residual_m -= self.clock_m
        self.code_residual_m = residual_m

    def sky_plot(self) -> "tuple[Array, Array, Array]":
        """Azimuths and elevations in radians, and C/N0."""
        return self._azimuth_rad, self._elevation_rad, self.ranges.table[CN0].copy()

    def predicted_m(self) -> "list[float]":
        """Range, satellite clock and troposphere: all that code and phase on every band have in common."""
        table = self.ranges.table
        code_m = table[CODE] - self.code_residual_m - self.clock_m
        predicted_m: list[float] = (code_m - self.ionosphere_m * table[DISPERSION]).tolist()
        return predicted_m

    def directions(self) -> Array:
        """The design of position or velocity with one clock: lines of sight in NED, and a column of ones."""
        design = np.ones((len(self.ranges.satellites), 4))
        design[:, :3] = self.design[:, :3]
        return design

    def dops(self, trust: Array) -> "tuple[float, float, float] | None":
        """HDOP, VDOP and PDOP of the satellites in use, with one clock. None if they fix no position."""
        if count(trust) < 4:
            return None
        design = self.directions()
        normal = product(design.T * (trust > 0.0), design) + np.eye(4) * 1e-9
        north, east, down, _ = np.diag(invert(normal)).tolist()
        return math.sqrt(abs(north + east)), math.sqrt(abs(down)), math.sqrt(abs(north + east + down))

    def rates(self) -> "tuple[Array, Array]":
        """Doppler in m/s, less what an antenna at rest would see, and its weights."""
        measured_mps, velocities_mps = self.ranges.table[RATE], self.ranges.rates_mps[:3]
        closing_mps = product(self._ned_from_ecef, velocities_mps)
        closing_mps *= self.design[:, 0:3].T
        residual_mps = measured_mps + self.ranges.rates_mps[3]
        residual_mps += total(closing_mps, axis=0)
        residual_mps -= product(velocities_mps.T, self._turning)
        variance_m2ps2 = noise.rate_variance_m2ps2(self._weakness)
        return residual_mps, self.is_above_mask * (measured_mps != 0.0) / variance_m2ps2

    def _weigh(self, away_ned: Array) -> Array:
        """Set what depends on elevation, and return the atmosphere's delay."""
        north, east, table = -away_ned[0], -away_ned[1], self.ranges.table
        elevation_rad = np.arctan2(away_ned[2], np.sqrt(north * north + east * east))
        self.is_above_mask = (elevation_rad >= math.radians(self.ranges.settings.mask_deg)) * 1.0
        elevation_rad = np.maximum(elevation_rad, _LOWEST_ELEVATION_RAD)
        sin_elevation = np.sin(elevation_rad)
        self._azimuth_rad, self._elevation_rad = np.arctan2(east, north), elevation_rad
        self.ionosphere_m, ionosphere_m2 = self._ionosphere_delay(self._azimuth_rad, elevation_rad)

        self._weakness = noise.weakness(table[CN0], sin_elevation)
        variance_m2 = noise.code_variance_m2(self._weakness, sin_elevation)
        variance_m2 += table[ORBIT_VARIANCE]
        variance_m2 += ionosphere_m2
        self.code_weight = self.is_above_mask / variance_m2
        zenith_m = troposphere.zenith_delay_m(self.place[0], self.place[2])
        delay_m: Array = troposphere.mapping(sin_elevation) * zenith_m + self.ionosphere_m * table[DISPERSION]
        return delay_m

    def _ionosphere_delay(self, azimuth_rad: Array, elevation_rad: Array) -> "tuple[Array, Array]":
        """Slant delay at L1, and the variance of its error beyond what the design's column explains."""
        table, choice = self.ranges.table, self.ranges.settings.ionosphere
        delay_m = self.ranges.ionosphere.delay_m(self.ranges.time_s, self.place, azimuth_rad, elevation_rad)
        obliquity = klobuchar.obliquity(elevation_rad)
        error_m = delay_m * self.ranges.ionosphere.error_share
        self.ionosphere_sigma_m = float(total(error_m / obliquity)) / len(self.ranges.satellites)
        if choice == "free":
            return table[MEASURED], 1.0 / table[MEASURED_WEIGHT]
        if choice == "off":
            return delay_m * 0.0, error_m * error_m
        variance_m2 = error_m * error_m * _UNEVEN_SHARE**2
        for group in set(self.ranges.group_list) if count(table[MEASURED_WEIGHT]) else ():
            # The receiver's bias between the bands is unknown, so only differences within a group tell.
            weight = table[MEASURED_WEIGHT] * (table[GROUP] == group) * self.is_above_mask
            trust = weight * error_m * error_m
            share = trust / (trust + 1.0)
            shares = total(share)
            if shares > 0:
                missed_m = table[MEASURED] - delay_m
                delay_m = delay_m + share * (missed_m - product(share, missed_m) / shares)
                obliquity = obliquity - share * (obliquity - product(share, obliquity) / shares)
                variance_m2 = (1.0 - share) ** 2 * variance_m2 + share * share / np.maximum(weight, 1e-9)
        self.design[:, IONOSPHERE_COLUMN] = obliquity * table[DISPERSION]
        return delay_m, variance_m2
