"""The parts of the signals that a single-point fix does not see."""

from dataclasses import replace

import numpy as np
import pytest

from wayfix.gnss.signals import frequency_hz
from wayfix.records import LOCK_LOST
from wayfix_sim.formats.rinex.nav import read_navigation
from wayfix_sim.simulate import Drive, Receiver, Route, Scenario, Sky, Span

LIGHT_MPS = 299792458.0
MOVING = Scenario(duration_s=20, route=Route(rest_s=0))


def by_signal(scenario):
    """Rows of code, phase and range rate, in metres, for the signals that are in every epoch."""
    epochs, series = list(Drive(scenario).epochs()), {}
    for each in (each for epoch in epochs for each in epoch.observations):
        wavelength_m = LIGHT_MPS / frequency_hz(each.satellite[0], each.signal[0], each.channel)
        row = each.code_m, each.phase_cycles * wavelength_m, -each.doppler_hz * wavelength_m
        series.setdefault((each.satellite, each.signal), []).append(row)
    return {key: np.array(rows).T for key, rows in series.items() if len(rows) == len(epochs)}


def phase_steps_less_doppler_m(series, step_s):
    return np.array(
        [np.diff(phase) - (rate[1:] + rate[:-1]) / 2 * step_s for _, phase, rate in series.values()]
    )


def test_doppler_is_the_rate_of_the_phase_across_a_change_of_ephemerides():
    start_s = (MOVING.start_time_s // 7200 + 1) * 7200 - 5
    scenario = replace(MOVING, start_time_s=start_s, receiver=Receiver(rate_hz=5, bands=3)).flawless()
    series = by_signal(scenario)
    assert {satellite[0] for satellite, _ in series} == set("GRECJ")
    assert np.abs(phase_steps_less_doppler_m(series, 0.2)).max() < 0.005


def test_real_ephemerides_leave_no_step_in_the_phase(data):
    navigation = list(read_navigation(next((data / "boulder-day").glob("BRDC*"))))
    start_s = 2243 * 604800 + 5 * 3600 - 5
    scenario = replace(MOVING, navigation=navigation, start_time_s=start_s, receiver=Receiver(rate_hz=5))
    series = by_signal(scenario.flawless())
    assert len(series) > 35
    assert np.abs(phase_steps_less_doppler_m(series, 0.2)).max() < 0.005


def test_the_ionosphere_delays_the_code_and_advances_the_phase():
    receiver = Receiver(systems="R", bands=2, rate_hz=0.01)
    series = by_signal(replace(MOVING, duration_s=1000, receiver=receiver).flawless())
    satellite = next(iter(series))[0]
    code_m, phase_m, _ = series[satellite, "2C"] - series[satellite, "1C"]
    assert 1 < code_m.min() < 30
    assert np.ptp(code_m) > 0.05
    assert np.ptp(code_m + phase_m) < 1e-5


def test_the_clock_jumps_by_a_millisecond_in_code_and_phase_alike():
    scenario = replace(MOVING, receiver=Receiver(clock_offset_s=4.9e-4))
    series = by_signal(scenario)
    assert np.ptp(np.round(phase_steps_less_doppler_m(series, 1) / LIGHT_MPS, 7), axis=0).max() == 0
    assert phase_steps_less_doppler_m(series, 1).sum(axis=1) == pytest.approx(-1e-3 * LIGHT_MPS, abs=3)
    assert max(np.ptp(code - phase) for code, phase, _ in series.values()) < 10


def test_each_group_gets_its_own_isb():
    plain = by_signal(replace(MOVING, duration_s=1, receiver=Receiver(isb_m={})))
    biased = by_signal(replace(MOVING, duration_s=1))
    found = {}
    for key in plain:
        found.setdefault(round(biased[key][0, 0] - plain[key][0, 0], 3), set()).add(key[0])
    systems = {isb_m: {name[0] for name in names} for isb_m, names in found.items()}
    assert systems == {0: {"G", "J"}, 6.5: {"R"}, -2.2: {"E"}, 11: {"C"}, 8.4: {"C"}}
    assert "C01" in found[11] and "C59" in found[8.4]


def test_multipath_does_not_average_out_in_seconds():
    scenario = Scenario(duration_s=10, receiver=Receiver(code_noise_m=0))
    errors_m = np.array([code - phase for code, phase, _ in by_signal(scenario).values()])
    errors_m -= [
        code - phase
        for code, phase, _ in by_signal(
            replace(scenario, receiver=Receiver(code_noise_m=0, multipath_m=0))
        ).values()
    ]
    assert 0.4 < errors_m.std() < 0.9
    assert np.corrcoef(errors_m[:, 0], errors_m[:, 5])[0, 1] > 0.8


def test_a_canyon_blocks_some_signals_and_lengthens_and_weakens_others():
    scenario = replace(MOVING, duration_s=5).flawless()
    in_canyon = replace(scenario, sky=replace(scenario.sky, canyons=[Span(0, 99)]))
    clear = {each.satellite: each for each in next(Drive(scenario).epochs()).observations}
    shaded = next(Drive(in_canyon).epochs()).observations
    detours_m = [each.code_m - clear[each.satellite].code_m for each in shaded]
    losses_db = [clear[each.satellite].cn0_dbhz - each.cn0_dbhz for each in shaded]
    assert 8 < len(shaded) < 0.8 * len(clear)
    assert min(detours_m) == pytest.approx(0, abs=1e-6)
    assert 3 < max(detours_m) < 24
    assert [detour > 1e-3 for detour in detours_m] == [loss > 5 for loss in losses_db]


def test_a_tunnel_silences_the_receiver_and_costs_its_lock():
    drive = Drive(replace(MOVING, sky=Sky(tunnels=[Span(5, 10)])))
    epochs = list(drive.epochs())
    for records in (epochs, drive.fixes()):
        assert [each.time_s - MOVING.start_time_s for each in records] == [*range(5), *range(15, 21)]
    assert [{each.lock for each in epoch.observations} for epoch in epochs[4:7]] == [{0}, {LOCK_LOST}, {0}]


def test_the_fixes_claim_the_accuracy_that_they_have():
    ratios = []
    for seed in range(30):
        drive = Drive(replace(MOVING, seed=seed, sky=Sky(canyons=[Span(10, 99)])))
        fixes = list(drive.fixes())
        for fix, truth in zip(fixes, drive.truths(fix.time_s for fix in fixes), strict=True):
            ratios.append(np.divide(truth.error_ned_m(fix), [fix.accuracy_h_m] * 2 + [fix.accuracy_v_m]))
    assert np.std(ratios, axis=0) == pytest.approx([1, 1, 1], abs=0.25)
