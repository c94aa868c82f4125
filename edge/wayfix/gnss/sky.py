"""Turns a receiver's epoch into ranges: picks the signals of each satellite, and finds the satellite."""

from array import array

from wayfix.arrays import np
from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.gnss import noise, selection
from wayfix.gnss.dual_frequency import MeasuredIonosphere
from wayfix.gnss.groups import GROUP_NAMES, group_of
from wayfix.gnss.interpolation import Interpolator
from wayfix.gnss.ionosphere import IonosphereModels
from wayfix.gnss.orbits import BroadcastOrbits, Orbit
from wayfix.gnss.ranges import CN0, CODE, GROUP, MEASURED, MEASURED_WEIGHT, RATE, Ranges
from wayfix.gnss.signals import L1_HZ, frequency_hz
from wayfix.records import Epoch, Observation
from wayfix.settings import GnssSettings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_LARGEST_DOPPLER_HZ = 1e5


def _signal_terms(satellite: str, orbit: Orbit, band: str) -> "array[float]":
    """A column of the table, with what turns code and Doppler into their rows standing in those rows."""
    group, carrier_hz = group_of(satellite, orbit), frequency_hz(orbit.system, band, orbit.channel) or L1_HZ
    per_hz_mps, dispersion = -LIGHT_SPEED_MPS / carrier_hz, (L1_HZ / carrier_hz) ** 2
    variance_m2 = noise.orbit_variance_m2(group, orbit.accuracy_m)
    code_m = -orbit.group_delay_m(band)
    return array("d", (code_m, per_hz_mps, 0.0, dispersion, group, orbit.channel or 0, variance_m2, 0.0, 0.0))


class _Sighting:
    """One satellite in one epoch. `column` is its part of the table that `Ranges` takes."""

    def __init__(self, first: Observation, observations: "list[Observation]", orbit: Orbit) -> None:
        self.first, self.observations, self.orbit = first, observations, orbit
        band, doppler_hz, cn0_dbhz = first.signal[0], first.doppler_hz, first.cn0_dbhz
        if orbit.signal_terms is None or orbit.signal_terms[0] != band:
            orbit.signal_terms = band, _signal_terms(first.satellite, orbit, band)
        column = self.column = orbit.signal_terms[1][:]
        column[CODE] += first.code_m or 0.0
        column[RATE] *= doppler_hz if doppler_hz and abs(doppler_hz) < _LARGEST_DOPPLER_HZ else 0.0
        if cn0_dbhz and 10 <= cn0_dbhz <= 70:
            column[CN0] = cn0_dbhz


class Sky:
    """Holds the ephemerides and ionosphere models. `count` is told why a satellite was left out."""

    def __init__(self, settings: GnssSettings, count: "Callable[[str], None]") -> None:
        self.orbits = BroadcastOrbits()
        self.ionosphere = IonosphereModels(settings.ionosphere)
        self.signals: dict[str, str] = {}  # for each group, the signals that its ISB belongs to
        self.reversed_dopplers = ""  # the systems whose Doppler comes with the opposite sign
        self._interpolator = Interpolator()
        self._settings = settings
        self._count = count
        self._is_free = settings.ionosphere == "free"
        self._is_dual = self._is_free or (settings.bands > 1 and settings.ionosphere == "auto")
        self._measured = MeasuredIonosphere(not self._is_free and settings.mode != "single")

    def observe(self, epoch: Epoch) -> "Ranges | None":
        sightings = self._sightings(epoch)
        for group, name in enumerate(GROUP_NAMES):
            is_wanted = self._is_dual or name not in self.signals
            members = [each for each in sightings if each.column[GROUP] == group] if is_wanted else None
            if members:
                band = self._measure_ionosphere(epoch.time_s, group, members) if self._is_dual else ""
                if name not in self.signals:
                    self.signals[name] = members[0].first.signal + ("+" + band if self._is_free else "")
        self._measured.forget_lost(epoch.time_s)
        if self._is_free:
            sightings = [sighting for sighting in sightings if sighting.column[MEASURED_WEIGHT]]
        if not sightings:
            return None
        cells, orbits, observations = array("d"), [], []
        for sighting in sightings:
            if sighting.orbit.system in self.reversed_dopplers:
                sighting.column[RATE] = -sighting.column[RATE]
            cells.extend(sighting.column)
            orbits.append(sighting.orbit)
            observations.append(sighting.observations)
        table = np.frombuffer(cells).reshape((len(sightings), MEASURED_WEIGHT + 1)).T
        states = self._interpolator.states(orbits, epoch.time_s, table[CODE] / LIGHT_SPEED_MPS)
        return Ranges(epoch.time_s, observations, orbits, table, states, self.ionosphere, self._settings)

    def twin(self) -> "Sky":
        """For a base station: the same ephemerides and models, and no work on a second band."""
        twin = Sky(self._settings, lambda _: None)
        twin.orbits, twin.ionosphere, twin._is_dual = self.orbits, self.ionosphere, self._is_free
        return twin

    def _sightings(self, epoch: Epoch) -> "list[_Sighting]":
        found, sightings = selection.by_satellite(epoch, self._settings.systems), []
        for satellite in sorted(found):  # MicroPython's dicts have no order; this one puts GLONASS last
            observations, orbit = found[satellite], self.orbits.find(satellite, epoch.time_s)
            if orbit is None:
                self._count("observations with no ephemeris")
            elif not orbit.healthy:
                self._count("observations of unhealthy satellites")
            elif first := selection.first_signal(observations):
                sightings.append(_Sighting(first, observations, orbit))
        return sightings

    def _measure_ionosphere(self, time_s: float, group: int, members: "list[_Sighting]") -> str:
        band, bias_sigma_m = selection.second_band(group, [member.observations for member in members])
        for member in members:
            second = selection.on_band(member.observations, band)
            if second:
                measured = self._measured.measure(time_s, member.first, second, member.orbit, bias_sigma_m)
                member.column[MEASURED], member.column[MEASURED_WEIGHT] = measured
        return band
