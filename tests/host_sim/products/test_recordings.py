"""The precise model on real observations, at positions that others determined."""

import math

import numpy as np
import pytest

from tests.host_sim.products import residuals
from tests.host_sim.products.residuals import rms
from tests.host_sim.refusal import refusal
from wayfix.corrections import ClockCorrection, ProductPiece
from wayfix.geodesy.earth import to_geodetic
from wayfix.gnss.precise import geometry, site
from wayfix.records import Epoch
from wayfix_sim.replay import Replay, ReplayOptions
from wayfix_sim.runtime.micropython import MicroPython

STATIONS = {
    "boulder-day": ((-1288398.572, -4721696.927, 4078625.339), {"systems": "GE"}),
    "tokyo-ublox-hour": ((-3961905.0427, 3348993.7840, 3698211.7969), {"antenna": "TRM55971.00 NONE"}),
    "aira-rts": ((-3530186.0884, 4118797.1427, 3344036.5985), {"antenna": "TRM59800.00 SCIS"}),
    "tokyo-has": ((-3961905.2046, 3348992.8024, 3698212.4790), {}),
}

_GUEST = """
from wayfix.gnss.precise.model import PreciseModel
from wayfix.records import Epoch
model = PreciseModel()
def feed(records, place):
    rows = []
    for record in records:
        model.add(record)
        if isinstance(record, Epoch):
            codes = {each.satellite: each.code_m for each in record.observations if each.code_m}
            names = sorted(codes)
            for p in model.predict(record.time_s, place, names, [codes[name] for name in names]):
                if p:
                    rows.append([p.range_m, p.antenna_m("1"), p.code_bias_m("1C") or 0.0, p.windup_cycles])
                    rows[-1] += [p.elevation_rad, p.azimuth_rad, p.wet_mapping, p.variance_m2, p.jumps]
    return rows
"""


def records_of(data, folder, **options):
    replay = Replay([data / folder], ReplayOptions(**STATIONS[folder][1], **options))
    assert replay.plan.settings.gnss.mode == "ppp"
    return list(replay.records())


def test_a_day_at_boulder_fits_to_millimetres_and_needs_wind_up_and_tides(data, monkeypatch):
    records, position_m = records_of(data, "boulder-day"), STATIONS["boulder-day"][0]
    left_m, shift_ned_m = residuals.fit(residuals.collect(records, position_m), with_position=True)
    assert len(left_m) > 43000
    assert rms(left_m) < 0.007
    assert math.hypot(*shift_ned_m[:2]) < 0.006
    assert shift_ned_m[2] == pytest.approx(-0.17, abs=0.02)  # the ANTEX lacks this antenna
    morning = records[: len(records) // 3]
    for module, name, nothing in (
        (geometry, "_windup_cycles", lambda away, *_: away[0] * 0.0),
        (site, "solid_tide_ecef_m", lambda *_: (0.0, 0.0, 0.0)),
    ):
        with monkeypatch.context() as patch:
            patch.setattr(module, name, nothing)
            left_m, shift_ned_m = residuals.fit(residuals.collect(morning, position_m), with_position=True)
        assert rms(left_m) > 0.008
        assert math.hypot(*shift_ned_m[:2]) > 0.02


@pytest.mark.parametrize(
    ("folder", "count", "limit_m"),
    [("tokyo-ublox-hour", 2500, 0.014), ("aira-rts", 1000, 0.011), ("tokyo-has", 9000, 0.02)],
)
def test_phase_fits_to_centimetres_and_code_to_a_metre(data, folder, count, limit_m):
    rows = residuals.collect(records_of(data, folder), STATIONS[folder][0])
    assert len(rows) > count
    assert rms(residuals.fit(rows)[0]) < limit_m
    offsets_m = residuals.code_offsets_m(rows)  # GLONASS's have the receiver's bias on each channel
    assert rms([offset_m for name, offset_m in offsets_m.items() if name[0] != "R"]) < 0.6


def test_records_are_causal_and_only_for_satellites_in_view(data):
    newest_s = -math.inf
    for record in records_of(data, "aira-rts"):
        if isinstance(record, ClockCorrection):
            newest_s = max(newest_s, record.time_s)
        elif isinstance(record, Epoch):
            assert newest_s <= record.time_s + 0.05
    assert newest_s > 0
    records = records_of(data, "tokyo-ublox-hour")
    seen = {each.satellite for epoch in records if isinstance(epoch, Epoch) for each in epoch.observations}
    assert set() < {each.satellite for each in records if isinstance(each, ProductPiece)} <= seen


@pytest.mark.parametrize(("folder", "end"), [("tokyo-ublox-hour", 432400), ("aira-rts", 484400)])
def test_micropython_predicts_the_same(data, folder, end):
    records, place, scope = records_of(data, folder, end=end), to_geodetic(STATIONS[folder][0]), {}
    exec(_GUEST, scope)
    with MicroPython() as board:
        board.run(_GUEST)
        rows = [
            row
            for at in range(0, len(records), 200)
            for row in board.apply("feed", records[at : at + 200], place)
        ]
    assert len(rows) > 200
    assert np.array(rows) == pytest.approx(np.array(scope["feed"](records, place)), abs=1e-6, rel=0)


def test_what_is_missing_is_said(data, wayfix, tmp_path):
    folder, out = data / "tokyo-ublox-hour", ("-o", tmp_path / "track.csv", "--to", 432060)
    plain = [*folder.glob("*.obs"), *folder.glob("*.rnx")]
    assert "ppp needs precise orbits or corrections" in refusal("replay", *plain, "--mode", "ppp", *out)
    other_day = next((data / "kamakura-b2b").glob("*.SP3.gz"))
    assert "the products run 2023-08-11" in refusal("replay", *plain, other_day, *out)
    stream = data / "aira-rts" / "igsrts_ssr.rtcm3"
    assert "with carrier phase" in refusal(
        "replay", *(data / "tokyo-drive").glob("[br][ro]*"), stream, "--mode", "ppp", *out[:2]
    )
    printed = wayfix("replay", folder, "--antenna", "TRM55971", *out)
    assert "no antenna TRM55971 (it has TRM55971.00 NONE)" in printed
    assert "no antenna for R09" in printed
    assert "is not used in filter mode" in wayfix("replay", folder, "--mode", "filter", *out)
    assert "no satellite antennas" in wayfix("replay", *plain, *folder.glob("*.SP3"), *out)
    assert "114 of CEGJR" in wayfix("inspect", *folder.glob("*.SP3"))
