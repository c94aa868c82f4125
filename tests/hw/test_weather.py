"""The weather record, from the board's folder into its log."""

from pathlib import Path

import pytest

from tests.hw.bench import as_on_board, events_of, make_drive, make_rig, run_logger, save_ephemerides
from wayfix.corrections import Weather
from wayfix_sim.board.models.ublox import Ublox
from wayfix_sim.replay import Replay

SAMPLE = (Path(__file__).parent / "samples/weather.json").read_bytes()  # a stored format: never renew it


@pytest.mark.parametrize(
    ("mode", "content", "records", "note"),
    [
        ("ppp", b"\xef\xbb\xbf" + SAMPLE, 1, ""),
        ("filter", SAMPLE, 0, ""),
        ("ppp", SAMPLE[:100], 0, "not a whole weather record"),
        ("ppp", SAMPLE.replace(b"1010.0", b"101000"), 0, "pressure_hpa is impossible"),
    ],
    ids=["good", "unwanted", "cut", "pascals"],
)
def test_a_replay_gets_the_record_that_the_board_had(esp32, tmp_path, mode, content, records, note):
    drive = make_drive(4)
    save_ephemerides(tmp_path, drive)
    (tmp_path / "weather.json").write_bytes(content)
    rig = make_rig(tmp_path, drive)
    rig["gnss"] = rig.get("gnss", {}) | {"mode": mode}
    run = run_logger(rig, [each for each in events_of(drive) if each[1] != "imu"], Ublox("ZED-F9P"))
    replay = Replay([tmp_path / "logs/drive-00001"])
    assert as_on_board(replay) == run.solutions
    assert [each.wet_m[0] for each in replay.records() if isinstance(each, Weather)] == [0.18] * records
    assert [note in each for each in run.notes if "weather.json" in each] == [True] * bool(note)
    assert (tmp_path / "weather.json").read_bytes() == content
