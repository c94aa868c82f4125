"""Made-up files with the oddities of real ones. Observations are of an antenna at 48 N, 11 E and 501 m."""

import csv
import itertools
from pathlib import Path

import pytest

from tests.edge.wire.frames import nmea
from tests.host_sim.refusal import refusal
from wayfix.records import Interference
from wayfix_sim.formats.exports import geoid
from wayfix_sim.replay import Replay, ReplayOptions

CASES = Path(__file__).with_name("field_cases")
SKY = CASES / "sky.nav"


@pytest.fixture
def replay(wayfix, tmp_path):
    def run(*arguments):
        said = wayfix("replay", *arguments, "-o", tmp_path / "track.csv")
        with open(tmp_path / "track.csv") as track:
            return list(csv.DictReader(line for line in track if line[0] != "#")), said

    return run


@pytest.mark.parametrize(
    ("name", "more", "first_tow_s", "count", "height_m"),
    [
        ("starts-at-midnight.nmea", ["--date", "2024-05-06"], 86418, 3, 547),
        ("gns-only.nmea", [], 129618, 3, 547),
        ("no-checksums.nmea", [], 129618, 3, 547),
        ("gps-millis.csv", [], 129618, 3, 547),
        ("posllh-only.ubx", [], 267600, 3, 547),
        ("ublox6-raw.ubx", [SKY], 267600, 3, 501),
        ("rawx-count-high-bit.ubx", [SKY], 267600, 6, 501),
        ("beidou-in-gps-time.rtcm3", [SKY], 267600, 20, 501),
        ("header-time-shifted.obs", [SKY], 267600, 2, 501),
        ("last-blank-line-trimmed.25o", [SKY], 267600, 2, 501),
    ],
)
def test_each_gives_its_rows(replay, name, more, first_tow_s, count, height_m):
    rows, _ = replay(CASES / name, *more)
    assert [round(float(row["gps_tow_s"])) for row in rows] == list(range(first_tow_s, first_tow_s + count))
    for row in rows:
        assert (float(row["lat_deg"]), float(row["lon_deg"])) == pytest.approx((48, 11), abs=5e-5)
        assert (row["status"], float(row["height_m"])) == ("filter", pytest.approx(height_m, abs=4))


@pytest.mark.parametrize("has_geoid", [True, False])
def test_a_height_without_separation(replay, monkeypatch, has_geoid):
    found = geoid.find_geoid(46.0) if has_geoid else geoid.NO_GEOID
    monkeypatch.setattr("wayfix_sim.formats.receivers.log.find_geoid", lambda: found)
    rows, said = replay(CASES / "no-separation.nmea")
    assert float(rows[-1]["height_m"]) == pytest.approx(1146 if has_geoid else 1100)
    assert (float(rows[-1]["sigma_down_m"]) > 25) != has_geoid
    assert "no geoid separation" in said


def test_sbas_has_no_second_band(wayfix):
    assert "1 satellites: 1C\n" in wayfix("inspect", CASES / "sbas-no-l2.rtcm3", "--date", "2025-03-12")


def _gga(time, quality=1):
    return f"GPGGA,{time},4800.0,N,01100.0,E,{quality},08,1.0,500.0,M,47.0,M,,"


def test_a_date_that_comes_many_hours_in(replay, tmp_path):
    times = [f"{hour % 24:02d}0000" for hour in range(20, 44)]
    (log := tmp_path / "log.nmea").write_bytes(nmea(*map(_gga, times), "GPZDA,190000,07,05,2024,,"))
    assert [float(row["gps_tow_s"]) for row in replay(log)[0]] == list(range(158418, 241219, 3600))


def test_a_simulated_log_says_so(tmp_path):
    (log := tmp_path / "log.nmea").write_bytes(nmea(*(_gga(f"12000{second}", 8) for second in range(5))))
    assert "simulator mode" in refusal("replay", log, "--date", "2024-05-06", "-o", tmp_path / "track.csv")
    assert "simulator mode" in refusal("score", log, "--reference", "48,11,500")


def test_an_old_ublox_with_a_casters_base(replay, data):
    folder = data / "sakai-drive"
    rows, _ = replay(folder / "receiver.ubx", "--base", folder / "base.rtcm3", "--to", 455400)
    assert len(rows) == 470 and sum(row["status"] in ("float", "fixed") for row in rows) > 350


def test_a_receivers_warnings_go_in_among_its_epochs(data):
    log = data / "receiver-logs/16dBatt_no_interference_coldstart.ubx.gz"
    options = ReplayOptions(start=456000, end=456019, outages=["456005:5"])
    records = [
        record
        for record in Replay([log], options).records()
        if hasattr(record, "jamming") or hasattr(record, "observations")
    ]
    times_s = [record.time_s for record in records]
    assert all(later > earlier - 0.1 for earlier, later in itertools.pairwise(times_s))
    warned = {round(record.time_s % 604800) for record in records if type(record) is Interference}
    assert warned & set(range(456000, 456020)) == {*range(456000, 456005), *range(456010, 456020)}
