import gzip

import pytest

from tests.edge.wire.frames import TIME_S, TOW_S, msm, nmea, rawx, sbf, ubx
from tests.host_sim.made_up import NOON_S, imu_lines, nav_lines, read, write
from tests.host_sim.refusal import refusal
from wayfix.geodesy.timescales import DAY_S, WEEK_S
from wayfix_sim.formats.dates import find_date_s
from wayfix_sim.formats.registry import open_source
from wayfix_sim.formats.source import Kind, Reading
from wayfix_sim.inputs.plan import make_plan
from wayfix_sim.replay import ReplayOptions
from wayfix_sim.times import typed_date_s

NOON_UTC_S = NOON_S + 18


def gga(time):
    return nmea(f"GNGGA,{time},1000.0000,N,02000.0000,E,1,09,0.9,50.0,M,20.0,M,,")


def rmc(time, day="060524"):
    return nmea(f"GNRMC,{time},A,1000.0000,N,02000.0000,E,0.0,0.0,{day},,,A")


def saved(folder, *frames, name="drive.log"):
    (folder / name).write_bytes(b"".join(frames))
    return folder / name


def test_every_recorded_log_opens_in_inspect(wayfix, data):
    readings_of_others = (".b2b", ".txt")
    logs = [path for path in (data / "receiver-logs").iterdir() if path.suffix not in readings_of_others]
    said = wayfix("inspect", *logs, data / "phone-2016")
    assert len(logs) == 15 and "unknown format" not in said
    assert "switch on UBX ESF-RAW" in said and "ZED-F9R HPS 1.40" in said and "RXM-RAWX (36)" in said


def test_epochs_before_the_first_date_are_kept(data):
    assert len(read(data / "receiver-logs/20221213-010900.rtcm")) == 60


def test_a_base_in_the_log_is_not_the_rover(wayfix, data, tmp_path):
    log = data / "receiver-logs/gpsd_ublox-zed-f9r.log"
    source = open_source(log)
    assert (source.kinds, source.receiver) == ((Kind.NAVIGATION, Kind.FIXES), "")
    said = wayfix("replay", log, "-o", tmp_path / "track.csv")
    assert "is used as fixes; its RTCM is from a base" in said and "with fixes" in said


def test_rtcm_ahead_of_the_first_own_epoch_is_left_out(tmp_path):
    log = saved(tmp_path, msm(1077, (TOW_S - 1) * 1000), rawx(), rawx(TOW_S + 1))
    assert [epoch.time_s for epoch in read(log)] == [TIME_S, TIME_S + 1]


def test_skipped_bytes_are_counted_and_never_shown(wayfix, tmp_path):
    said = wayfix(
        "inspect", saved(tmp_path, b"# login: swordfish\n", rawx(), rawx(TOW_S + 1)[:-3], rawx(TOW_S + 2))
    )
    assert "swordfish" not in said and "2 epochs" in said
    assert said.count("bytes in no intact message: 72") == 1 and "switch on UBX RXM-SFRBX" in said


def test_fixes_serve_only_where_raw_measurements_cannot(tmp_path):
    log, navigation = (
        saved(tmp_path, rawx(), rmc("073302"), gga("073302")),
        write(tmp_path / "n", nav_lines(6)),
    )
    alone = make_plan([log], ReplayOptions())
    assert set(alone.used) == {Kind.FIXES} and "switch on UBX RXM-SFRBX" in alone.notes[0]
    assert set(make_plan([log, navigation], ReplayOptions()).used) == {Kind.OBSERVATIONS, Kind.NAVIGATION}
    assert {Kind.OBSERVATIONS, Kind.FIXES} < set(make_plan([log, navigation], ReplayOptions(fixes=log)).used)


def test_a_log_that_gives_no_position_says_what_to_switch_on(tmp_path):
    log = saved(tmp_path, ubx(0x0135, bytes(8)))
    assert "switch on UBX RXM-RAWX" in refusal("replay", log, "-o", tmp_path / "track.csv")


def test_a_built_in_imu_needs_its_axes_and_yields_to_a_file(data, tmp_path):
    log, table = data / "receiver-logs/gpsd_ublox-neo-m8u.log", write(tmp_path / "imu.csv", imu_lines(9))
    options = ReplayOptions(rig={"imu": {"axes": "forward,left,up"}})
    assert Kind.IMU not in make_plan([log], ReplayOptions()).used
    assert [source.path for source in make_plan([log], options).used[Kind.IMU]] == [log]
    assert [source.path for source in make_plan([log, table], options).used[Kind.IMU]] == [table]


def test_a_log_without_a_date_asks_for_it(wayfix, tmp_path):
    log, track = saved(tmp_path, gga("235958"), gga("235959"), gga("000000")), tmp_path / "track.csv"
    assert "holds no date; give the day with --date" in refusal("replay", log, "-o", track)
    assert "--date: " in refusal("replay", log, "--date", "05/06/2024", "-o", track)
    said = wayfix("inspect", log)
    assert "3 rows, 1 Hz" in said and "span" not in said and "needs --date" in said
    assert "2024-05-07 00:00:16.0" in wayfix("inspect", log, "--date", "2024-05-06")
    wayfix("replay", log, "--date", "2024-05-06", "-o", track)
    wayfix("convert", log, "--date", "2024-05-06", "-o", tmp_path)
    for path in (track, tmp_path / "fixes.csv"):
        assert [row.time_s - NOON_UTC_S - DAY_S / 2 for row in read(path)] == [-2, -1, 0]


def test_the_date_comes_from_a_navigation_file(tmp_path):
    log = saved(tmp_path, msm(1077, int(NOON_S % WEEK_S) * 1000))
    sources = {
        Kind.OBSERVATIONS: [open_source(log)],
        Kind.NAVIGATION: [open_source(write(tmp_path / "n", nav_lines(6)))],
    }
    assert read(log, Reading(near_s=find_date_s(sources, Reading())))[0].time_s == NOON_S


def test_a_typed_date_undoes_a_week_rollover(tmp_path):
    log = saved(tmp_path, rmc("120000", "200904"), rmc("120001", "200904"))
    assert read(log)[0].time_s == NOON_S + 13 - 1024 * WEEK_S  # the leap seconds of 2004
    assert read(log, Reading(near_s=typed_date_s("2024-05-06")))[0].time_s == NOON_UTC_S


@pytest.mark.parametrize("pack", [gzip.compress, lambda text: text.decode().encode("utf-16")])
def test_packed_and_wide_text(tmp_path, pack):
    fixes = read(saved(tmp_path, pack(gga("115959") + rmc("120000") + gga("120000"))))
    assert [(fix.time_s, fix.height_m) for fix in fixes] == [(NOON_UTC_S - 1, 70), (NOON_UTC_S, 70)]


def test_septentrio_names_itself(tmp_path):
    texts = b"".join(text.ljust(20, b"\0") for text in (b"1234", b"GRB0053", b"4.14.0"))
    old, new = bytes(142) + texts + bytes(52), bytes(142) + texts + bytes(112) + b"mosaic-X5".ljust(40, b"\0")
    assert open_source(saved(tmp_path, sbf(5902, old))).receiver == "GRB0053 1234 4.14.0"
    assert open_source(saved(tmp_path, sbf(5902, new))).receiver == "mosaic-X5 1234 4.14.0"
