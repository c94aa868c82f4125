"""Whole scenarios beyond the town: a multi-storey car park, and a tractor in a field."""

from dataclasses import replace

import numpy as np

from wayfix_sim.simulate.route import Course
from wayfix_sim.simulate.sampling import generator
from wayfix_sim.simulate.scenario import (
    Barometer,
    Beacons,
    Leg,
    Ramp,
    Route,
    Scenario,
    SecondAntenna,
    Sky,
    Span,
    Triple,
)

FLOOR_HEIGHT_M = 2.9
_AISLE_MPS, _BAY_MPS = 3.0, 1.2
_AISLE_S, _CORNER_S, _END_S = 18.0, 5.0, 2.0
_RAMP_M = 28.0
_SPACING_M, _ASIDE_M, _CEILING_M = 11.0, 4.0, 2.5
_BEFORE_OFF_S, _AFTER_ON_S = 12.0, 10.0


def _seconds(legs: list[Leg]) -> float:
    return sum(leg.length_s for leg in legs)


def _street(seed: int) -> list[Leg]:
    random, legs = generator(seed, "street"), []
    for _ in range(3):
        speed_mps, turn_deg = random.uniform(9, 13), random.choice([-90.0, 90.0])
        legs += [Leg(9, speed_mps), Leg(random.uniform(12, 20), speed_mps), Leg(6, 5), Leg(7, 5, turn_deg)]
    return [*legs, Leg(6, 10), Leg(12, 10), Leg(7, _AISLE_MPS), Leg(6, _AISLE_MPS, 90)]


def car_park(base: Scenario, floors: int = 4, parked_s: float = 1200.0) -> Scenario:
    """Streets, up to the top floor, parked with the power off, and out again. It sets the duration."""
    half_lap = [Leg(_AISLE_S, _AISLE_MPS), Leg(_CORNER_S, _AISLE_MPS, 90)]
    half_lap += [Leg(_END_S, _AISLE_MPS), Leg(_CORNER_S, _AISLE_MPS, 90)]
    street, laps = _street(base.seed), half_lap * 2 * (floors - 1) + [Leg(6, _AISLE_MPS)]
    into_bay = [Leg(3, _BAY_MPS), Leg(5, _BAY_MPS, 90), Leg(2, 0), Leg(_BEFORE_OFF_S, 0)]
    out_of_bay = [Leg(_AFTER_ON_S, 0), Leg(2, -_BAY_MPS), Leg(5, -_BAY_MPS, 90), Leg(2, 0), Leg(2, 0)]
    # With these two the car is back where it left the aisle, facing the other way.
    out_of_bay += [Leg(4, _AISLE_MPS), Leg(2.87, _AISLE_MPS)]
    back = [Leg(leg.length_s, leg.speed_mps, -leg.turn_deg) for leg in reversed(laps)]
    script = [*street, *laps, *into_bay, Leg(parked_s, 0), *out_of_bay, *back, Leg(6, _AISLE_MPS, -90)]
    in_s = base.route.rest_s + _seconds(street)
    off_s = in_s + _seconds(laps + into_bay)
    out_s = off_s + parked_s + _seconds(out_of_bay + back)
    route = Route(base.route.rest_s, script, heading_deg=base.route.heading_deg, slope=0.0)
    scenario = replace(base, duration_s=round(out_s + 60), route=route)
    course = Course(scenario)

    lap_s, ramp_s = 2 * _seconds(half_lap), _RAMP_M / _AISLE_MPS
    feet_s = [in_s + (lap + 0.5) * lap_s + (_AISLE_S - ramp_s) / 2 for lap in range(floors - 1)]
    tops_s = [out_s - (foot_s - in_s) - ramp_s for foot_s in reversed(feet_s)]
    ramps = [
        Ramp(float(from_m), _RAMP_M, rise_m)
        for times_s, rise_m in ((feet_s, FLOOR_HEIGHT_M), (tops_s, -FLOOR_HEIGHT_M))
        for from_m in course.at(np.array(times_s)).driven_m
    ]
    return replace(
        scenario,
        route=replace(route, ramps=ramps),
        sky=Sky([Span(in_s - 30, 30), Span(out_s, 25)], [Span(in_s, out_s - in_s)]),
        power_off=Span(off_s, parked_s),
        beacons=Beacons(_beacon_places(course, in_s, lap_s, floors), FLOOR_HEIGHT_M),
        barometer=Barometer(),
    )


def _beacon_places(course: Course, in_s: float, lap_s: float, floors: int) -> dict[str, Triple]:
    """On the ceiling, to the left and right of the way round each floor by turns."""
    way = course.at(in_s + np.arange(0, lap_s, _SPACING_M / _AISLE_MPS))
    aside_m = _ASIDE_M * 1j * np.exp(1j * way.heading_rad) * (-1.0) ** np.arange(len(way.place_m))
    return {
        f"F{floor}-{number + 1:02}": (place_m.real, place_m.imag, -floor * FLOOR_HEIGHT_M - _CEILING_M)
        for floor in range(floors)
        for number, place_m in enumerate((way.place_m + aside_m).tolist())
    }


def tractor(base: Scenario, speed_mps: float = 0.5) -> Scenario:
    """Up and down a sloping field, with two antennas across the roof."""
    rows = [Leg(40, speed_mps), Leg(40, speed_mps, 180), Leg(40, speed_mps), Leg(40, speed_mps, -180)]
    script = [Leg(3, speed_mps), *rows * int(base.duration_s // _seconds(rows) + 1)]
    return replace(
        base,
        route=Route(base.route.rest_s, script, speed_mps, base.route.heading_deg, slope=0.08),
        sky=Sky(),
        receiver=replace(base.receiver, antenna_offset_m=(0.2, -0.6, -1.8)),
        imu=replace(base.imu, vibration=3.0),
        second_antenna=SecondAntenna(),
    )
