"""The receiver's own fixes: when they are used, and how they come out again."""

import math
from types import SimpleNamespace

import pytest

from tests.hw.bench import as_on_board, make_drive, make_rig, run_logger, timeline
from wayfix.geodesy.earth import offset_ned
from wayfix.records import Epoch, Fix, KeplerEphemeris
from wayfix.settings import Settings
from wayfix.wire.counts import Counts
from wayfix.wire.framing import UBX, Framer
from wayfix.wire.stream import StreamDecoder
from wayfix_hw.intake.gnss_choice import GnssChoice
from wayfix_sim.board.models.ublox import Talker
from wayfix_sim.replay import Replay, ReplayOptions


def choices(statuses, orbits_from=0, mode="filter"):
    """For each second: E if the epoch is taken, and F if the fix is."""
    drive, choice, taken = make_drive(len(statuses)), GnssChoice(Settings({"gnss": {"mode": mode}}).gnss), []
    for second, (status, epoch, fix) in enumerate(zip(statuses, drive.epochs(), drive.fixes(), strict=False)):
        for record in drive.navigation() if second == orbits_from else ():
            if isinstance(record, KeplerEphemeris):
                choice.add_ephemeris(record)
        fix.status, fix.accuracy_h_m = {"s": "single", "x": "fixed", "-": None}[status], 0.02
        taken.append("E" * choice.is_wanted(epoch) + "F" * (status != "-" and choice.is_wanted(fix)))
    return " ".join(taken)


def test_fixes_serve_until_there_are_ephemerides():
    assert choices("ssssss", orbits_from=3) == "EF F F E E E"


def test_rtk_fixes_are_kept_while_they_last_and_no_instant_is_lost():
    assert choices("ssxxxssxx--") == "E E EF F F F E EF F  E"


def test_the_carrier_modes_get_every_epoch():
    assert choices("sxxs", mode="rtk") == "E EF EF E"


@pytest.fixture(scope="module")
def walk(esp32, data, tmp_path_factory):
    """A minute of a u-blox with an RTK fix."""
    frames, decoder, events, fixes = [], StreamDecoder(), [], []
    framer = Framer(lambda protocol, frame: protocol == UBX and frames.append(bytes(frame)), Counts())
    framer.feed((data / "backyard-walk/rover.ubx").read_bytes())
    for frame in frames:
        fixes += [record for record in decoder.feed(frame) if isinstance(record, Fix)]
        events.append((fixes[-1].time_s - fixes[0].time_s + 0.05 if fixes else 0.0, "gnss", [frame]))
    folder, nmea = tmp_path_factory.mktemp("walk"), {"uart": 2, "tx": 1, "rx": 2}
    rig = make_rig(folder, gnss={"configure": False}, nmea=nmea)
    run = run_logger(rig, timeline(events, 45), Talker(460800))
    return SimpleNamespace(run=run, fixes=fixes, sent=b"".join(frames), log=folder / "logs/drive-00001")


def place(row):
    return math.radians(row.latitude_deg), math.radians(row.longitude_deg), row.height_m


def test_an_rtk_fix_gives_centimetres_from_the_start(walk):
    fixes = {round(fix.time_s, 2): fix for fix in walk.fixes if fix.status == "fixed"}
    pairs = [(each, fixes[key]) for each in walk.run.solutions if (key := round(each.time_s, 2)) in fixes]
    errors_m = [math.hypot(*offset_ned(place(ours), place(theirs))[:2]) for ours, theirs in pairs]
    print(len(errors_m), max(errors_m), walk.run.solutions[0].time_s - walk.fixes[0].time_s)
    assert walk.run.solutions[0].time_s < walk.fixes[0].time_s + 2
    assert len(errors_m) > 40
    assert max(errors_m) < 0.1
    assert as_on_board(Replay([walk.log])) == walk.run.solutions


def test_nmea_keeps_the_fixs_quality_satellites_and_geoid(walk):
    sent = [each for each in StreamDecoder().feed(b"".join(walk.run.world.nmea)) if isinstance(each, Fix)][-1]
    own = min(walk.fixes, key=lambda fix: abs(fix.time_s - sent.time_s))
    assert (sent.status, sent.satellites) == ("fixed", own.satellites)
    assert sent.geoid_height_m == pytest.approx(own.geoid_height_m, abs=0.002)
    assert sent.height_m == pytest.approx(own.height_m, abs=0.1)


def test_fixes_epochs_and_bytes_all_come_out_of_the_log(walk, wayfix, tmp_path):
    wayfix("convert", walk.log, "-o", tmp_path)
    copied = (tmp_path / "receiver.bin").read_bytes()
    assert len(copied) > 100000
    assert copied in walk.sent
    assert len((tmp_path / "fixes.csv").read_text().splitlines()) > 40
    assert "0.000 m" in wayfix("score", walk.log / "part-0000.wfl", "--reference", tmp_path / "fixes.csv")
    assert {Epoch, Fix} <= set(map(type, Replay([walk.log], ReplayOptions(fixes=[walk.log])).records()))


def test_a_start_waits_for_most_ephemerides_but_not_for_ever():
    drive, choice = make_drive(40), GnssChoice(Settings().gnss)
    epochs = list(drive.epochs())
    first_four = list(dict.fromkeys(each.satellite for each in epochs[0].observations))[:4]
    for record in drive.navigation():
        if getattr(record, "satellite", "") in first_four:
            choice.add_ephemeris(record)
    wanted = [choice.is_wanted(epoch) for epoch in epochs]
    assert not any(wanted[:36])
    assert all(wanted[37:])
