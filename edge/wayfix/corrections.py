"""Records that refine the broadcast orbits and clocks. `source` is "ssr", "b2b", "has" or "products".

Each source has signs of its own. Here they are one: a correction is added to the broadcast value.
"""

from wayfix.records import Correction

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector
    from wayfix.records import GlonassEphemeris, KeplerEphemeris

    # Offset of the phase centre, the angle between variations, and the variations from the boresight out.
    Pattern = tuple[Vector, float, tuple[float, ...]]


class OrbitCorrection(Correction):
    """Radial, along and cross, for the ephemeris with this `message` and `issue`.

    `set_issue` pairs an orbit with the clocks made for it, where the source tells that.
    """

    def __init__(
        self,
        source: str,
        satellite: str,
        time_s: float,
        message: str,
        issue: int,
        offset_m: "Vector",
        rate_mps: "Vector" = (0.0, 0.0, 0.0),
        set_issue: "int | None" = None,
        valid_s: "float | None" = None,
    ) -> None:
        self.source = source
        self.satellite = satellite
        self.time_s = time_s
        self.message = message
        self.issue = issue
        self.offset_m = offset_m
        self.rate_mps = rate_mps
        self.set_issue = set_issue
        self.valid_s = valid_s


class ClockCorrection(Correction):
    """A polynomial in the time since `time_s`. An offset of None withdraws the satellite."""

    def __init__(
        self,
        source: str,
        satellite: str,
        time_s: float,
        offset_m: "float | None",
        rate_mps: float = 0.0,
        acceleration_mps2: float = 0.0,
        set_issue: "int | None" = None,
        valid_s: "float | None" = None,
    ) -> None:
        self.source = source
        self.satellite = satellite
        self.time_s = time_s
        self.offset_m = offset_m
        self.rate_mps = rate_mps
        self.acceleration_mps2 = acceleration_mps2
        self.set_issue = set_issue
        self.valid_s = valid_s


class CodeBiases(Correction):
    """By signal: how much too long the satellite makes the code, as in Bias-SINEX. Subtract it."""

    def __init__(self, source: str, satellite: str, time_s: float, biases_m: "dict[str, float]") -> None:
        self.source = source
        self.satellite = satellite
        self.time_s = time_s
        self.biases_m = biases_m


class PhaseBiases(Correction):
    """By signal: what to subtract from the phase, so that its ambiguity is a whole number of cycles.

    `discontinuities` changes whenever the source starts one of the satellite's biases anew.
    """

    def __init__(
        self,
        source: str,
        satellite: str,
        time_s: float,
        biases_m: "dict[str, float]",
        discontinuities: int = 0,
    ) -> None:
        self.source = source
        self.satellite = satellite
        self.time_s = time_s
        self.biases_m = biases_m
        self.discontinuities = discontinuities


class NamedEphemeris(Correction):
    """An ephemeris that a correction names. It need not be the best one for plain navigation."""

    def __init__(self, ephemeris: "KeplerEphemeris | GlonassEphemeris") -> None:
        self.ephemeris = ephemeris


class ProductPiece(Correction):
    """A satellite's precise orbit and clock from `time_s` for `span_s`.

    `orbit_m` is the centre of mass: x, y and z (ECEF) of each of six powers of the share of the span gone by,
    from the constant up. `clocks_m` are evenly spaced from end to end, without relativity, and refer to the
    ionosphere-free pair of the two `bands`. `arc` changes where one product ends and the next begins.
    `wander_m` is the part of `sigma_m` that interpolation adds, an error that lasts for about `wander_s`.
    """

    def __init__(
        self,
        satellite: str,
        time_s: float,
        span_s: float,
        orbit_m: "tuple[float, ...]",
        clocks_m: "tuple[float, ...]",
        sigma_m: float,
        bands: str,
        arc: int = 0,
        wander_m: float = 0.0,
        wander_s: float = 0.0,
    ) -> None:
        self.satellite = satellite
        self.time_s = time_s
        self.span_s = span_s
        self.orbit_m = orbit_m
        self.clocks_m = clocks_m
        self.sigma_m = sigma_m
        self.bands = bands
        self.arc = arc
        self.wander_m = wander_m
        self.wander_s = wander_s


class SatelliteAntenna(Correction):
    """Patterns by band digit, with offsets from the centre of mass on the IGS's body axes."""

    def __init__(self, satellite: str, block: str, patterns: "dict[str, Pattern]") -> None:
        self.satellite = satellite
        self.block = block
        self.patterns = patterns


class ReceiverAntenna(Correction):
    """Patterns by system and band ("G1"), with offsets north, east and up from the reference point."""

    def __init__(self, name: str, patterns: "dict[str, Pattern]") -> None:
        self.name = name
        self.patterns = patterns


class BaseAntenna(ReceiverAntenna):
    """The base station's, for RTK. Without a `station`, it is that of every base that has none of its own."""

    def __init__(self, name: str, patterns: "dict[str, Pattern]", station: str = "") -> None:
        super().__init__(name, patterns)
        self.station = station


class OceanLoading(Correction):
    """A site's eleven tides in the order of a BLQ file: first up, then west, then south. Empty for none."""

    def __init__(self, name: str, amplitudes_m: "tuple[float, ...]", lags_rad: "tuple[float, ...]") -> None:
        self.name = name
        self.amplitudes_m = amplitudes_m
        self.lags_rad = lags_rad


class Weather(Correction):
    """The air at a place, for the troposphere's nominal delay in `ppp` and `rtk`. See docs/weather.md.

    Each tuple is a value alone, or a mean and the factors of the cosine and sine of the year and of the half
    year. `wet_m` is the zenith wet delay, `decrease` Askne and Nordius's lambda, and `sigma_m` the standard
    deviation of the total zenith delay.
    """

    def __init__(
        self,
        latitude_deg: float,
        longitude_deg: float,
        height_m: float,
        pressure_hpa: "tuple[float, ...]",
        temperature_c: "tuple[float, ...]",
        wet_m: "tuple[float, ...]",
        decrease: "tuple[float, ...]",
        sigma_m: "tuple[float, ...]",
    ) -> None:
        self.latitude_deg = latitude_deg
        self.longitude_deg = longitude_deg
        self.height_m = height_m
        self.pressure_hpa = pressure_hpa
        self.temperature_c = temperature_c
        self.wet_m = wet_m
        self.decrease = decrease
        self.sigma_m = sigma_m
