"""Reads a stretch from a plan's files. GNSS outside the span, or inside an outage, stays unseen."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

from wayfix.records import Epoch, Fix, ImuSample, WheelSample
from wayfix_sim.calibrate.lag import LONGEST_LAG_S
from wayfix_sim.calibrate.signals import Series
from wayfix_sim.calibrate.stretch import (
    PROBE_PULSE_M,
    PROBE_WINDOW_S,
    Stretch,
    WheelKind,
    first_motion,
    gather,
)
from wayfix_sim.errors import InputError
from wayfix_sim.formats.source import Kind, Reading, Timed
from wayfix_sim.inputs.merge import merge_within
from wayfix_sim.inputs.plan import Plan
from wayfix_sim.inputs.product_feed import with_ephemerides
from wayfix_sim.inputs.stream import Stream
from wayfix_sim.options import ReplayOptions
from wayfix_sim.runtime import run_navigator

_EPOCH_STEP_S = 0.45  # closer epochs cost time and add little
_WORST_VELOCITY_MPS = 1.0
_LONGEST_SEARCH_S = 8 * 3600.0
_COARSE_STEP_S, _COARSE_FIX_STEP_S = 0.05, 0.19


def load(plan: Plan, options: ReplayOptions, motion_s: float) -> Stretch:
    reading = _probing(plan, options)
    sensors = {
        kind: Stream(kind, plan.used[kind], reading) for kind in (Kind.IMU, Kind.WHEEL) if kind in plan.used
    }
    from_s = min((stream.first_s for stream in sensors.values()), default=-math.inf) - LONGEST_LAG_S
    notes: list[str] = []
    stretch = first_motion(_fixes(plan, options, reading, from_s, notes), motion_s)
    stretch.are_receivers_own, stretch.notes = Kind.FIXES in plan.used, notes
    if not stretch.fixes:
        return stretch
    span_s = stretch.fixes[0].time_s - LONGEST_LAG_S, stretch.fixes[-1].time_s + LONGEST_LAG_S
    if Kind.IMU in sensors:
        stretch.imu = gather(_rows(_until_damage(sensors[Kind.IMU], notes), *span_s))
    if Kind.WHEEL in sensors:
        stretch.wheel = gather(_rows(_until_damage(sensors[Kind.WHEEL], notes), *span_s))
    if stretch.wheel and stretch.wheel.values.any():
        stretch.wheel_kind = _wheel_kind(plan, reading)
    return stretch


def first_times_s(plan: Plan, options: ReplayOptions) -> dict[Kind, float]:
    """GNSS's first. A sensor's may count from boot."""
    reading = _probing(plan, options)
    kinds = [Kind.FIXES if Kind.FIXES in plan.used else Kind.OBSERVATIONS, Kind.IMU, Kind.WHEEL]
    return {
        kind: Stream(kind, plan.used[kind], replace(reading, keeps_boot_time=kind is not kinds[0])).first_s
        for kind in kinds
        if kind in plan.used
    }


def load_whole(
    plan: Plan, options: ReplayOptions, kinds: list[Kind]
) -> tuple[list[Fix], dict[Kind, Series | None]]:
    """Coarsely, and with the sensors on their own clocks."""
    reading, sensors = _probing(plan, options), {}
    for kind in kinds:
        stream = Stream(kind, plan.used[kind], replace(reading, keeps_boot_time=True))
        rows = _rows(_until_damage(stream, []), -math.inf, stream.first_s + _LONGEST_SEARCH_S)
        sensors[kind] = gather(rows, _COARSE_STEP_S)
    fixes: list[Fix] = []
    for fix in _fixes(plan, options, reading, -math.inf, []):
        if fixes and fix.time_s > fixes[0].time_s + _LONGEST_SEARCH_S:
            break
        if not fixes or fix.time_s - fixes[-1].time_s >= _COARSE_FIX_STEP_S:
            fixes.append(fix)
    return fixes, sensors


def _probing(plan: Plan, options: ReplayOptions) -> Reading:
    return replace(plan.reading(options), metres_per_pulse=PROBE_PULSE_M, wheel_window_s=PROBE_WINDOW_S)


def _fixes(
    plan: Plan, options: ReplayOptions, reading: Reading, from_s: float, notes: list[str]
) -> Iterator[Fix]:
    has_fixes = Kind.FIXES in plan.used
    kind, delay_s = (Kind.FIXES, plan.settings.fixes.delay_s) if has_fixes else (Kind.OBSERVATIONS, 0.0)
    if not has_fixes:
        reading = replace(reading, first_band_only=True)
    merge = merge_within([Stream(kind, plan.used[kind], reading, delay_s)], options)
    records = (record for record in _until_damage(merge, notes) if record.time_s >= from_s)
    return _at_true_time(records, delay_s) if has_fixes else _solved(records, plan, reading)


def _until_damage(records: Iterable[Timed], notes: list[str]) -> Iterator[Timed]:
    """What comes before a cut is sound, and may be enough."""
    has_begun = False
    try:
        for record in records:
            has_begun = True
            yield record
    except InputError as error:
        if not has_begun:
            raise
        notes.append(str(error))


def _at_true_time(records: Iterable[Timed], delay_s: float) -> Iterator[Fix]:
    for fix in records:
        if isinstance(fix, Fix):
            fix.time_s -= delay_s
            yield fix


def _thinned(records: Iterable[Timed]) -> Iterator[Epoch]:
    last_s = -math.inf
    for epoch in records:
        if isinstance(epoch, Epoch) and epoch.time_s - last_s >= _EPOCH_STEP_S:
            last_s = epoch.time_s
            yield epoch


def _solved(records: Iterable[Timed], plan: Plan, reading: Reading) -> Iterator[Fix]:
    """By GNSS alone. Without Doppler a filter's velocity would lag, so each epoch is then solved alone."""
    epochs = _thinned(records)
    head = list(islice(epochs, 10))
    has_doppler = any(each.doppler_hz is not None for epoch in head for each in epoch.observations)
    gnss = {
        "mode": "filter" if has_doppler else "single",
        "bands": 1,
        "mask_deg": plan.settings.gnss.mask_deg,
    }
    rig = {"gnss": gnss} | {table: {"enabled": False} for table in ("imu", "wheel", "fixes")}
    for solution in run_navigator(rig, with_ephemerides(chain(head, epochs), plan.used, reading)):
        if max(solution.velocity_sigma_ned_mps or [0.0]) < _WORST_VELOCITY_MPS:
            place = solution.latitude_deg, solution.longitude_deg, solution.height_m
            yield Fix(solution.time_s, *place, None, None, *(solution.velocity_ned_mps or ()))


def _rows(records: Iterable[Timed], start_s: float, end_s: float) -> Iterator[tuple[float, ...]]:
    for record in records:
        if record.time_s > end_s:
            return
        if record.time_s >= start_s and isinstance(record, ImuSample):
            yield record.time_s, *record.accel_mps2, *record.gyro_radps
        elif record.time_s >= start_s and isinstance(record, WheelSample):
            yield record.time_s, record.speed_mps


def _wheel_kind(plan: Plan, reading: Reading) -> WheelKind:
    """Whatever the format, reading it again with other settings shows which of them it depends on."""

    def first_speed_mps(probe: Reading) -> float:
        samples = Stream(Kind.WHEEL, plan.used[Kind.WHEEL], probe)
        return next(each.speed_mps for each in samples if isinstance(each, WheelSample) and each.speed_mps)

    halved = replace(reading, metres_per_pulse=PROBE_PULSE_M / 2, wheel_window_s=2 * PROBE_WINDOW_S)
    ratio = round(first_speed_mps(reading) / first_speed_mps(halved))
    return {2: WheelKind.PULSES, 4: WheelKind.COUNTS}.get(ratio, WheelKind.SPEED)
