"""Raw GNSS epochs: runs the receiver's clock, follows each signal to the antenna, and tracks it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from wayfix.arrays import Array
from wayfix.records import Epoch
from wayfix_sim.simulate import street
from wayfix_sim.simulate.propagation import LIGHT_MPS, Atmosphere, lines_of_sight_m, look_angles_rad
from wayfix_sim.simulate.sampling import GaussMarkov, generator, time_blocks, within
from wayfix_sim.simulate.satellites import Satellites, Transmitter
from wayfix_sim.simulate.scenario import Receiver, Scenario
from wayfix_sim.simulate.tracking import Arrivals, Tracking
from wayfix_sim.simulate.trajectory import Trajectory
from wayfix_sim.simulate.truth import antenna_motion

_CLOCK_JUMP_S = 1e-3
_CLOCK_WANDER_TIME_S = 200.0
_USUAL_TRAVEL_S = 0.08
_RATE_STEP_S = 1e-3


class Moment(NamedTuple):
    """The receiver at one epoch."""

    stamp_s: float
    clock_s: float
    clock_drift: float
    antenna_ecef_m: Array
    velocity_ecef_mps: Array
    geodetic: Array
    ecef_from_ned: Array
    heading_rad: float = 0.0
    speed_mps: float = 0.0
    driven_m: float = 0.0
    in_canyon: bool = False
    in_tunnel: bool = False


def epochs(scenario: Scenario, trajectory: Trajectory) -> Iterator[Epoch]:
    return observe(scenario, moments_of(scenario, trajectory), Tracking(scenario, scenario.receiver))


def observe(
    scenario: Scenario, moments: Iterable[Moment], tracking: Tracking, satellites: Satellites | None = None
) -> Iterator[Epoch]:
    """An epoch without signals is left out, as in RINEX files."""
    satellites, atmosphere = satellites or Satellites(scenario), Atmosphere(scenario)
    last_s = None
    for moment in moments:  # some may be left out, as by a receiver that logs more slowly than it measures
        epochs = 1 if last_s is None else round((moment.stamp_s - last_s) * tracking.receiver.rate_hz)
        tracking.advance(moment.speed_mps, epochs)
        last_s = moment.stamp_s
        transmitters = satellites.advance(moment.stamp_s)
        if moment.in_tunnel or not transmitters:
            continue
        arrivals = _arrivals(scenario, moment, satellites, transmitters, atmosphere)
        if observations := tracking.observe(arrivals):
            yield Epoch(moment.stamp_s, observations)


def clock_of(receiver: Receiver, random: np.random.Generator) -> Iterator[tuple[float, float]]:
    """Offset and drift at each epoch. The receiver steps its clock by whole milliseconds to stay near GPS."""
    step_s, wander = 1 / receiver.rate_hz, GaussMarkov(random, 1)
    offset_s, drift = receiver.clock_offset_s, receiver.clock_drift + receiver.clock_wander * wander.value[0]
    while True:
        offset_s -= round(offset_s / _CLOCK_JUMP_S) * _CLOCK_JUMP_S
        yield offset_s, drift
        last_drift = drift
        drift = (
            receiver.clock_drift + receiver.clock_wander * wander.advance(step_s / _CLOCK_WANDER_TIME_S)[0]
        )
        offset_s += (last_drift + drift) / 2 * step_s


def moments_of(scenario: Scenario, trajectory: Trajectory) -> Iterator[Moment]:
    clock = clock_of(scenario.receiver, generator(scenario.seed, "clock"))
    to_antenna = np.array([0.0, 0.0, -trajectory.from_axle_m(scenario.receiver.antenna_offset_m)[2]])
    for stamps_s in time_blocks(scenario.duration_s, scenario.receiver.rate_hz):
        offsets_s, drifts = np.array([next(clock) for _ in stamps_s]).T
        pose = trajectory.pose(stamps_s - offsets_s)
        columns = (
            (scenario.start_time_s + stamps_s).tolist(),
            offsets_s,
            drifts,
            *antenna_motion(scenario, trajectory, stamps_s - offsets_s),
            pose.geodetic + to_antenna,
            pose.ecef_from_ned,
            pose.progress.heading_rad,
            pose.speed_mps,
            pose.progress.driven_m,
            within(scenario.sky.canyons, stamps_s),
            within(scenario.sky.tunnels, stamps_s),
        )
        yield from map(Moment._make, zip(*columns, strict=True))


def _arrivals(
    scenario: Scenario,
    moment: Moment,
    satellites: Satellites,
    transmitters: list[Transmitter],
    atmosphere: Atmosphere,
) -> Arrivals:
    travel_s = np.full(len(transmitters), _USUAL_TRAVEL_S)
    states = satellites.states(transmitters, moment.clock_s + travel_s)
    lines_m = lines_of_sight_m(states, travel_s, moment.antenna_ecef_m)
    azimuth_rad, elevation_rad = look_angles_rad(lines_m, moment.ecef_from_ned)
    arrival, detour_m = np.full(len(transmitters), street.DIRECT), np.zeros(len(transmitters))
    if moment.in_canyon:
        slots = np.array([each.slot for each in transmitters])
        bearing_rad = azimuth_rad - moment.heading_rad
        arrival, detour_m = street.through_canyon(
            scenario, moment.driven_m, slots, bearing_rad, elevation_rad
        )
    seen = np.flatnonzero(
        (arrival != street.BLOCKED) & (np.degrees(elevation_rad) > scenario.receiver.mask_deg)
    )

    travel_s = np.linalg.norm(lines_m, axis=1) / LIGHT_MPS
    states = satellites.states(transmitters, moment.clock_s + travel_s)[:, seen]
    # Doppler is the phase's own rate: the same model, an instant later.
    (range_m, ionosphere_m), (later_m, later_ionosphere_m) = (
        _delays_m(moment, states, travel_s[seen], atmosphere, later_s) for later_s in (0.0, _RATE_STEP_S)
    )
    return Arrivals(
        [transmitters[index] for index in seen],
        range_m + detour_m[seen],
        ionosphere_m,
        (later_m - range_m) / _RATE_STEP_S,
        (later_ionosphere_m - ionosphere_m) / _RATE_STEP_S,
        elevation_rad[seen],
        arrival[seen],
        moment.in_canyon,
    )


def _delays_m(
    moment: Moment, states: Array, travel_s: Array, atmosphere: Atmosphere, later_s: float
) -> tuple[Array, Array]:
    """The range with both clocks and the troposphere, and the ionosphere's delay of L1."""
    antenna_m = moment.antenna_ecef_m + moment.velocity_ecef_mps * later_s
    lines_m = lines_of_sight_m(states, travel_s + later_s, antenna_m)
    azimuth_rad, elevation_rad = look_angles_rad(lines_m, moment.ecef_from_ned)
    clocks_m = LIGHT_MPS * (moment.clock_s + moment.clock_drift * later_s) - (states[6] + states[7] * later_s)
    ray = moment.stamp_s + later_s, moment.geodetic, azimuth_rad, elevation_rad
    vapour_m, electrons_m = atmosphere.turbulent_m(*ray)
    troposphere_m = atmosphere.troposphere_m(moment.geodetic, elevation_rad) + vapour_m
    ionosphere_m = atmosphere.ionosphere_m(*ray) + electrons_m
    return np.linalg.norm(lines_m, axis=1) + clocks_m + troposphere_m, ionosphere_m
