import gzip
from collections import defaultdict

import numpy as np
import pytest

from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.geodesy.timescales import from_calendar
from wayfix.gnss.groups import BDS2, BDS3, group_of
from wayfix.gnss.interpolation import Interpolator
from wayfix.gnss.kepler import is_beidou_geo
from wayfix.gnss.orbits import BroadcastOrbits, Orbit, evaluate
from wayfix.records import GlonassEphemeris, KeplerEphemeris
from wayfix_sim.formats.rinex.nav import read_navigation
from wayfix_sim.simulate import Drive, Scenario


def ephemerides_of(records):
    found = defaultdict(list)
    for record in records:
        if (
            isinstance(record, KeplerEphemeris | GlonassEphemeris)
            and getattr(record, "message", "") != "FNAV"
        ):
            found[record.satellite].append(record)
    return found


def state_of(ephemeris, time_s):
    return evaluate([Orbit(ephemeris)], time_s, np.zeros(1))[:, 0]


def precise_orbits(path):
    with gzip.open(path, "rt") as lines:
        for line in lines:
            if line[0] == "*":
                *date, second = line.split()[1:]
                time_s = from_calendar(*map(int, date), float(second))
            elif line[0] == "P" and time_s % 11400 == 0:
                *position_km, clock_us = map(float, line[4:60].split())
                if any(position_km) and clock_us < 9e5:
                    yield line[1:4], time_s, np.array(position_km) * 1e3, clock_us * 1e-6 * LIGHT_SPEED_MPS


def test_every_system_against_precise_orbits_and_clocks(data):
    """Broadcast orbits are the antenna's, and precise ones the centre of mass's: metres apart."""
    folder = data / "boulder-day"
    broadcast = ephemerides_of(read_navigation(next(folder.glob("BRDC*"))))
    distances_m, clocks_m = defaultdict(list), defaultdict(list)
    for satellite, time_s, position_m, clock_m in precise_orbits(next(folder.glob("WUM*SP3*"))):
        usable = [each for each in broadcast[satellite] if Orbit(each).healthy and Orbit(each).covers(time_s)]
        if usable:
            ephemeris = min(
                usable, key=lambda each: abs(time_s - 600 * (satellite[0] == "E") - each.orbit_time_s)
            )
            state = state_of(ephemeris, time_s)
            kind = "GEO" if satellite[0] == "C" and is_beidou_geo(ephemeris) else satellite[0]
            distances_m[kind].append(np.linalg.norm(state[:3] - position_m))
            relativity_m = 0.0 if kind == "R" else -2 * state[:3] @ state[3:6] / LIGHT_SPEED_MPS
            clocks_m[kind].append(state[6] - relativity_m - clock_m)
    for kind, limit_m in {"G": 2.5, "E": 1.5, "R": 4.5, "C": 3.5, "J": 4.5, "GEO": 20}.items():
        assert len(distances_m[kind]) > 10
        assert np.sqrt(np.mean(np.square(distances_m[kind]))) < limit_m, kind
    for kind, limit_m in {"G": 0.7, "E": 0.4, "R": 3.5}.items():  # BeiDou's clocks are of other signals
        assert np.std(clocks_m[kind]) < limit_m, kind


def test_velocity_and_drift_are_the_rates_of_position_and_clock():
    for [ephemeris, *_] in ephemerides_of(Drive(Scenario()).navigation()).values():
        before, now, after = (
            state_of(ephemeris, ephemeris.orbit_time_s + 700 + step_s) for step_s in (-0.5, 0, 0.5)
        )
        assert (after - before)[[0, 1, 2, 6]] == pytest.approx(now[[3, 4, 5, 7]], abs=2e-5), (
            ephemeris.satellite
        )


def test_interpolation_is_within_a_millimetre_as_satellites_come_and_go():
    drive, interpolator = Drive(Scenario()), Interpolator()
    orbits = [Orbit(found[0]) for _, found in sorted(ephemerides_of(drive.navigation()).items())]
    for step, after_s in enumerate((0, 130, 300, 599.4, 600, 1070), 1):
        some, time_s = orbits[::step], drive.scenario.start_time_s + after_s
        travel_s = np.linspace(0.02, 0.2, len(some))
        values, rates = interpolator.states(some, time_s, travel_s)
        exact = evaluate(some, time_s, travel_s + values[3] / LIGHT_SPEED_MPS)
        assert values == pytest.approx(exact[[0, 1, 2, 6]], abs=1e-3)
        assert rates == pytest.approx(exact[[3, 4, 5, 7]], abs=1e-4)


def test_old_sick_and_impossible_ephemerides_do_not_serve():
    ephemeris, orbits = ephemerides_of(Drive(Scenario()).navigation())["G05"][0], BroadcastOrbits()
    orbits.add(ephemeris)
    assert orbits.find("G05", ephemeris.orbit_time_s + 7000).healthy
    assert orbits.find("G05", ephemeris.orbit_time_s + 8000) is None
    ephemeris.health = 1
    assert not Orbit(ephemeris).healthy
    ephemeris.root_semi_major_axis = 0.0
    assert not orbits.add(ephemeris)


@pytest.mark.parametrize(
    ("pattern", "second", "third"),
    [
        ("boulder-day/BRDC*", "C01 C06 C11 C16", "C19 C46 C60"),
        ("tokyo-ublox-hour/BRDM*", "C09 C10", "C01 C06 C11 C19"),
    ],
)
def test_bds3_is_known_under_a_low_prn(data, pattern, second, third):
    broadcast = ephemerides_of(read_navigation(next(data.glob(pattern))))
    for group, satellites in ((BDS2, second), (BDS3, third)):
        assert {group_of(name, Orbit(broadcast[name][0])) for name in satellites.split()} == {group}
