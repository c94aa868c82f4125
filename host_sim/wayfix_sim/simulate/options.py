"""Turns what a user typed into parts of a scenario. Each function raises InputError."""

import math
import re
import statistics
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from wayfix.geodesy.timescales import from_calendar
from wayfix.settings import Settings, SettingsError
from wayfix_sim.errors import InputError
from wayfix_sim.formats.rinex.nav import read_navigation
from wayfix_sim.simulate.broadcast import Ephemeris, schedule
from wayfix_sim.simulate.drive import HEIGHTS_M, HIGHEST_LATITUDE_DEG
from wayfix_sim.simulate.scenario import Scenario, Shake, Span
from wayfix_sim.simulate.scenes import car_park, tractor
from wayfix_sim.times import describe_span, describe_time, parse_date_and_time

_YEARS = (1981, 2099)


def number(option: str, value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        raise InputError(option, f"must be from {low:g} to {high:g}, not {value:g}")
    return value


def systems(typed: str) -> str:
    try:
        return Settings({"gnss": {"systems": typed}}).gnss.systems
    except SettingsError as error:
        raise InputError("--systems", str(error).removeprefix(error.key + ": ")) from None


def spans(option: str, typed: Sequence[str] | None, duration_s: float) -> list[Span]:
    found = []
    for text in typed or ():
        try:
            start_s, length_s = map(float, text.split(":"))
        except ValueError:
            raise InputError(
                option, f"must be START:LENGTH in seconds, such as 60:30, not {text!r}"
            ) from None
        if not (0 <= start_s < duration_s and 0 < length_s < math.inf):
            raise InputError(option, f"{text} is not a span within the drive's {duration_s:g} s")
        found.append(Span(start_s, length_s))
    return found


def shaken(scenario: Scenario, typed: str) -> Scenario:
    try:
        values = [float(part) for part in re.split(r"\s*,\s*|\s+", typed.strip())]
        north_m, east_m, down_m, frequency_hz, start_s = values if len(values) == 5 else [*values, 0.0]
    except ValueError:
        raise InputError(
            "--shake", f"must be N,E,D,HZ[,START] in metres, hertz and seconds, not {typed!r}"
        ) from None
    number("--shake's amplitude", math.hypot(north_m, east_m, down_m), 0, 2)
    number("--shake's frequency", frequency_hz, 0.001, 20)
    shake = Shake(
        (north_m, east_m, down_m), frequency_hz, number("--shake's start", start_s, 0, scenario.duration_s)
    )
    return replace(scenario, receiver=replace(scenario.receiver, shake=shake))


def placed(scenario: Scenario, typed: str) -> Scenario:
    try:
        values = [float(part) for part in re.split(r"\s*,\s*|\s+", typed.strip())]
        latitude_deg, longitude_deg, height_m = values if len(values) == 3 else [*values, scenario.height_m]
    except ValueError:
        raise InputError(
            "--place", f"must be LAT,LON[,HEIGHT] in degrees and metres, not {typed!r}"
        ) from None
    return replace(
        scenario,
        latitude_deg=number("--place latitude", latitude_deg, -HIGHEST_LATITUDE_DEG, HIGHEST_LATITUDE_DEG),
        longitude_deg=number("--place longitude", longitude_deg, -180, 360),
        height_m=number("--place height", height_m, *HEIGHTS_M),
    )


def in_scene(scenario: Scenario, scene: str, has_ranges: bool) -> Scenario:
    scene = scene.strip().lower()
    if scene not in ("town", "car-park", "tractor"):
        raise InputError("--scene", f"must be town, car-park or tractor, not {scene!r}")
    if scene != "town":
        scenario = tractor(scenario) if scene == "tractor" else car_park(scenario)
    if not has_ranges:
        return scenario
    if not scenario.beacons:
        raise InputError("--uwb", "needs --scene car-park")
    return replace(scenario, beacons=replace(scenario.beacons, rssi_rate_hz=0.0, range_rate_hz=5.0))


def start_time_s(typed: str) -> float:
    try:
        time_s = parse_date_and_time(typed, "gps")
    except ValueError as error:
        raise InputError("--start", f"{error}; give one such as 2024-05-06T12:00:00") from None
    if not from_calendar(_YEARS[0], 1, 1) <= time_s < from_calendar(_YEARS[1] + 1, 1, 1):
        raise InputError("--start", f"the year must be from {_YEARS[0]} to {_YEARS[1]}")
    return time_s


def with_orbits(scenario: Scenario, path: Path, *, keep_start: bool) -> Scenario:
    """Unless the start is kept, the drive moves to the middle of the file."""
    records = list(read_navigation(path))
    wanted = scenario.receiver.systems
    ephemerides = [each for each in records if isinstance(each, Ephemeris) and each.satellite[0] in wanted]
    times_s = [each.orbit_time_s for each in ephemerides]
    if not times_s:
        raise InputError(path, f"holds no ephemerides of the systems {wanted}")
    middle_s = (statistics.median_low(times_s) - scenario.duration_s / 2) // 60 * 60
    start_s = scenario.start_time_s if keep_start else middle_s
    present = "".join(system for system in wanted if any(each.satellite[0] == system for each in ephemerides))
    receiver = replace(scenario.receiver, systems=present)
    scenario = replace(scenario, navigation=records, start_time_s=start_s, receiver=receiver)
    for time_s in (start_s, start_s + scenario.duration_s):
        if next(schedule(replace(scenario, start_time_s=time_s, duration_s=0.0)), None) is None:
            held = describe_span(min(times_s), max(times_s))
            raise InputError(path, f"has no ephemerides for {describe_time(time_s)}; they run from {held}")
    return scenario
