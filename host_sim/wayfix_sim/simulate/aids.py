"""Beacons and the people who block them, a barometer, and a second antenna."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wayfix.aid_records import BeaconRanges, Heading, Pressure, SignalStrengths
from wayfix.arrays import Array
from wayfix_sim.simulate.sampling import GaussMarkov, generator, time_blocks, within
from wayfix_sim.simulate.scenario import Beacons, Scenario
from wayfix_sim.simulate.trajectory import Trajectory, ecef_from_geodetic, metres_per_radian, rotation

_SENSITIVITY_DBM = -98.0
_RICE_FACTOR = 1.5  # the direct path's power over the scattered
_SHADOW_WAVES, _SHADOW_WAVELENGTHS_M = 12, (5.0, 40.0)
_BODY_M, _BODY_DB, _BODY_DETOUR_M = 0.4, 9.0, 0.8
_WALL_DB = 15.0
_UWB_REACH_M, _UWB_MULTIPATH_M = 35.0, 0.05
_GAS_CONSTANT_M_PER_K = 29.27  # dry air's, over gravity
_CABIN_SHARE, _CABIN_PA, _CABIN_S, _AIR_KGPM3 = -0.15, 1.5, 20.0, 1.2


def beacon_places(scenario: Scenario) -> list[list[str | float]]:
    """As their owner lists them: a beacon that has been moved is still at its old place."""
    places_m = scenario.beacons.places_ned_m if scenario.beacons else {}
    geodetic = _geodetic(scenario, np.array(list(places_m.values())).reshape(-1, 3)).tolist()
    return [
        [name, round(math.degrees(latitude), 9), round(math.degrees(longitude), 9), round(height_m, 3)]
        for name, (latitude, longitude, height_m) in zip(places_m, geodetic, strict=True)
    ]


def _geodetic(scenario: Scenario, ned_m: Array) -> Array:
    origin = np.radians([scenario.latitude_deg, scenario.longitude_deg])
    scales_m = np.array(metres_per_radian(origin[0], np.array(scenario.height_m)))
    return np.column_stack([origin + ned_m[:, :2] / scales_m, scenario.height_m - ned_m[:, 2]])


class _Paths(NamedTuple):
    """From the antenna to the beacons. The axes are time and beacon."""

    distance_m: Array
    slabs: Array
    bodies: Array
    shadow: Array  # of unit variance, and a function of the place alone
    is_outside: Array


class _Site:
    def __init__(self, scenario: Scenario, beacons: Beacons, trajectory: Trajectory) -> None:
        self._scenario, self._beacons, self._trajectory = scenario, beacons, trajectory
        self.names = list(beacons.places_ned_m)
        moves_m = [beacons.moved_ned_m.get(name, (0.0, 0.0, 0.0)) for name in self.names]
        ned_m = np.array(list(beacons.places_ned_m.values())) + moves_m
        self._ecef_m = ecef_from_geodetic(*_geodetic(scenario, ned_m).T)
        self._map_m, self._up_m = ned_m[:, 0] + 1j * ned_m[:, 1], -ned_m[:, 2]
        random, shape = generator(scenario.seed, "site"), (len(self.names), _SHADOW_WAVES)
        self._waves = math.tau / random.uniform(*_SHADOW_WAVELENGTHS_M, shape)
        self._waves = self._waves * np.exp(1j * random.uniform(0, math.tau, shape))
        self._phases_rad = random.uniform(0, math.tau, shape)
        # Each person walks to and fro between the feet of two beacons, and is there on every floor.
        self._walk_ends_m = random.choice(self._map_m, (2, beacons.people))
        self._walk_radps = 2.0 / np.maximum(abs(self._walk_ends_m[0] - self._walk_ends_m[1]), 5.0)
        self._walk_phases_rad = random.uniform(0, math.tau, beacons.people)

    def paths(self, elapsed_s: Array) -> _Paths:
        scenario, pose = self._scenario, self._trajectory.pose(elapsed_s)
        antenna_m = pose.point_ecef_m(self._trajectory.from_axle_m(scenario.receiver.antenna_offset_m))
        place_m, floor_m = pose.progress.place_m[:, None], self._beacons.floor_height_m
        slabs = np.zeros((len(elapsed_s), len(self.names)))
        if floor_m:  # on a ramp, the opening lets a part of the next floor's signals through
            storeys = (pose.geodetic[:, 2:] - scenario.height_m) / floor_m
            slabs = abs(self._up_m // floor_m - storeys)
        walked = 0.5 + 0.5 * np.sin(np.outer(elapsed_s, self._walk_radps) + self._walk_phases_rad)
        people_m = self._walk_ends_m[0] + walked * (self._walk_ends_m[1] - self._walk_ends_m[0])
        sight_m = (self._map_m - place_m)[:, :, None] + 1e-9
        along = (people_m - place_m)[:, None, :] / sight_m  # real from 0 to 1 on the line of sight
        is_blocking = (along.real > 0) & (along.real < 0.8) & (abs(along.imag * sight_m) < _BODY_M)
        waves = np.sin((place_m[:, :, None] * self._waves.conj()).real + self._phases_rad)
        return _Paths(
            np.linalg.norm(self._ecef_m - antenna_m[:, None, :], axis=2),
            slabs,
            is_blocking.sum(axis=2),
            waves.sum(axis=2) * math.sqrt(2 / _SHADOW_WAVES),
            (~within(scenario.sky.tunnels, elapsed_s) & bool(floor_m))[:, None],
        )

    def scans(
        self, elapsed_s: Array, values: Array, is_heard: Array
    ) -> Iterator[tuple[float, list[tuple[str, float]]]]:
        for since_s, row, heard in zip(elapsed_s.tolist(), values.tolist(), is_heard, strict=True):
            if heard.any():
                pairs = [(self.names[at], row[at]) for at in heard.nonzero()[0].tolist()]
                yield self._scenario.start_time_s + since_s, pairs


def powered(scenario: Scenario, rate_hz: float) -> Iterator[Array]:
    """Blocks of sample times, without those at which the power is off."""
    for elapsed_s in time_blocks(scenario.duration_s, rate_hz):
        on_s = elapsed_s[~within([scenario.power_off] if scenario.power_off else [], elapsed_s)]
        if len(on_s):
            yield on_s


def signal_strengths(scenario: Scenario, trajectory: Trajectory) -> Iterator[SignalStrengths]:
    if not (beacons := scenario.beacons) or not beacons.rssi_rate_hz:
        return
    site, random = _Site(scenario, beacons, trajectory), generator(scenario.seed, "rssi")
    at_1m_dbm = beacons.rssi_at_1m_dbm + beacons.gain_db * random.standard_normal(len(site.names))
    for elapsed_s in powered(scenario, beacons.rssi_rate_hz):
        paths = site.paths(elapsed_s)
        scattered = random.standard_normal((*paths.slabs.shape, 2)).view(complex)[..., 0] / math.sqrt(2)
        fading_db = 10 * np.log10(abs(math.sqrt(_RICE_FACTOR) + scattered) ** 2 / (1 + _RICE_FACTOR))
        loss_db = 10 * beacons.path_loss_exponent * np.log10(paths.distance_m) + beacons.slab_db * paths.slabs
        loss_db += _BODY_DB * paths.bodies + _WALL_DB * paths.is_outside + beacons.shadow_db * paths.shadow
        rssi_dbm = np.round(at_1m_dbm - loss_db + fading_db)
        is_heard = (rssi_dbm > _SENSITIVITY_DBM) & (random.random(rssi_dbm.shape) > beacons.lost_share)
        yield from (SignalStrengths(*scan) for scan in site.scans(elapsed_s, rssi_dbm, is_heard))


def beacon_ranges(scenario: Scenario, trajectory: Trajectory) -> Iterator[BeaconRanges]:
    if not (beacons := scenario.beacons) or not beacons.range_rate_hz:
        return
    site, random = _Site(scenario, beacons, trajectory), generator(scenario.seed, "ranges")
    for elapsed_s in powered(scenario, beacons.range_rate_hz):
        paths = site.paths(elapsed_s)
        shape = paths.slabs.shape
        error_m = beacons.range_noise_m * random.standard_normal(shape) + _UWB_MULTIPATH_M * paths.shadow
        error_m += _BODY_DETOUR_M * paths.bodies * random.exponential(size=shape)
        is_heard = (paths.distance_m < _UWB_REACH_M) & (paths.slabs < 0.6) & ~paths.is_outside
        is_heard &= random.random(shape) > beacons.lost_share
        ranges_m = np.round(paths.distance_m + error_m, 3)
        yield from (BeaconRanges(*scan) for scan in site.scans(elapsed_s, ranges_m, is_heard))


def pressures(scenario: Scenario, trajectory: Trajectory) -> Iterator[Pressure]:
    """The day's air has one temperature at all heights, so it shares no formula with the core's."""
    if not (barometer := scenario.barometer):
        return
    random = generator(scenario.seed, "barometer")
    sea_pa, kelvin = random.normal(101325, 800), random.normal(288, barometer.temperature_k)
    trend_paps, cabin = random.normal(0, barometer.weather_pa_per_h) / 3600, GaussMarkov(random, 1)
    for elapsed_s in powered(scenario, barometer.rate_hz):
        pose = trajectory.pose(elapsed_s)
        air_pa = (sea_pa + trend_paps * elapsed_s) * np.exp(
            -pose.geodetic[:, 2] / _GAS_CONSTANT_M_PER_K / kelvin
        )
        air_pa += _CABIN_SHARE * 0.5 * _AIR_KGPM3 * pose.speed_mps**2
        air_pa += _CABIN_PA * np.concatenate(
            [cabin.advance(1 / barometer.rate_hz / _CABIN_S) for _ in elapsed_s]
        )
        air_pa += barometer.fan_pa * within(barometer.fans, elapsed_s)
        air_pa += barometer.noise_pa * random.standard_normal(len(elapsed_s))
        yield from map(Pressure, (scenario.start_time_s + elapsed_s).tolist(), air_pa.tolist())


def headings(scenario: Scenario, trajectory: Trajectory) -> Iterator[Heading]:
    if not (antenna := scenario.second_antenna):
        return
    random = generator(scenario.seed, "heading")
    multipath = GaussMarkov(random, 1)
    line = rotation(0.0, 0.0, math.radians(antenna.mount_deg + antenna.mount_error_deg))[:, 0]
    for elapsed_s in powered(scenario, antenna.rate_hz):
        pose = trajectory.pose(elapsed_s)
        north, east, down = np.einsum("tji,tj->it", pose.ecef_from_ned, pose.ecef_from_vehicle @ line)
        slow = np.concatenate([multipath.advance(1 / antenna.rate_hz / 30.0) for _ in elapsed_s])
        error_deg = antenna.noise_deg * random.standard_normal(len(elapsed_s)) + antenna.multipath_deg * slow
        headings_deg, pitches_deg = (
            (np.degrees(np.arctan2(east, north)) + error_deg) % 360,
            np.degrees(np.arcsin(-down)),
        )
        accuracy_deg = math.hypot(antenna.noise_deg, antenna.multipath_deg)
        for at in (~within(scenario.sky.tunnels, elapsed_s)).nonzero()[0]:
            time_s = scenario.start_time_s + float(elapsed_s[at])
            yield Heading(time_s, float(headings_deg[at]), accuracy_deg, float(pitches_deg[at]))
