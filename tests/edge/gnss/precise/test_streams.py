"""Corrections made up for real ephemerides, and real PPP-B2b."""

import copy
import math

import numpy as np
import pytest

from wayfix.corrections import ClockCorrection, CodeBiases, OrbitCorrection, PhaseBiases, ProductPiece
from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.geodesy.timescales import from_calendar
from wayfix.gnss.precise.attitude import is_turning
from wayfix.gnss.precise.model import PreciseModel
from wayfix.records import KeplerEphemeris
from wayfix_sim.formats.registry import open_source
from wayfix_sim.formats.rinex.nav import read_navigation
from wayfix_sim.formats.source import Reading
from wayfix_sim.inputs.correction_feed import CorrectionFeed

NOW_S = from_calendar(2023, 8, 11, 21, 30)
KAMAKURA = (math.radians(35.3), math.radians(139.5), 50.0)
GPS = ["G02", "G03", "G07", "G08", "G14", "G19", "G30"]


@pytest.fixture(scope="module")
def ephemerides(data):
    found = [
        each for each in read_navigation(data / "kamakura-b2b/NAV223.23p") if type(each) is KeplerEphemeris
    ]
    return {each.satellite: each for each in sorted(found, key=lambda each: -abs(each.orbit_time_s - NOW_S))}


def correct(model, ephemeris, time_s=NOW_S, source="ssr", radial_m=0.0, clock_m=0.0, sets=(1, 1)):
    name, message, issue = ephemeris.satellite, ephemeris.message, ephemeris.issue
    model.add(OrbitCorrection(source, name, time_s, message, issue, (radial_m, 0.0, 0.0), set_issue=sets[0]))
    model.add(ClockCorrection(source, name, time_s, clock_m, set_issue=sets[1]))


def corrected(ephemeris, **how):
    model = PreciseModel()
    model.add(ephemeris)
    correct(model, ephemeris, **how)
    return model


def predict(model, time_s=NOW_S, name="G30"):
    return model.predict(time_s, KAMAKURA, [name], [2.2e7])[0]


def test_corrections_are_added_to_the_orbit_and_the_clock(ephemerides):
    plain, higher, later = (
        predict(corrected(ephemerides["G30"], **how)).range_m
        for how in ({}, {"radial_m": 1.0}, {"clock_m": 1.0})
    )
    assert (higher - plain, later - plain) == pytest.approx((0.985, -1.0), abs=0.015)


def test_corrections_age_and_are_withdrawn(ephemerides):
    model = corrected(ephemerides["G30"])
    fresh, old = predict(model), predict(model, NOW_S + 80)
    assert old.variance_m2 > 2 * fresh.variance_m2
    assert (old.jumps, model.source) == (fresh.jumps, "ssr")
    assert predict(model, NOW_S + 590).step_variance_m2 > 0.1**2
    assert predict(model, NOW_S + 610) is model.source is None
    correct(model, ephemerides["G30"], NOW_S + 620)
    assert predict(model, NOW_S + 620).step_variance_m2 > 0.1**2
    model.add(ClockCorrection("ssr", "G30", NOW_S + 621, None))
    assert predict(model, NOW_S + 621) is None


def test_a_satellite_that_a_live_service_drops_is_not_predicted(ephemerides):
    model = corrected(ephemerides["G30"])
    model.add(ephemerides["G07"])
    correct(model, ephemerides["G07"], NOW_S + 95)
    assert predict(model, NOW_S + 100) is None


def test_a_silent_service_is_carried_on_by_its_trend_and_yields_to_a_live_one(ephemerides):
    model, steady = corrected(ephemerides["G30"]), corrected(ephemerides["G30"])
    for ago_s in range(1800, -1, -30):
        correct(model, ephemerides["G30"], NOW_S - ago_s, clock_m=-2e-4 * ago_s, radial_m=1e-4 * ago_s)
        predict(model, NOW_S - ago_s)
    apart_m = predict(model, NOW_S + 500).range_m - predict(steady, NOW_S + 500).range_m
    assert -0.15 < apart_m < -0.08
    for name in GPS:
        model.add(ephemerides[name])
        correct(model, ephemerides[name], NOW_S + 500, source="has")
        correct(model, ephemerides[name], NOW_S)
    model.predict(NOW_S + 500, KAMAKURA, GPS, [2.2e7] * len(GPS))
    assert model.source == "has"


def test_real_b2b_corrections_are_predicted_within_their_variance(data):
    sources = [[open_source(data / "kamakura-b2b" / name)] for name in ("223v_bdsb2b.txt.gz", "NAV223.23p")]
    feed, live, cut_off = CorrectionFeed(*sources, Reading("G")), PreciseModel(), {}
    errors_m, sigmas_m, codes_m = [], [], [2.2e7] * len(GPS)
    for time_s in NOW_S + np.arange(-1500.0, 1700.0, 10.0):
        for record in feed.due(time_s):
            live.add(record)
        true = live.predict(time_s, KAMAKURA, GPS, codes_m)
        if time_s % 200 == 0:
            cut_off[time_s + 400] = copy.deepcopy(live)
        if time_s in cut_off:
            pairs = zip(cut_off.pop(time_s).predict(time_s, KAMAKURA, GPS, codes_m), true, strict=True)
            pairs = [(one, other) for one, other in pairs if one and other and one.jumps == other.jumps]
            apart_m = np.array([one.range_m - other.range_m for one, other in pairs])
            errors_m += list(apart_m - np.median(apart_m))
            sigmas_m += [one.variance_m2**0.5 for one, _ in pairs]
    assert len(errors_m) > 60
    assert np.std(errors_m) < 0.08
    assert (np.abs(errors_m) < 2.6 * np.array(sigmas_m)).all()


def test_phase_biases_are_told_and_a_discontinuity_is_a_jump(ephemerides):
    model = corrected(ephemerides["G30"])
    model.add(PhaseBiases("ssr", "G30", NOW_S, {"1C": 0.25}))
    first = predict(model)
    assert (first.phase_bias_m("1C"), first.phase_bias_m("2W")) == (0.25, None)
    model.add(PhaseBiases("ssr", "G30", NOW_S, {"1C": 0.26}))
    assert predict(model).jumps == first.jumps
    model.add(PhaseBiases("ssr", "G30", NOW_S, {"1C": 0.07}, 1))
    assert predict(model).jumps != first.jumps
    assert predict(model, NOW_S + 200).phase_bias_m("1C") is None  # a predicted clock keeps no integers


def test_the_old_ephemeris_serves_until_all_of_the_new_set_is_there(ephemerides):
    old, new = ephemerides["G30"], copy.copy(ephemerides["G30"])
    new.issue, new.clock_bias_s = old.issue + 1, old.clock_bias_s + 2 / LIGHT_SPEED_MPS
    model = corrected(old, source="b2b")
    found = [predict(model)]
    correct(model, new, source="b2b", clock_m=0.01, sets=(2, 1))  # the new orbit, but an old clock
    found.append(predict(model))
    model.add(ClockCorrection("b2b", "G30", NOW_S, -1.98, set_issue=2))  # but no ephemeris
    found.append(predict(model))
    model.add(new)
    found.append(predict(model))
    assert [found[0].range_m - each.range_m for each in found] == pytest.approx(
        [0, 0.01, 0.01, 0.02], abs=1e-4
    )
    assert len({each.jumps for each in found}) == 1
    assert predict(corrected(old, sets=(1, 2))) is None


def test_a_lone_step_and_a_change_of_source_are_jumps(ephemerides):
    model = corrected(ephemerides["G30"], source="has")
    jumps = [predict(model).jumps]
    correct(model, ephemerides["G30"], source="has", clock_m=1.0)
    jumps.append(predict(model).jumps)
    assert model.clock_bands("E") == ("1", "7")
    correct(model, ephemerides["G30"], clock_m=1.0)
    assert len({*jumps, predict(model).jumps}) == 3
    assert (model.source, model.clock_bands("E")) == ("ssr", ("1", "5"))


def test_code_biases_fall_back_on_kin_and_on_group_delays(ephemerides):
    model, delay_m = corrected(ephemerides["G30"]), ephemerides["G30"].group_delay_s * LIGHT_SPEED_MPS
    found = predict(model)
    assert [found.code_bias_m(each) for each in ("1W", "2W")] == pytest.approx(
        [delay_m, delay_m * (77 / 60) ** 2]
    )
    assert found.code_bias_m("5Q") is None
    assert [found.code_bias(each)[1] > 0 for each in ("1W", "1C")] == [False, True]
    model.add(CodeBiases("ssr", "G30", NOW_S, {"2W": 1.0, "2X": 2.0}))
    assert found.code_bias_m("2L") == 2.0
    assert found.code_bias_m("1C") == pytest.approx(1.0 - delay_m * ((77 / 60) ** 2 - 1))


def test_nonsense_gives_no_prediction(ephemerides):
    model = corrected(ephemerides["G30"])
    model.add(ClockCorrection("other", "G30", NOW_S, 0.0))
    model.add(ProductPiece("G30", NOW_S, 300.0, (1.0,), (0.0, 0.0), 0.01, "12"))
    model.add(ClockCorrection("ssr", "S20", NOW_S, 0.0))
    assert model.predict(NOW_S, KAMAKURA, ["G30", "S20", "G01"], [math.nan, 4e7, 2e7]) == [None] * 3
    assert model.predict(NOW_S, KAMAKURA, [], []) == []
    assert predict(model)


def test_turns_are_left_out_by_kind_of_satellite():
    low, noon, midnight = math.sin(math.radians(6.5)), 0.99, -0.99
    assert is_turning("G", "BLOCK IIF", low, midnight)
    assert not is_turning("G", "BLOCK IIF", low, noon)
    assert not is_turning("G", "BLOCK IIR-M", low, midnight)
    assert is_turning("E", "", 0.01, noon)
    assert not is_turning("E", "", 0.01, 0.5)


def test_real_changes_of_the_b2b_reference_clock_leave_no_step(data):
    sources = [[open_source(data / "kamakura-b2b" / name)] for name in ("223v_bdsb2b.txt.gz", "NAV223.23p")]
    feed, model, rows, clocks_m = CorrectionFeed(*sources, Reading("G")), PreciseModel(), [], []
    for time_s in NOW_S + np.arange(-400.0, 500.0):
        for record in feed.due(time_s):
            model.add(record)
            if isinstance(record, ClockCorrection) and record.satellite == "G30":
                clocks_m.append(record.offset_m)
        rows.append(model.predict(time_s, KAMAKURA, GPS, [2.2e7] * len(GPS)))
    assert (np.abs(np.diff(clocks_m)) > 0.3).sum() >= 6
    whole = [series for series in zip(*rows, strict=True) if all(series) and series[0].elevation_rad > 0.2]
    assert len(whole) >= 4
    for series in whole:
        assert len({each.jumps for each in series}) == 1
        steps_m = np.diff([each.range_m for each in series], 2)
        assert np.abs(steps_m - np.median(steps_m)).max() < 0.08
