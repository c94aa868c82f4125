"""A base station under an open sky. It shares the rover's satellites and atmosphere, and nothing else."""

import heapq
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wayfix.arrays import Array
from wayfix.gnss.groups import GROUP_NAMES, group_of
from wayfix.records import BaseEpoch
from wayfix_sim.simulate import gnss
from wayfix_sim.simulate.sampling import generator, time_blocks, within
from wayfix_sim.simulate.satellites import Transmitter
from wayfix_sim.simulate.scenario import Receiver, Scenario, Triple
from wayfix_sim.simulate.signals import carrier_hz
from wayfix_sim.simulate.tracking import Channel, Tracking
from wayfix_sim.simulate.trajectory import ecef_from_geodetic, metres_per_radian, rotation

RECEIVER = "WAYFIX BASE"
FARTHEST_M = 150e3  # from the start; beyond it, one atmosphere for all is no fair model


def position_ecef_m(scenario: Scenario) -> Triple:
    """Rounded as RINEX and RTCM give it."""
    x, y, z = ecef_from_geodetic(*_geodetic(scenario)[:, None])[0].round(4).tolist()
    return x, y, z


def each_base(scenario: Scenario) -> list[Scenario]:
    """The scenario with each of its bases alone."""
    return [replace(scenario, base=base, more_bases=()) for base in (scenario.base, *scenario.more_bases)]


def base_epochs(scenario: Scenario) -> Iterator[BaseEpoch]:
    """Those of several bases bear their names."""
    streams = [_epochs(each, each.base.name * bool(scenario.more_bases)) for each in each_base(scenario)]
    return heapq.merge(*streams, key=lambda epoch: epoch.time_s)


def _purpose(scenario: Scenario, what: str) -> str:
    return f"{scenario.base.name.lower()} {what}"


def _epochs(scenario: Scenario, station: str) -> Iterator[BaseEpoch]:
    receiver, place_m = _receiver(scenario), position_ecef_m(scenario)
    tracking = _BaseTracking(scenario, receiver, _purpose(scenario, ""))
    for epoch in gnss.observe(scenario, _moments(scenario, receiver), tracking):
        if not within(scenario.base.gaps, np.array(epoch.time_s - scenario.start_time_s)):
            yield BaseEpoch(epoch.time_s, epoch.observations, place_m, RECEIVER, station)


def _geodetic(scenario: Scenario) -> Array:
    north_m, east_m, down_m = scenario.base.offset_ned_m
    latitude_rad, longitude_rad = np.radians([scenario.latitude_deg, scenario.longitude_deg])
    scale_m = metres_per_radian(latitude_rad, np.array(scenario.height_m))
    return np.array(
        [latitude_rad + north_m / scale_m[0], longitude_rad + east_m / scale_m[1], scenario.height_m - down_m]
    )


def _receiver(scenario: Scenario) -> Receiver:
    base, rover = scenario.base, scenario.receiver
    return replace(
        rover,
        rate_hz=base.rate_hz,
        systems=base.systems or rover.systems,
        bands=base.bands or rover.bands,
        clock_offset_s=base.clock_offset_s,
        clock_drift=base.clock_drift,
        code_noise_m=rover.code_noise_m * base.noise_share,
        phase_noise_m=rover.phase_noise_m * base.noise_share,
        doppler_noise_mps=rover.doppler_noise_mps * base.noise_share,
        multipath_m=rover.multipath_m * base.multipath_share,
    )


def _moments(scenario: Scenario, receiver: Receiver) -> Iterator[gnss.Moment]:
    geodetic, antenna_m = _geodetic(scenario), np.array(position_ecef_m(scenario))
    site = antenna_m, np.zeros(3), geodetic, rotation(0.0, -geodetic[0] - np.pi / 2, geodetic[1])
    clock = gnss.clock_of(receiver, generator(scenario.seed, _purpose(scenario, "clock")))
    for stamps_s in time_blocks(scenario.duration_s, receiver.rate_hz):
        for stamp_s in (scenario.start_time_s + stamps_s).tolist():
            yield gnss.Moment(stamp_s, *next(clock), *site)


class _BaseTracking(Tracking):
    """Its biases are the rover's, less those that the scenario puts between the two."""

    def _open_channels(self, transmitter: Transmitter) -> list[Channel]:
        scenario, satellite = self._scenario, transmitter.ephemeris.satellite
        if satellite[0] not in self.receiver.systems:
            return []
        base, group = scenario.base, GROUP_NAMES[group_of(satellite, transmitter.orbit)]
        channels = []
        for band, channel in enumerate(super()._open_channels(transmitter)):
            # Each carrier has a delay and a phase of its own in the receiver, the same for all systems on it.
            random = generator(
                scenario.seed, _purpose(scenario, "carrier"), int(carrier_hz(satellite, channel.signal, 0))
            )
            phase_m, code_m = random.random(), random.normal(0, self.receiver.band_bias_m) * bool(band)
            code_m += base.code_isb_m.get(group, 0.0) + base.channel_code_m * (channel.number or 0)
            phase_m += base.phase_isb_cycles.get(group, 0.0) * channel.wavelength_m
            phase_m += base.channel_phase_m * (channel.number or 0)
            channels.append(
                channel._replace(
                    code_bias_m=channel.code_bias_m - code_m, phase_bias_m=channel.phase_bias_m - phase_m
                )
            )
        return channels
