"""A short seeded simulation for each mode of the navigator, and its track as text."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from wayfix.corrections import ClockCorrection, CodeBiases, NamedEphemeris, OrbitCorrection
from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.records import Epoch, KeplerEphemeris, Record, Solution
from wayfix_sim.runtime import run_navigator
from wayfix_sim.simulate import Drive, Leg, Receiver, Route, Scenario, Sky, Span
from wayfix_sim.simulate.signals import group_delay_s
from wayfix_sim.smooth import SmoothedRun

HEADER = "time_s status satellites north_m east_m up_m bound_h_m speed_mps roll_deg pitch_deg heading_deg"
_METRES_PER_DEGREE = 111e3  # only a scale for the text: any constant would do
_CORRECTION_INTERVAL_S = 10

# Rest, pull away, turn right, stop, pull away again.
_LEGS = [Leg(8, 12), Leg(4, 12), Leg(8, 8, 90), Leg(8, 12), Leg(6, 0), Leg(6, 0), Leg(8, 10, -40)]
_TOWN = Scenario(seed=1, duration_s=55, route=Route(rest_s=6, script=_LEGS), receiver=Receiver(systems="GEC"))
_ALL_SYSTEMS = replace(_TOWN, seed=2, duration_s=30, receiver=Receiver(), sky=Sky(canyons=[Span(15, 10)]))
_BLOCKED = replace(_TOWN, seed=3, sky=Sky(canyons=[Span(18, 8)], tunnels=[Span(28, 20)]))
_PARKED = replace(_TOWN, seed=4, duration_s=30, route=Route(rest_s=40))
_TWO_BANDS = Receiver(systems="GE", bands=2)
_CARRIER = replace(_TOWN, seed=5, duration_s=32, receiver=_TWO_BANDS, sky=Sky(tunnels=[Span(22, 4)]))
_PRECISE = replace(_CARRIER, seed=6, sky=replace(_CARRIER.sky, broadcast_error_m=0.0))
_PARKING = replace(
    _TOWN, seed=7, duration_s=70, route=Route(rest_s=6, script=[*_LEGS[:5], Leg(15, 0), *_LEGS])
)
_PARKED_AT_S, _STARTED_AT_S, _OUT_OF_GARAGE_AT_S = 50, 52, 63

Tables = dict[str, dict[str, Any]]
_NO_WHEEL: Tables = {"wheel": {"enabled": False}}
_GNSS_ALONE: Tables = {"imu": {"enabled": False}, **_NO_WHEEL}
_WARM: Tables = {"vehicle": {"warm_start": True}}


def _elapsed_s(drive: Drive, record: Record) -> float | None:
    time_s = getattr(record, "time_s", None)
    return None if time_s is None else time_s - drive.scenario.start_time_s


def _with_corrections(drive: Drive, records: Iterable[Record]) -> Iterator[Record]:
    """The simulated satellites fly their broadcast orbits, so a true SSR stream corrects by zero."""
    ephemerides = [each for each in drive.navigation() if isinstance(each, KeplerEphemeris)]
    for record in records:
        yield record
        if isinstance(record, Epoch) and round(record.time_s) % _CORRECTION_INTERVAL_S == 0:
            for each in ephemerides:
                name, time_s = each.satellite, record.time_s
                signals = [seen.signal for seen in record.observations if seen.satellite == name]
                delays_m = {signal: LIGHT_SPEED_MPS * group_delay_s(each, signal) for signal in signals}
                yield NamedEphemeris(each)
                yield OrbitCorrection("ssr", name, time_s, each.message, each.issue, (0.0, 0.0, 0.0))
                yield ClockCorrection("ssr", name, time_s, 0.0)
                yield CodeBiases("ssr", name, time_s, delays_m)


def _out_of_garage(drive: Drive, records: Iterable[Record]) -> Iterator[Record]:
    for record in records:
        elapsed_s = _elapsed_s(drive, record)
        first_s = _OUT_OF_GARAGE_AT_S if isinstance(record, Epoch) else _STARTED_AT_S
        if elapsed_s is None or elapsed_s >= first_s:
            yield record


def _priors_when_parked(drive: Drive) -> dict[str, Any]:
    records = (each for each in drive.records() if (_elapsed_s(drive, each) or 0) < _PARKED_AT_S)
    run = run_navigator(drive.rig | _WARM, records)
    for _ in run:
        pass
    return run.priors


@dataclass(frozen=True)
class Simulation:
    scenario: Scenario
    rig: Tables = field(default_factory=dict)  # tables that replace the simulated car's
    streams: dict[str, Any] = field(default_factory=dict)  # arguments of `Drive.records`
    alter: Callable[[Drive, Iterable[Record]], Iterable[Record]] | None = None
    priors: Callable[[Drive], dict[str, Any]] | None = None
    smooth: bool = False  # on CPython only


_RAW_ALONE = {"imu": False, "wheel": False}
_FIXES = {"raw": False, "fixes": True}
SIMULATIONS = {
    "single": Simulation(_ALL_SYSTEMS, {"gnss": {"mode": "single"}}, _RAW_ALONE),
    "raw-alone": Simulation(_ALL_SYSTEMS, _GNSS_ALONE, _RAW_ALONE),
    "raw-imu": Simulation(_TOWN, _NO_WHEEL, {"wheel": False}),
    "raw-wheel": Simulation(_TOWN, {"imu": {"enabled": False}}, {"imu": False}),
    "raw-imu-wheel": Simulation(_TOWN, streams={"latency_s": 0.25}),
    "fixes-alone": Simulation(_TOWN, _GNSS_ALONE, _FIXES | _RAW_ALONE),
    "fixes-imu": Simulation(_TOWN, _NO_WHEEL, _FIXES | {"wheel": False}),
    "fixes-imu-wheel": Simulation(_TOWN, streams=_FIXES),
    "outage": Simulation(_BLOCKED),
    "static": Simulation(_PARKED, {"vehicle": {"static": True}, **_GNSS_ALONE}, _RAW_ALONE),
    "rtk": Simulation(_CARRIER, {"gnss": {"mode": "rtk"}}, {"base": True}),
    "ppp": Simulation(_PRECISE, {"gnss": {"mode": "ppp"}}, alter=_with_corrections),
    "smooth": Simulation(_BLOCKED, smooth=True),
    "warm-start": Simulation(_PARKING, _WARM, alter=_out_of_garage, priors=_priors_when_parked),
}


@cache
def _inputs(name: str) -> tuple[dict[str, Any], list[Record], dict[str, Any] | None]:
    simulation = SIMULATIONS[name]
    drive = Drive(simulation.scenario)
    records: Iterable[Record] = drive.records(**simulation.streams)
    if simulation.alter:
        records = simulation.alter(drive, records)
    return drive.rig | simulation.rig, list(records), simulation.priors(drive) if simulation.priors else None


def track_text(name: str, runtime: str = "cpython") -> str:
    """The count of solutions, `HEADER`, and the first solution of each second."""
    simulation = SIMULATIONS[name]
    rig, records, priors = _inputs(name)
    if simulation.smooth:
        solutions = list(SmoothedRun(rig, records, priors))
    else:
        solutions = list(run_navigator(rig, records, priors=priors, runtime=runtime))
    by_second = {math.floor(each.time_s + 0.05): each for each in reversed(solutions)}
    rows = [_row(by_second[second], simulation.scenario) for second in sorted(by_second)]
    return "\n".join([f"{len(solutions)} solutions", HEADER, *rows]) + "\n"


def _row(found: Solution, scenario: Scenario) -> str:
    north_m = (found.latitude_deg - scenario.latitude_deg) * _METRES_PER_DEGREE
    east_m = (found.longitude_deg - scenario.longitude_deg) * _METRES_PER_DEGREE
    east_m *= math.cos(math.radians(scenario.latitude_deg))
    speed_mps = math.hypot(*found.velocity_ned_mps) if found.velocity_ned_mps else None
    values = (north_m, east_m, found.height_m - scenario.height_m, found.bound_h_m, speed_mps)
    cells = (
        "-" if value is None else f"{value:z.4f}" for value in (*values, *(found.attitude_deg or [None] * 3))
    )
    return f"{found.time_s - scenario.start_time_s:z.3f} {found.status} {found.satellites} {' '.join(cells)}"
