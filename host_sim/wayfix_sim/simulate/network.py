"""Standing receivers that share satellites and atmosphere, each with a sky and gaps of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from wayfix.arrays import Array
from wayfix.records import Epoch, Observation
from wayfix_sim.formats.rinex.nav_writer import write_navigation
from wayfix_sim.formats.rinex.obs_writer import Station, write_observations
from wayfix_sim.simulate import broadcast, gnss
from wayfix_sim.simulate.sampling import generator, time_blocks, within
from wayfix_sim.simulate.scenario import Scenario, Span, Triple
from wayfix_sim.simulate.tracking import Arrivals, Tracking
from wayfix_sim.simulate.trajectory import ecef_from_geodetic, metres_per_radian, rotation

ANTENNA = "WAYFIX NONE"  # its phase centre is its reference point


@dataclass(frozen=True)
class Site:
    name: str
    offset_ned_m: Triple  # of its marker, from the scenario's place
    antenna_height_m: float = 0.0
    mask_deg: float = 5.0  # trees and hills hide what is lower
    gaps: Sequence[Span] = ()  # it is switched off


def scattered_sites(scenario: Scenario, count: int, spacing_m: float = 2000.0) -> list[Site]:
    """On a square that grows with their number. Half have a high horizon, and half a gap."""
    random, sites = generator(scenario.seed, "sites"), []
    for number in range(count):
        north_m, east_m = (random.uniform(-0.5, 0.5, 2) * spacing_m * count**0.5).tolist()
        place = north_m, east_m, random.uniform(-20, 20)
        mask_deg = random.uniform(15, 35) if random.random() < 0.5 else 5.0
        start_s, length_s = (random.uniform((0, 0.2), (0.5, 0.5)) * scenario.duration_s).tolist()
        gaps = [Span(start_s, length_s)] if random.random() < 0.5 else []
        sites.append(Site(f"S{number:03}", place, round(random.uniform(0, 2), 3), mask_deg, gaps))
    return sites


def _geodetic(scenario: Scenario, site: Site, up_m: float) -> Array:
    place = np.array([*np.radians([scenario.latitude_deg, scenario.longitude_deg]), scenario.height_m])
    north_m, east_m, down_m = site.offset_ned_m
    scale_m = metres_per_radian(place[0], place[2])
    place += north_m / scale_m[0], east_m / scale_m[1], up_m - down_m
    return place


def marker_ecef_m(scenario: Scenario, site: Site) -> Array:
    marker_m: Array = ecef_from_geodetic(*_geodetic(scenario, site, 0.0)[:, None])[0]
    return marker_m


class _SiteTracking(Tracking):
    def __init__(self, scenario: Scenario, site: Site) -> None:
        super().__init__(scenario, scenario.receiver, f"site {site.name} ")
        self._mask_rad = np.radians(site.mask_deg)

    def observe(self, arrivals: Arrivals) -> list[Observation]:
        seen = np.flatnonzero(arrivals.elevation_rad > self._mask_rad)
        transmitters, *columns, in_canyon = arrivals
        kept = [
            [transmitters[index] for index in seen],
            *(np.take(each, seen) for each in columns),
            in_canyon,
        ]
        return super().observe(Arrivals._make(kept))


def site_epochs(scenario: Scenario, site: Site) -> Iterator[Epoch]:
    """With the scenario's receiver."""
    geodetic = _geodetic(scenario, site, site.antenna_height_m)
    antenna_m = ecef_from_geodetic(*geodetic[:, None])[0]
    still = antenna_m, np.zeros(3), geodetic, rotation(0.0, -geodetic[0] - np.pi / 2, geodetic[1])
    clock = gnss.clock_of(scenario.receiver, generator(scenario.seed, f"site {site.name} clock"))
    moments = (
        gnss.Moment(scenario.start_time_s + elapsed_s, *next(clock), *still, in_tunnel=is_off)
        for block_s in time_blocks(scenario.duration_s, scenario.receiver.rate_hz)
        for elapsed_s, is_off in zip(block_s.tolist(), within(site.gaps, block_s).tolist(), strict=True)
    )
    return gnss.observe(scenario, moments, _SiteTracking(scenario, site))


def write_network(scenario: Scenario, sites: Sequence[Site], folder: Path) -> None:
    """NAME.obs for each site, whose header gives no position, and brdc.nav."""
    comments = [f"Simulated by wayfix, seed {scenario.seed}"]
    created = datetime(1980, 1, 6) + timedelta(seconds=scenario.start_time_s)
    for site in sites:
        header = Station(site.name, "GEODETIC", "WAYFIX SIMULATOR", ANTENNA, (0, 0, 0), site.antenna_height_m)
        epochs = site_epochs(scenario, site)
        write_observations(folder / f"{site.name}.obs", epochs, header, comments=comments, created=created)
    navigation = [broadcast.klobuchar(scenario), *(each for _, each in broadcast.schedule(scenario))]
    write_navigation(folder / "brdc.nav", navigation, comments=comments, created=created)
