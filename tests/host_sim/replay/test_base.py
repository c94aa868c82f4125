import math

import pytest

from tests.edge.wire.frames import msm, pack, rawx, rtcm
from tests.host_sim.made_up import MONDAY_NOON_TOW as NOON
from tests.host_sim.made_up import NOON_S, WEEK, labelled, nav_lines, obs_lines, write
from tests.host_sim.refusal import refusal
from wayfix.records import BaseEpoch, Epoch, KeplerEphemeris
from wayfix_sim.replay import Replay, ReplayOptions

HERE, THERE = (6378137.0, 0.0, 0.0), (6378137.0, 500.0, 0.0)  # up is X, and north is Z
PLACED = labelled("".join(f"{part:14.4f}" for part in HERE), "APPROX POSITION XYZ")
RAISED = labelled(f"{1.5:14.4f}{0:14.4f}{0.25:14.4f}", "ANTENNA: DELTA H/E/N")


@pytest.fixture
def rover(tmp_path):
    seconds = [step / 5 - 0.007 for step in range(1, 51)]
    return [write(tmp_path / "rover.obs", obs_lines(seconds)), write(tmp_path / "brdc.nav", nav_lines(6))]


def fed(files, kinds=(BaseEpoch,), **options):
    return [each for each in Replay(files, ReplayOptions(**options)).records() if type(each) in kinds]


def position_message(place, station=1):
    x, y, z = ((round(part * 1e4), 38) for part in place)
    return rtcm(pack((1006, 12), (station, 12), (0, 10), x, (0, 2), y, (0, 2), z, (20000, 16)))


def epoch_messages(seconds, station=1):
    return b"".join(msm(1074, (NOON + second) * 1000, station=station) for second in seconds)


def test_a_base_goes_just_before_the_rover_and_through_outages(rover, tmp_path):
    base = write(tmp_path / "station.obs", obs_lines(range(100), PLACED))
    records = fed([tmp_path], (BaseEpoch, Epoch), base=base, outages=[f"{NOON + 3}:3"])
    order = [(type(each), round(each.time_s - NOON_S, 1)) for each in records]
    assert [second for kind, second in order if kind is BaseEpoch][:11] == list(range(11))
    assert order[-1][1] <= 11
    assert (Epoch, 4.0) not in order
    for second in (1, 2, 6, 10):
        at = order.index((BaseEpoch, second))
        assert order[at + 1] == (Epoch, second)


def test_the_plan_and_the_options(rover, tmp_path):
    base = write(tmp_path / "station.obs", obs_lines(range(9), PLACED))
    plan = Replay(rover, ReplayOptions(base=base, ambiguities="instant")).plan
    assert (plan.settings.gnss.slots, plan.settings.gnss.ambiguities) == (112, "instant")
    assert plan.choice() == "rtk mode, with observations and base"
    assert Replay(rover, ReplayOptions(base=base, rig={"gnss": {"slots": 9}})).plan.settings.gnss.slots == 9
    assert not fed(rover, base=base, mode="filter")


@pytest.mark.parametrize("typed", [None, "6378137,0,0", " (6378137.0, \N{MINUS SIGN}0, 0) ", HERE])
def test_the_antenna_stands_above_the_marker(rover, tmp_path, typed):
    receiver = labelled(f"{'77':20}{'MAKER X1':20}2.0", "REC # / TYPE / VERS")
    base = write(
        tmp_path / "station.obs", obs_lines(range(9), *([] if typed else [PLACED]), RAISED, receiver)
    )
    first = fed(rover, base=base, base_position=typed)[0]
    assert first.position_ecef_m == pytest.approx((6378138.5, 0, 0.25), abs=1e-4)
    assert first.receiver == "MAKER X1 77 2.0"


def test_rtcm_epochs_wait_for_their_own_station_s_position(rover, tmp_path):
    base = tmp_path / "station.rtcm3"
    first = epoch_messages([1, 2]) + position_message(HERE) + epoch_messages([3])
    second = epoch_messages([4, 5], 2) + position_message(THERE, 2) + epoch_messages([6], 2)
    base.write_bytes(first + second + position_message(HERE, 2) + epoch_messages([7], 2))
    assert [each.position_ecef_m for each in fed(rover, base=base)] == [HERE] * 3 + [THERE] * 3 + [HERE]
    assert {each.position_ecef_m for each in fed(rover, base=base, base_position=THERE)} == {THERE}


def test_a_ubx_base_joins_a_rinex_one(rover, tmp_path):
    later = tmp_path / "station.ubx"
    later.write_bytes(position_message(THERE) + b"".join(rawx(NOON + second, WEEK) for second in (5, 6, 7)))
    earlier = write(tmp_path / "station.obs", obs_lines([1, 2], PLACED))
    assert [each.position_ecef_m for each in fed(rover, base=[later, earlier])] == [HERE] * 2 + [THERE] * 3


def test_a_recorded_stream_brings_its_ephemerides(data, tmp_path, wayfix):
    base = data / "receiver-logs" / "20221213-010900.rtcm"
    wayfix("convert", base, "-o", tmp_path)
    records = fed([next(tmp_path.glob("*.obs"))], (BaseEpoch, Epoch, KeplerEphemeris), base=base)
    kinds = [type(each) for each in records]
    assert kinds[0] is KeplerEphemeris
    assert kinds.count(BaseEpoch) == kinds.count(Epoch) > 10


@pytest.mark.parametrize(("shift_m", "is_warned"), [(0, False), (60, True)])
def test_a_position_far_from_the_base_s_own_fix_is_warned_of(data, shift_m, is_warned):
    folder, marker = data / "wettzell-baseline", (4075580.2884, 931854.0685 + shift_m, 4801568.2852)
    run = Replay([folder], ReplayOptions(base=next(folder.glob("WTZR*")), base_position=marker, end=345720))
    antenna = [each for each in run.records() if type(each) is BaseEpoch][-1].position_ecef_m
    assert math.hypot(*antenna) - math.hypot(*marker) == pytest.approx(0.071, abs=1e-4)
    assert ["from its own single-point fix" in each for each in run.summary.warnings] == [True] * is_warned


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--mode rtk", "add --base FILE"),
        ("--base-position 6378137,0,0", "add --base FILE"),
        ("--base bare.obs", "bare.obs: gives no position for the base"),
        ("--base bare.obs --base-position 35.6,139.7,40", "not on the Earth"),
        ("--base bare.obs --base-position 1,2", "three numbers"),
        ("--base before.obs", "do not overlap"),
        ("--base after.obs", "give the base's file of that time"),
        ("--base brdc.nav", "holds no observations"),
        ("--base rover.obs", "in another file"),
        ("--base after.obs --ambiguities sometimes", "--ambiguities: must be one of"),
    ],
)
def test_refusals(rover, tmp_path, monkeypatch, options, said):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "bare.obs", obs_lines(range(9)))
    write(tmp_path / "before.obs", obs_lines(range(9), PLACED, day=5))
    write(tmp_path / "after.obs", obs_lines(range(9), PLACED, day=7))
    assert said in refusal("replay", *rover, "-o", "track.csv", *options.split())
