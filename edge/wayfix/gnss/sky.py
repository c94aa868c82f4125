"""Turns a receiver's epoch into ranges: picks the signals of each satellite, and finds the satellite."""

import math

from wayfix.arrays import Array, constant, np
from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.gnss.groups import GROUP_NAMES
from wayfix.gnss.interpolation import Interpolator
from wayfix.gnss.ionosphere import IonosphereModels
from wayfix.gnss.orbits import BroadcastOrbits
from wayfix.gnss.ranges import Ranges
from wayfix.gnss.selection import Selection, Selector
from wayfix.records import BaseEpoch, Epoch
from wayfix.settings import GnssSettings
from wayfix.signal_table import SignalTable, table_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from wayfix.geodesy.rotations import Vector
    from wayfix.gnss.dual_frequency import MeasuredIonosphere
    from wayfix.gnss.weather import LocalWeather

_LIGHT_SPEED_MPS = constant(LIGHT_SPEED_MPS)
_CHOICE_S = 20.0  # how long a choice of satellites by geometry stands


class Sky:
    """Holds the ephemerides and ionosphere models. `count` is told why satellites were left out."""

    def __init__(
        self, settings: GnssSettings, count: "Callable[[str, int], None]", rover: "Sky | None" = None
    ) -> None:
        """A base station's sky shares the `rover`'s orbits and models, and does no work on a second band."""
        self.orbits: BroadcastOrbits = rover.orbits if rover else BroadcastOrbits()
        self.ionosphere: IonosphereModels = (
            rover.ionosphere if rover else IonosphereModels(settings.ionosphere)
        )
        self._interpolator: Interpolator = rover._interpolator if rover else Interpolator()
        self.signals: dict[str, str] = {}  # for each group, the signals that its ISB belongs to
        self.reversed_dopplers = ""  # the systems whose Doppler comes with the opposite sign
        self.weather: LocalWeather | None = None
        self._rover = rover
        self.most_satellites: int | None = None
        self._selector, self._settings, self._count = Selector(self.orbits, settings.systems), settings, count
        self._is_free, self._is_base = settings.ionosphere == "free", rover is not None
        self._is_dual = self._is_free or (settings.bands > 1 and settings.ionosphere == "auto" and not rover)
        self._measured: MeasuredIonosphere | None = None
        self._in_use: list[str] = []

    def twin(self) -> "Sky":
        return Sky(self._settings, lambda _, __: None, self)

    def prepare(self, epoch: "Epoch | BaseEpoch") -> "Iterator[None]":
        """The orbit fits that `observe` would need, a few at a time."""
        selection = self._selector.select(table_of(epoch.observations), epoch.time_s)
        return self._interpolator.prepare(selection.orbits if selection else [], epoch.time_s, self._is_base)

    def observe(self, epoch: "Epoch | BaseEpoch", place: "Vector | None" = None) -> "Ranges | None":
        """Only with a rough `place` can it keep to `most_satellites`."""
        table, time_s, selector = table_of(epoch.observations), epoch.time_s, self._selector
        selection, measured = selector.select(table, time_s), None
        if selector.without_orbit:
            self._count("observations with no ephemeris", selector.without_orbit)
        if selector.unhealthy:
            self._count("observations of unhealthy satellites", selector.unhealthy)
        if selection is None:
            return None
        if place and self.most_satellites and len(selection.orbits) > self.most_satellites:
            selection = selection.subset(table, self._choose(selection, time_s, place, self.most_satellites))
        if self._is_dual and (self._is_free or len(table) > len(selection.orbits)):
            measured = self._measure_ionosphere(table, selection, time_s)
        if "named" not in selection.kept:
            self._name_signals(selection)
        if self._is_free:
            wanted = np.nonzero(measured[1])[0].tolist() if measured else []
            if not (measured and wanted):
                return None
            selection = selection.subset(table, wanted)
            measured = np.take(measured[0], wanted), np.take(measured[1], wanted)
        code_m, rate_mps = selection.of_firsts(table.codes_m), selection.of_firsts(table.dopplers_hz)
        code_m -= selection.group_delay_m
        rate_mps *= selection.mps_per_hz
        if self.reversed_dopplers:
            rate_mps *= np.array(
                [-1.0 if each.system in self.reversed_dopplers else 1.0 for each in selection.orbits]
            )
        states = self._interpolator.states(selection.orbits, time_s, code_m / _LIGHT_SPEED_MPS, self._is_base)
        ranges = Ranges(
            time_s, table, selection, code_m, rate_mps, measured, states, self.ionosphere, self._settings
        )
        ranges.weather = (self._rover or self).weather
        return ranges

    def _measure_ionosphere(
        self, table: SignalTable, selection: Selection, time_s: float
    ) -> "tuple[Array, Array] | None":
        if self._measured is None:
            from wayfix.gnss import dual_frequency  # a single-band receiver's board does without it

            is_smoothed = not self._is_free and self._settings.mode != "single"
            self._measured = dual_frequency.MeasuredIonosphere(is_smoothed)
        return self._measured.measure(table, selection, time_s)

    def _name_signals(self, selection: Selection) -> None:
        for group in selection.seen_groups:
            if GROUP_NAMES[group] not in self.signals:
                signal = selection.signals[selection.firsts[selection.groups.index(group)]]
                second = "+" + selection.kept["second bands"][group] if self._is_free else ""
                self.signals[GROUP_NAMES[group]] = signal + second
        selection.kept["named"] = True

    def _choose(self, selection: Selection, time_s: float, place: "Vector", most: int) -> "list[int]":
        chosen_s, chosen = selection.kept.get("choice", (0.0, ()))
        if len(chosen) != most or abs(time_s - chosen_s) > _CHOICE_S:
            from wayfix.gnss import thinning

            positions_m = self._interpolator.states(
                selection.orbits, time_s, np.zeros(len(selection.orbits))
            )[0][:3]
            is_in_use = np.array([float(name in self._in_use) for name in selection.satellites])
            lowest_sine = math.sin(math.radians(self._settings.mask_deg))
            chosen = thinning.choose(positions_m, place, lowest_sine, is_in_use, most)
            selection.kept["choice"], self._in_use = (
                (time_s, chosen),
                [selection.satellites[at] for at in chosen],
            )
        return list(chosen)
