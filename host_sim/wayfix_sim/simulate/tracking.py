"""The receiver's channels: turn the signals that arrive into observations, with their biases and noise."""

from typing import NamedTuple

import numpy as np

from wayfix.arrays import Array
from wayfix.gnss.groups import GROUP_NAMES, group_of
from wayfix.gnss.signals import L1_HZ
from wayfix.records import LOCK_LOST, Observation
from wayfix_sim.simulate import street
from wayfix_sim.simulate.broadcast_errors import BroadcastErrors
from wayfix_sim.simulate.propagation import LIGHT_MPS
from wayfix_sim.simulate.sampling import GaussMarkov, generator
from wayfix_sim.simulate.satellites import SLOTS, Transmitter
from wayfix_sim.simulate.scenario import Receiver, Scenario
from wayfix_sim.simulate.signals import MOST_BANDS, SIGNALS, carrier_hz, group_delay_s

_HORIZON_DBHZ, _ZENITH_DBHZ, _NOMINAL_DBHZ = 35.0, 49.0, 45.0
_REFLECTION_LOSS_DB, _FADING_DB = 10.0, 1.0
_MULTIPATH_TIME_S, _MULTIPATH_DISTANCE_M = 60.0, 100.0  # it changes slowly at rest, and faster on the move
_CANYON_MULTIPATH_FACTOR = 2.0
_PHASE_MULTIPATH_SHARE = 0.006


class Arrivals(NamedTuple):
    """The signals at the antenna, with a value per satellite."""

    transmitters: list[Transmitter]
    range_m: Array  # all that code and phase have in common
    ionosphere_m: Array  # on L1
    range_rate_mps: Array
    ionosphere_rate_mps: Array
    elevation_rad: Array
    arrival: Array  # street.DIRECT or street.REFLECTED
    in_canyon: bool


class Channel(NamedTuple):
    signal: str
    number: int | None  # GLONASS frequency number
    wavelength_m: float
    ionosphere_factor: float
    code_bias_m: float
    phase_bias_m: float


class Tracking:
    def __init__(self, scenario: Scenario, receiver: Receiver, name: str = "") -> None:
        """Receivers of different names have different noise."""
        self._scenario, self.receiver = scenario, receiver
        shared = generator(scenario.seed, "tracking")
        self._random = generator(scenario.seed, name + "tracking") if name else shared
        self._multipath = GaussMarkov(generator(scenario.seed, name + "multipath"), (2, SLOTS, MOST_BANDS))
        self._broadcast_errors, self._epoch = BroadcastErrors(scenario), -1
        band_biases_m = shared.normal(0, receiver.band_bias_m, (len(SIGNALS), MOST_BANDS))
        band_biases_m[:, 0] = 0
        self._band_biases_m = dict(zip(SIGNALS, band_biases_m.tolist(), strict=True))
        self._channels: dict[int, tuple[Transmitter, list[Channel]]] = {}
        self._ambiguities = np.zeros((SLOTS, MOST_BANDS))
        self._arrival = self._last_arrival = np.full(SLOTS, street.BLOCKED)

    def advance(self, speed_mps: float, epochs: int = 1) -> None:
        """Move on to the next epoch that is logged. A signal that is not observed in it loses lock."""
        step_s = epochs / self.receiver.rate_hz
        self._multipath.advance(step_s * (1 / _MULTIPATH_TIME_S + abs(speed_mps) / _MULTIPATH_DISTANCE_M))
        self._epoch += epochs
        self._last_arrival, self._arrival = self._arrival, np.full(SLOTS, street.BLOCKED)

    def observe(self, arrivals: Arrivals) -> list[Observation]:
        slots = np.array([each.slot for each in arrivals.transmitters], dtype=int)
        self._arrival[slots] = arrivals.arrival
        slipped = arrivals.arrival != self._last_arrival[slots]
        self._ambiguities[slots[slipped]] = self._random.integers(-500, 500, (slipped.sum(), MOST_BANDS))
        columns = (
            arrivals.range_m + self._broadcast_errors.at(self._epoch, self.receiver.rate_hz)[slots],
            arrivals.ionosphere_m,
            arrivals.range_rate_mps,
            arrivals.ionosphere_rate_mps,
            np.where(slipped, LOCK_LOST, 0),
            np.stack([*self._errors(arrivals, slots), self._ambiguities[slots]], axis=-1),
        )
        observations = []
        for transmitter, range_m, ionosphere_m, rate_mps, ionosphere_mps, lock, bands in zip(
            arrivals.transmitters, *(column.tolist() for column in columns), strict=True
        ):
            for channel, errors in zip(self._channels_of(transmitter), bands, strict=False):
                cn0_dbhz, code_error_m, phase_error_m, rate_error_mps, ambiguity = errors
                delay_m = channel.ionosphere_factor * ionosphere_m
                phase_m = range_m - delay_m + channel.phase_bias_m + phase_error_m
                phase_rate_mps = rate_mps - channel.ionosphere_factor * ionosphere_mps + rate_error_mps
                observations.append(
                    Observation(
                        transmitter.ephemeris.satellite,
                        channel.signal,
                        range_m + delay_m + channel.code_bias_m + code_error_m,
                        phase_m / channel.wavelength_m + ambiguity,
                        -phase_rate_mps / channel.wavelength_m,
                        cn0_dbhz,
                        lock,
                        channel.number,
                    )
                )
        return observations

    def _errors(self, arrivals: Arrivals, slots: Array) -> tuple[Array, Array, Array, Array]:
        """C/N0, and the errors of code, phase and range rate, by satellite and band."""
        receiver = self.receiver
        code_multipath, phase_multipath = self._multipath.value[:, slots]
        clean_dbhz = _HORIZON_DBHZ + (_ZENITH_DBHZ - _HORIZON_DBHZ) * np.sin(arrivals.elevation_rad)
        clean_dbhz -= _REFLECTION_LOSS_DB * (arrivals.arrival == street.REFLECTED)
        weakness = 10 ** ((_NOMINAL_DBHZ - clean_dbhz[:, None]) / 20)
        multipath_m = receiver.multipath_m * np.sqrt(weakness)
        if arrivals.in_canyon:
            multipath_m *= _CANYON_MULTIPATH_FACTOR
        code_noise, phase_noise, rate_noise = weakness * self._random.standard_normal(
            (3, len(slots), MOST_BANDS)
        )
        return (
            np.round(clean_dbhz[:, None] + _FADING_DB * phase_multipath, 1),
            receiver.code_noise_m * code_noise + multipath_m * code_multipath,
            receiver.phase_noise_m * phase_noise + _PHASE_MULTIPATH_SHARE * multipath_m * phase_multipath,
            receiver.doppler_noise_mps * rate_noise,
        )

    def _channels_of(self, transmitter: Transmitter) -> list[Channel]:
        held = self._channels.get(transmitter.slot)
        if held is None or held[0] is not transmitter:
            held = self._channels[transmitter.slot] = transmitter, self._open_channels(transmitter)
        return held[1]

    def _open_channels(self, transmitter: Transmitter) -> list[Channel]:
        receiver, ephemeris, number = self.receiver, transmitter.ephemeris, transmitter.orbit.channel
        group = GROUP_NAMES[group_of(ephemeris.satellite, transmitter.orbit)]
        isb_m = receiver.isb_m.get(group, 0.0)
        channels = []
        for band, signal in enumerate(SIGNALS[group][: receiver.bands]):
            frequency_hz = carrier_hz(ephemeris.satellite, signal, number)
            receiver_m = isb_m + self._band_biases_m[group][band] + receiver.channel_bias_m * (number or 0)
            code_bias_m = receiver_m + LIGHT_MPS * group_delay_s(ephemeris, signal)
            wavelength_m, factor = LIGHT_MPS / frequency_hz, (L1_HZ / frequency_hz) ** 2
            channels.append(Channel(signal, number, wavelength_m, factor, code_bias_m, isb_m))
        return channels
