"""PPP at real stations, with default settings. See docs/results.md."""

import numpy as np
import pytest

from tools.carrier_runs import BISCAY_ORBITS, BISCAY_PPP, BISCAY_PRODUCTS, KAMAKURA_PPP, UBLOX_PPP, track_of
from wayfix_sim.replay import ReplayOptions, replay
from wayfix_sim.score import score

BOULDER = "-1288398.572,-4721696.927,4078625.339"


def run(data, tmp_path, pattern, **options):
    summary = replay(
        sorted(data.glob(pattern)), tmp_path / "track.csv", ReplayOptions(details=False, **options)
    )
    return tmp_path / "track.csv", summary


@pytest.mark.parametrize(("static", "limit_m"), [(False, 0.015), (True, 0.008)])
def test_boulder_from_final_products(data, tmp_path, static, limit_m):
    track, summary = run(data, tmp_path, "boulder-day/[BNWi]*", static=static)
    assert summary.statuses == {"ppp": 2880}
    assert score(track, BOULDER, start=7200).h_rms_m <= limit_m
    assert score(track, BOULDER).within_bound_percent >= 99
    columns = np.genfromtxt(track, delimiter=",", names=True)[240:]
    assert columns["zenith_delay_m"] == pytest.approx(1.93, abs=0.08)  # at 1650 m, in winter
    assert columns["precipitable_water_mm"] == pytest.approx(7, abs=9)


@pytest.mark.parametrize(
    ("options", "limit_m", "fixed"),
    [
        ({}, 0.05, 0.8),
        ({"ambiguities": "off"}, 0.078, 0),
        ({"rig": {"gnss": {"uncombined": True}}}, 0.07, 0.5),
    ],
)
def test_a_ublox_receiver_for_an_hour(data, options, limit_m, fixed):
    track = track_of(data, UBLOX_PPP, **options)
    assert track.rms_m(3, UBLOX_PPP.settled_tow_s) <= limit_m
    assert fixed <= track.is_fixed[track.tows_s >= UBLOX_PPP.settled_tow_s].mean() <= bool(fixed)
    assert track.share_in_bound() >= 0.99


@pytest.mark.parametrize("start", [433200, 433800, 434400])
def test_the_bound_holds_from_a_start_in_restless_air(data, start):
    assert track_of(data, UBLOX_PPP, start=start).share_in_bound() >= 0.99


@pytest.mark.parametrize(
    ("lesser", "limit_m"),
    [(KAMAKURA_PPP, 0.35), (BISCAY_PPP, 0.07), (BISCAY_PRODUCTS, 0.07), (BISCAY_ORBITS, 0.14)],
)
def test_the_bound_holds_on_lesser_products(data, lesser, limit_m):
    track = track_of(data, lesser)
    assert track.rms_m(2, lesser.settled_tow_s) <= limit_m
    assert track.share_in_bound() >= 0.99


@pytest.mark.parametrize("lesser", [KAMAKURA_PPP, BISCAY_PPP])
def test_ppp_beats_the_filter_on_the_same_files(data, lesser):
    precise, plain = track_of(data, lesser), track_of(data, lesser, mode="filter")
    assert precise.rms_m(2) < plain.rms_m(2)
    assert precise.rms_m(3) < plain.rms_m(3)


def test_aira_from_the_igs_stream(data, tmp_path):
    track, _ = run(data, tmp_path, "aira-rts/*", static=True, antenna="TRM59800.00 SCIS")
    reference = "-3530186.0884,4118797.1427,3344036.5985"
    assert score(track, reference, start=485010).rms_3d_m <= 0.12
    assert score(track, reference).within_bound_percent >= 99


def test_galileo_has_from_one_sbf_log(data, tmp_path):
    track, summary = run(data, tmp_path, "tokyo-has/*")
    reference = "-3961905.2046,3348992.8024,3698212.4790"
    assert summary.statuses["ppp"] >= 890
    assert score(track, reference, start=summary.last_s % 604800 - 300).h_rms_m <= 0.4
    assert score(track, reference).within_bound_percent >= 99
