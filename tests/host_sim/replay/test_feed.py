"""What a replay feeds the navigator."""

import random
import tracemalloc
from collections import Counter

import pytest

from tests.host_sim.made_up import MONDAY_NOON_TOW as NOON
from tests.host_sim.made_up import NOON_S, fix_lines, imu_lines, labelled, nav_lines, obs_lines, stamp, write
from wayfix.records import Epoch, Fix, ImuSample, Ionosphere, KeplerEphemeris, WheelSample
from wayfix_sim.errors import InputError
from wayfix_sim.replay import Replay, ReplayOptions


@pytest.fixture
def drive(tmp_path):
    receiver = labelled(f"{'77':<20}{'MADE UP':<20}1.2", "REC # / TYPE / VERS")
    write(tmp_path / "rover.obs", obs_lines([second - 0.007 for second in range(1, 11)], receiver))
    write(tmp_path / "brdc.nav", nav_lines(6))
    write(tmp_path / "imu.csv", imu_lines(500))
    write(tmp_path / "reference.csv", fix_lines(range(NOON, NOON + 10)))
    return tmp_path


def fed(files, kind, **options):
    records = Replay(files, ReplayOptions(**options)).records()
    return [record for record in records if isinstance(record, kind)]


def seconds(records):
    return [round(record.time_s - NOON_S, 1) for record in records]


def test_the_rig_tells_the_core_what_was_given(drive):
    rig = Replay([drive], ReplayOptions(rig={"gnss": {"mask_deg": 5, "bands": 1}}, mask_deg=20)).plan.rig
    assert rig["gnss"] == {"mask_deg": 20, "bands": 1, "enabled": True, "receiver": "MADE UP 77 1.2"}
    assert [rig[table]["enabled"] for table in ("imu", "wheel", "fixes")] == [True, False, False]
    assert not Replay([drive], ReplayOptions(mode="single")).plan.rig["imu"]["enabled"]


def test_the_reference_goes_in_only_as_fixes(drive):
    assert not fed([drive], Fix) and not fed(list(drive.iterdir()), Fix)
    assert len(fed([drive], Fix | Epoch, fixes=drive / "reference.csv")) == 20
    (drive / "rover.obs").unlink()
    with pytest.raises(InputError, match="nothing here gives a position"):
        Replay([drive])


def test_records_keep_their_stamps_but_come_in_true_order(drive):
    records = fed([drive], Epoch | ImuSample, rig={"imu": {"delay_s": 0.5}})
    true_s = [each.time_s - 0.5 * isinstance(each, ImuSample) for each in records]
    assert (len(records), records[0].time_s, true_s) == (510, NOON_S, sorted(true_s))


def test_span_and_outages_allow_for_the_receivers_clock(drive):
    options = {"start": NOON + 2, "end": "2024-05-06T12:00:09", "outages": [f"{NOON + 3}:2:4"]}
    assert seconds(fed([drive], Epoch, **options)) == [2, 5, 6, 9]
    assert seconds(fed([drive], Fix, fixes=drive / "reference.csv", **options)) == [2, 5, 6, 9]
    assert len(fed([drive], ImuSample, **options)) == 351


def test_a_week_boundary_in_a_file_without_weeks(tmp_path):
    fixes = write(
        tmp_path / "fixes.csv", [line.partition(",")[2] for line in fix_lines(range(604797, 604804))]
    )
    imu = write(tmp_path / "imu.csv", imu_lines(300, start=604797))
    assert [fix.time_s % 604800 for fix in fed([fixes, imu], Fix, start=604799, end=1)] == [604799, 0, 1]


def test_files_of_a_kind_join_in_any_order(drive):
    whole, lines = fed([drive], ImuSample), imu_lines(500)
    write(drive / "imu.csv", lines[:1] + lines[200:])
    write(drive / "later-name.csv", lines[:480])
    assert fed([drive], ImuSample) == whole


def test_two_receivers_are_not_joined(drive):
    write(drive / "other.obs", obs_lines(range(2, 30), code_m=2.2e7))
    with pytest.raises(InputError, match=r"other\.obs.*rover\.obs has other data for the same time"):
        fed([drive], Epoch)


def test_navigation_comes_day_by_day_and_only_as_needed(tmp_path):
    for day in (5, 6, 7, 9):
        nequick = labelled(f"GAL  {day:12.4E}", "IONOSPHERIC CORR")
        write(tmp_path / f"{day}.nav", nav_lines(day, more_header=[nequick]))
    for day in (6, 7):
        write(tmp_path / f"{day}.obs", obs_lines([0], day=day))
    records = fed([tmp_path], object)
    assert [type(record) for record in records] == [Ionosphere, KeplerEphemeris, Epoch] * 2
    assert [record.coefficients[0] for record in records[::3]] == [6, 7]
    assert [record.orbit_time_s - NOON_S for record in records[1::3]] == [0, 86400]


@pytest.mark.parametrize("day", [1, 5, 7, 20])
def test_no_ephemerides_for_the_day(drive, day):
    write(drive / "brdc.nav", nav_lines(day))
    with pytest.raises(InputError, match=rf"brdc\.nav: no ephemerides.*2024-05-06.*2024-05-{day:02d}"):
        fed([drive], Epoch)


@pytest.mark.parametrize(("shift_s", "end"), [(-3600, None), (3600, None), (3600, NOON + 5)])
def test_sensor_times_that_do_not_overlap(drive, shift_s, end):
    write(drive / "imu.csv", imu_lines(50, NOON + shift_s))
    with pytest.raises(InputError, match=r"imu\.csv: its times.*do not overlap.*rover\.obs"):
        fed([drive], Epoch, end=end)


def test_a_cut_off_file_serves_up_to_the_cut(drive):
    (drive / "imu.csv").write_text("\n".join(imu_lines(600))[:-20])
    assert len(fed([drive], ImuSample, end=NOON + 11.9)) == 596
    with pytest.raises(InputError, match="cut off"):
        fed([drive], ImuSample)


def test_memory_does_not_grow_with_the_log(tmp_path):
    def peak_bytes(length_s):
        write(tmp_path / "rover.obs", obs_lines([tenth / 10 for tenth in range(10 * length_s)]))
        write(tmp_path / "brdc.nav", nav_lines(6))
        write(tmp_path / "imu.csv", imu_lines(50 * length_s))
        tracemalloc.start()
        try:
            assert sum(1 for _ in Replay([tmp_path]).records()) == 60 * length_s + 1
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    short = peak_bytes(150)
    assert peak_bytes(750) < 1.2 * short


def test_shuffled_streams_of_any_rates_merge_in_order_and_lose_nothing(tmp_path):
    chance, (header, *rows) = random.Random(0), imu_lines(3000)
    rows = [row for _, row in sorted((at + chance.uniform(0, 250), row) for at, row in enumerate(rows))]
    speeds = [f"{stamp(NOON + step / 15)},5" for step in range(900)]
    files = [
        write(tmp_path / "imu.csv", [header, *rows]),
        write(tmp_path / "wheel.csv", ["gps_week,gps_tow_s,speed_mps", *speeds]),
        write(tmp_path / "fixes.csv", fix_lines(range(NOON, NOON + 60))),
    ]
    records = fed(files, object, rig={"imu": {"axes": "forward,right,down"}})
    assert Counter(map(type, records)) == {ImuSample: 3000, WheelSample: 900, Fix: 60}
    assert records == sorted(records, key=lambda record: (record.time_s, isinstance(record, Fix)))
