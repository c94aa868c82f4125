"""The precise range model: corrections in, predicted ranges out. See docs/orbits.md."""

import math

from wayfix import corrections
from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.gnss.precise import code_biases
from wayfix.gnss.precise.antennas import (
    UNKNOWN_BIAS_M,
    UNKNOWN_VARIANCE_M2,
    UNKNOWN_WALK_M2_PER_S,
    Antennas,
    receiver_m,
)
from wayfix.gnss.precise.attitude import is_turning
from wayfix.gnss.precise.geometry import attitude_table, sight_table
from wayfix.gnss.precise.issues import Issues
from wayfix.gnss.precise.services import SERVICES, SOURCES, USUAL_BANDS
from wayfix.gnss.precise.site import Site
from wayfix.gnss.precise.states import States
from wayfix.gnss.precise.stream import Stream
from wayfix.gnss.signals import joined, system_of
from wayfix.records import GlonassEphemeris, KeplerEphemeris, Record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from wayfix.geodesy.rotations import Vector
    from wayfix.gnss.precise.products import Products

_TIDY_EVERY_S = 120.0
_ATTITUDE_EVERY_S = 5.0  # at the fastest yaw that is modelled, wind-up moves 0.3 mm in it
_KEPT_S = 660.0  # after its last use or correction
_LONGEST_CODE_M = 3e8
_FEWEST_LIVE = 4
_TURN_RAD = 2 * math.pi


class _Pass:
    """What carries over from one epoch of a satellite to the next."""

    def __init__(self, jumps: int, time_s: float) -> None:
        self.jumps, self.time_s, self.windup_cycles = jumps, time_s, 0.0
        self.attitude: list[float] = []  # a row of `attitude_table`
        self.antennas_m: dict[str, float] = {}  # by band, at that attitude
        self.code_biases: dict[str, tuple[float | None, float]] = {}  # by signal, with their sigmas


class Prediction:
    """One satellite's range, without the receiver's clock, the ionosphere, antennas, biases and wind-up.

    Phase ambiguities do not hold across a change of `jumps`. `step_m` is the sum of the source's steps, which
    has been taken out. `step_variance_m2` is what an ambiguity has gained since the satellite's last epoch:
    from such a step, from corrections that are restless or predicted, or from a guessed antenna. `bias_m` is
    the sigma of a constant error of the range.
    """

    variance_m2 = step_variance_m2 = bias_m = step_m = 0.0

    def __init__(
        self,
        model: "PreciseModel",
        source: "Products | Stream",
        satellite: str,
        row: "list[float]",
        so_far: _Pass,
    ) -> None:
        self._model, self._source = model, source
        self._attitude, self._antennas_m, self._pass = so_far.attitude, so_far.antennas_m, so_far
        self.satellite = satellite
        self.range_m = row[0]
        self.away_ned = (row[1], row[2], row[3])
        self.elevation_rad, self.azimuth_rad, self.wet_mapping = row[4], row[5] % _TURN_RAD, row[6]
        self.windup_cycles, self.jumps = so_far.windup_cycles, so_far.jumps

    def antenna_m(self, band: str) -> float:
        """To be added to `range_m`: both antennas' offsets and variations."""
        if band not in self._antennas_m:
            antennas, system, row = self._model.antennas, system_of(self.satellite), self._attitude
            centre = self._model.centre(self._source, system)
            sent_m = antennas.satellite_m(self.satellite, band, centre, (row[1], row[2], row[3]), row[4])
            self._antennas_m[band] = sent_m + receiver_m(
                antennas.receiver, joined(system, band), self.away_ned, self.elevation_rad
            )
        return self._antennas_m[band]

    def code_bias_m(self, signal: str) -> "float | None":
        """To be subtracted from the code. None if it is unknown."""
        return self.code_bias(signal)[0]

    def code_bias(self, signal: str) -> "tuple[float | None, float]":
        """With its standard deviation."""
        known = self._pass.code_biases
        if signal not in known:
            known[signal] = self._model.code_bias(self._source, self.satellite, signal)
        return known[signal]

    def phase_bias_m(self, signal: str) -> "float | None":
        """What an ambiguity has beyond whole cycles, `step_m` and the receiver's bias. None if not told."""
        return self._source.phase_bias_m(self.satellite, signal, self._pass.time_s)

    def wander(self) -> "tuple[float, float] | None":
        """The sigma and the correlation time of the error of interpolating sparse products."""
        return None if isinstance(self._source, Stream) else self._source.wander(self.satellite)


class PreciseModel:
    def __init__(self, ssr_point: str = "auto") -> None:
        self._ssr_point = ssr_point
        self.source: str | None = None  # chosen by `predict`; where that found none, the next to be heard
        self.zenith_dry_m = self.zenith_wet_m = 0.0
        self.antennas, self.issues = Antennas(), Issues()
        self.sources: dict[str, Products | Stream] = {}
        self._site = Site()
        self._passes: dict[str, _Pass] = {}
        self._passes_source = ""
        self._pairs: dict[str, tuple[str, str]] = {}
        self._jumps = 0
        self._tidied_s = self._attitude_slot = 0.0
        self._attitudes: dict[str, list[float]] = {}

    def add(self, record: Record) -> None:
        """Take a correction or an ephemeris. Any other record is passed over."""
        if isinstance(record, (corrections.ClockCorrection, corrections.OrbitCorrection)):
            stream = self._source(record.source, record.satellite)
            if isinstance(stream, Stream):
                stream.add(record)
        elif isinstance(record, corrections.ProductPiece):
            products = self._source("products", record.satellite)
            if products and not isinstance(products, Stream):
                products.add(record)
        elif isinstance(record, (corrections.CodeBiases, corrections.PhaseBiases)):
            self._add_biases(record)
        elif isinstance(record, (KeplerEphemeris, GlonassEphemeris)):
            self._add_ephemeris(record)
        elif isinstance(record, corrections.NamedEphemeris):
            self._add_ephemeris(record.ephemeris)
        elif isinstance(record, corrections.SatelliteAntenna):
            self.antennas.satellites[record.satellite] = record
        elif type(record) is corrections.ReceiverAntenna:
            self.antennas.receiver = record
        elif isinstance(record, corrections.OceanLoading):
            self._site.load(record)
        elif isinstance(record, corrections.Weather):
            from wayfix.gnss.weather import LocalWeather

            self._site.weather = LocalWeather(record)

    def weather_sigma_m(self) -> "float | None":
        """Of the zenith delay that `predict` last took. None if that was the standard atmosphere's."""
        return self._site.sigma_m if self._site.weather else None

    def _add_biases(self, record: "corrections.CodeBiases | corrections.PhaseBiases") -> None:
        source = self._source(record.source, record.satellite)
        if source is None or (isinstance(source, Stream) and not source.wants(record.satellite)):
            return
        if isinstance(record, corrections.PhaseBiases):
            source.add_phase_biases(record)
        else:
            source.biases_m[record.satellite] = record.biases_m
            self._forget_code_biases(record.satellite)

    def _add_ephemeris(self, ephemeris: "KeplerEphemeris | GlonassEphemeris") -> None:
        self.issues.add(ephemeris)
        self._forget_code_biases(ephemeris.satellite)
        for source in self.sources.values():
            if isinstance(source, Stream):
                source.look_again()

    def _forget_code_biases(self, satellite: str) -> None:
        if satellite in self._passes:
            self._passes[satellite].code_biases.clear()

    def has_phase_biases(self) -> bool:
        return bool(self.source and self.sources[self.source].phase_biases)

    def clock_bands(self, system: str) -> "tuple[str, str]":
        """The ionosphere-free pair that the clocks refer to. B2b's BeiDou clocks are B3I's alone."""
        bands = self.sources[self.source].bands if self.source else USUAL_BANDS
        pair = bands.get(system) or USUAL_BANDS[system]
        if pair not in self._pairs:  # to take a string apart is slow on a board
            self._pairs[pair] = pair[0], pair[1]
        return self._pairs[pair]

    def centre(self, source: "Products | Stream", system: str) -> str:
        """The band or the pair whose phase centre the orbits follow; empty for the centre of mass."""
        if source.is_of_mass or not isinstance(source, Stream):
            return ""
        return source.service.centres.get(system) or source.bands.get(system) or USUAL_BANDS[system]

    def code_bias(
        self, source: "Products | Stream", satellite: str, signal: str
    ) -> "tuple[float | None, float]":
        biases_m, issues, system = source.biases_m.get(satellite), self.issues.all_of(satellite), satellite[0]
        if biases_m:
            return code_biases.from_table(biases_m, signal, issues)
        pair = source.bands.get(system) or USUAL_BANDS[system]
        return code_biases.from_broadcast(
            issues, system, signal, pair, source.name == "b2b" and system == "C"
        )

    def predict(
        self, time_s: float, place: "Vector", satellites: "Sequence[str]", codes_m: "Sequence[float]"
    ) -> "list[Prediction | None]":
        """`time_s` is the receiver's stamp, `place` the antenna's reference point in radians, tide-free."""
        site = self._site
        site.move(time_s, place)
        self.zenith_dry_m, self.zenith_wet_m = site.dry_m, site.wet_m
        self._tidy(time_s)
        travels_s = {
            satellite: code_m / LIGHT_SPEED_MPS
            for satellite, code_m in zip(satellites, codes_m)
            if code_m and abs(code_m) < _LONGEST_CODE_M
        }
        served = self._choose(time_s, sorted(travels_s))
        found: dict[str, Prediction | None] = {}
        if self.source:
            source = self.sources[self.source]
            if source.name != self._passes_source:
                self._passes, self._passes_source = {}, source.name
            states = source.states(served, time_s, [travels_s[satellite] for satellite in served])
            self._turn(time_s, served, states)
            for satellite, row, variance_m2 in zip(served, sight_table(site, states), states.variances_m2):
                found[satellite] = self._prediction(source, satellite, row, variance_m2, time_s)
        return [found.get(satellite) for satellite in satellites]

    def _source(self, name: str, satellite: str) -> "Products | Stream | None":
        if (
            not satellite
            or system_of(satellite) not in USUAL_BANDS
            or (name != "products" and name not in SERVICES)
        ):
            return None
        if name == "products" and name not in self.sources:
            from wayfix.gnss.precise.products import Products  # a board has none

            self.sources[name] = Products()
        elif name not in self.sources:
            self.sources[name] = Stream(name, self.issues, self._ssr_point)
        self.source = self.source or name
        return self.sources[name]

    def _choose(self, time_s: float, satellites: "list[str]") -> "list[str]":
        """The best source that serves over half as many as any. For the one in use, a third will do.

        Predicted corrections serve only where too few others do.
        """
        served = {}
        for name, source in self.sources.items():
            if isinstance(source, Stream):
                source.refresh(time_s)
            served[name] = [satellite for satellite in satellites if source.serves(satellite, time_s)]
        if len(served) > 1:
            live = {
                name: each for name, each in served.items() if not self.sources[name].is_predicted(time_s)
            }
            served = live if any(len(each) >= _FEWEST_LIVE for each in live.values()) else served
        most = max([0] + [len(each) for each in served.values()])
        for name in SOURCES:
            if len(served.get(name, ())) * (3 if name == self._passes_source else 2) > most:
                self.source = name
                return served[name]
        self.source = None
        return []

    def _turn(self, time_s: float, satellites: "list[str]", states: States) -> None:
        slot = (time_s + 0.5) // _ATTITUDE_EVERY_S
        if slot != self._attitude_slot or any(name not in self._attitudes for name in satellites):
            self._attitude_slot = slot
            self._attitudes = dict(zip(satellites, attitude_table(self._site, states)))

    def _prediction(
        self,
        source: "Products | Stream",
        satellite: str,
        row: "list[float]",
        variance_m2: float,
        time_s: float,
    ) -> "Prediction | None":
        antenna, attitude = self.antennas.satellites.get(satellite), self._attitudes[satellite]
        so_far = self._passes.get(satellite)
        is_turned = so_far is None or so_far.attitude is not attitude
        if is_turned and is_turning(
            system_of(satellite), antenna.block if antenna else "", attitude[5], attitude[6]
        ):
            self._passes.pop(satellite, None)  # it may come out a whole cycle of wind-up off
            return None
        step_m, step_variance_m2, is_broken = source.take_step(satellite, time_s)
        if so_far is None or is_broken:
            self._jumps += 1
            self._passes[satellite] = so_far = _Pass(self._jumps, time_s)
        if so_far.attitude is not attitude:
            so_far.attitude, so_far.antennas_m = attitude, {}
            so_far.windup_cycles = attitude[0] + round(so_far.windup_cycles - attitude[0])
        prediction = Prediction(self, source, satellite, row, so_far)
        walk_m2_per_s = source.walks_m2_per_s.get(system_of(satellite), 0.0)
        if antenna is None and source.is_of_mass:
            variance_m2 += UNKNOWN_VARIANCE_M2
            walk_m2_per_s += UNKNOWN_WALK_M2_PER_S
            prediction.bias_m = UNKNOWN_BIAS_M
        if walk_m2_per_s:
            step_variance_m2 += walk_m2_per_s * abs(time_s - so_far.time_s)
        so_far.time_s = time_s
        prediction.variance_m2, prediction.step_variance_m2 = variance_m2, step_variance_m2
        prediction.range_m -= step_m
        prediction.step_m = step_m
        return prediction

    def _tidy(self, time_s: float) -> None:
        if abs(time_s - self._tidied_s) >= _TIDY_EVERY_S:
            self._tidied_s = time_s
            self.issues.forget(time_s)
            for source in self.sources.values():
                source.forget(time_s - _KEPT_S)
            self._passes = {
                name: each for name, each in self._passes.items() if each.time_s > time_s - _KEPT_S
            }
