import json
import shutil
import threading
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.hw.bench import make_drive
from wayfix.corrections import NamedEphemeris, ReceiverAntenna
from wayfix.records import Epoch, ImuSample, Ionosphere, Observation, Solution, WheelSample
from wayfix_hw import entries, record_json
from wayfix_hw.boards.base import Board
from wayfix_hw.boards.linux import Linux
from wayfix_hw.settings import BoardSettings
from wayfix_hw.storage.log_files import LogFiles
from wayfix_hw.storage.log_writer import LogWriter
from wayfix_hw.storage.save_times import SaveTimes
from wayfix_hw.storage.saved_state import SavedState
from wayfix_sim.errors import InputError
from wayfix_sim.formats.board_log import read_entries
from wayfix_sim.formats.registry import open_source
from wayfix_sim.formats.source import Reading
from wayfix_sim.replay import Replay
from wayfix_sim.replay.board import BoardDrive

SAMPLES = Path(__file__).with_name("samples")
SETUP = {"rig": {}, "latency_s": 0.05, "gnss": "auto", "esf": []}
PRIORS = {"format": "wayfix-priors", "version": 1}


class Card(Board):
    """When it is full, a write is torn in the middle."""

    now_us, is_full = 0, False

    def ticks_us(self):
        return self.now_us

    def sync(self, file):
        file.flush()
        if self.is_full:
            file.truncate(file.tell() - 20)
            raise OSError("no space left")


def make_writer(folder, board, file_bytes=10**6):
    return LogWriter(board, LogFiles(board, str(folder), file_bytes, SETUP))


def payloads_in(folder):
    drive = BoardDrive(sorted(folder.glob("logs/*/*")))
    return [bytes(entry.payload) for entry in drive.entries()], drive.remarks


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A log's bytes, its payloads, and where each ends. Some payloads look like the start of an entry."""
    folder = tmp_path_factory.mktemp("log")
    writer = make_writer(folder, Card())
    payloads = [bytes([index]) * (index * 7 % 90) + entries.SYNC * (index % 3) for index in range(40)]
    for payload in payloads:
        writer.add(entries.GNSS, 5, payload)
    writer.close()
    data = next(folder.glob("logs/*/*")).read_bytes()
    sizes = [len(payload) + entries.OVERHEAD_BYTES for payload in payloads]
    return folder / "copy", data, payloads, [len(data) - sum(sizes[index + 1 :]) for index in range(40)]


def read_back(path, data):
    path.write_bytes(data)
    return [entry.payload for entry in read_entries(path, Reading())]


def test_a_log_cut_at_any_byte_opens_with_every_whole_entry(written):
    path, data, payloads, ends = written
    for size in range(len(data) + 1):
        assert read_back(path, data[:size]) == payloads[: sum(end <= size for end in ends)]
        if size >= ends[0] - entries.OVERHEAD_BYTES:
            assert open_source(path).format_name == "board log"


@settings(deadline=None, database=None, derandomize=True)
@given(st.data())
def test_damage_costs_only_the_entries_that_it_touches(written, data):
    path, log, payloads, ends = written
    start = data.draw(st.integers(ends[0], len(log) - 1))
    end = data.draw(st.integers(start, min(start + 200, len(log))))
    found = read_back(path, log[:start] + data.draw(st.binary(max_size=60)) + log[end:])
    spans = zip(payloads, [0, *ends], ends, strict=False)
    assert {payload for payload, first, last in spans if last <= start or first >= end} <= set(found)
    assert set(found) <= set(payloads)


def test_an_entry_is_on_the_card_within_a_second(tmp_path):
    card = Card()
    writer = make_writer(tmp_path, card)
    for tenth in range(1, 30):
        card.now_us = tenth * 100000
        writer.add(entries.GNSS, card.now_us, b"x")
        writer.poll()
        assert tenth < 5 or len(payloads_in(tmp_path)[0]) > tenth - 5


def test_files_rotate_and_large_entries_fit(tmp_path):
    writer, payloads = (
        make_writer(tmp_path, Card(), 50000),
        [bytes([size % 256]) * size for size in range(0, 5000, 37)],
    )
    for payload in payloads:
        writer.add(entries.GNSS, 0, payload)
    writer.close()
    assert len(list(tmp_path.glob("logs/drive-00001/part-*.wfl"))) > 5
    assert payloads_in(tmp_path) == (payloads, [])


@pytest.mark.parametrize("full", [range(4, 8), range(4)])
def test_a_full_card_is_counted_and_used_again(full, tmp_path):
    card = Card()
    writer = make_writer(tmp_path, card)
    for second in range(14):
        card.now_us, card.is_full = second * 10**6, second in full
        writer.add(entries.GNSS, 0, bytes([second]) * 50)
        writer.flush()
    payloads, remarks = payloads_in(tmp_path)
    assert writer.dropped == 14 - len(payloads) == 6
    assert (payloads[-1][0], writer.problem) == (13, "")
    assert "at least 6 entries are missing" in remarks[-1]


def test_on_linux_a_card_that_hangs_holds_nothing_up(tmp_path):
    board, release = Linux(BoardSettings({"board": {"gnss": {"port": "none"}}})), threading.Event()
    board.sync = lambda file: release.wait(60) and file.flush()
    writer = make_writer(tmp_path, board)
    for _ in range(1000):
        writer.add(entries.GNSS, 0, b"x")
        writer.flush()
    assert (writer.written_bytes, writer.problem) == (0, "the card is too slow")
    release.set()
    board.close()
    writer.files.close()
    assert len(payloads_in(tmp_path)[0]) == 1000 - writer.dropped >= 400


def test_version_1_of_the_log_still_opens():
    records = list(Replay([SAMPLES / "log-1.wfl"]).records())
    imu, wheel = ([each for each in records if type(each) is kind] for kind in (ImuSample, WheelSample))
    assert records[0] == Ionosphere("nequick", (100.0, 0.5, 0.0))
    assert (imu[0].accel_mps2, imu[0].gyro_radps) == ((0.5, -1.0, 1.5), (1.0, -1.25, 1.5))
    assert imu[0].time_s == pytest.approx(1.4e9 + 1.5 - 0.015, abs=1e-3)  # by the pulse, not by arrival
    assert [each.speed_mps for each in wheel] == pytest.approx([-4.0, 12.34])
    assert next(Replay([SAMPLES / "log-1.wfl"]).solutions()).latitude_deg == pytest.approx(35.0)


def test_a_newer_log_or_a_cut_header_is_refused_clearly(tmp_path):
    header = entries.pack(entries.HEADER, 0, b'{"version": 2}')
    for content, cause in (
        (header, "version 2, which needs a newer wayfix"),
        (header[:-1], "header is cut off"),
    ):
        (tmp_path / "log").write_bytes(entries.LOG_MAGIC + content)
        with pytest.raises(InputError, match=cause):
            Replay([tmp_path / "log"])


def test_version_1_of_the_state_still_opens(tmp_path):
    shutil.copytree(SAMPLES / "state-1", tmp_path / "state")
    saved = SavedState(Card(), str(tmp_path), pytest.fail)
    assert (saved.time_s, saved.receiver, saved.load_priors()) == (1.4e9, "made up 1.0", PRIORS)
    glonass, kepler = sorted(
        map(record_json.decode, saved.load_navigation()), key=lambda each: type(each).__name__
    )
    assert (kepler.satellite, glonass.satellite, len(glonass.position_ecef_m)) == ("G01", "R01", 3)


def test_a_failed_save_leaves_the_old_state(tmp_path):
    card = Card()
    saved = SavedState(card, str(tmp_path), pytest.fail)
    saved.save(PRIORS, 1e9, "old")
    card.is_full = True
    saved.save(PRIORS | {"isb": {}}, 2e9, "new")
    again = SavedState(card, str(tmp_path), pytest.fail)
    assert (saved.problem, again.receiver, again.load_priors()) == ("no space left", "old", PRIORS)


def test_a_draft_serves_when_power_failed_within_a_rename(tmp_path):
    (tmp_path / "state").mkdir()
    (tmp_path / "state/priors.json.new").write_text(json.dumps(PRIORS))
    assert SavedState(Card(), str(tmp_path), pytest.fail).load_priors() == PRIORS


@pytest.mark.parametrize("text", ['{"format"', "[" * 5000], ids=["cut", "nested"])
def test_damaged_state_is_set_aside(text, tmp_path):
    (tmp_path / "state/navigation").mkdir(parents=True)
    for name in ("priors.json", "board.json", "navigation/G01"):
        (tmp_path / "state" / name).write_text(text)
    notes = []
    saved = SavedState(Card(), str(tmp_path), notes.append)
    assert (saved.time_s, saved.load_priors(), list(saved.load_navigation())) == (None, None, [])
    assert len(notes) == len(list(tmp_path.glob("state/*.bad"))) == 2


def test_ephemerides_come_back_exactly_until_they_expire(tmp_path):
    drive, saved = make_drive(10), SavedState(Card(), str(tmp_path), pytest.fail)
    newest = {getattr(record, "satellite", ""): record for record in drive.navigation()}
    for record in drive.navigation():
        saved.save_navigation(record)
    loaded = [record_json.decode(payload) for payload in saved.load_navigation()]
    assert {getattr(record, "satellite", ""): record for record in loaded} == newest
    saved.time_s = drive.scenario.start_time_s + 86400
    assert len(list(saved.load_navigation())) == len(list(tmp_path.glob("state/navigation/*"))) == 1


def test_records_survive_json():
    for record in (
        Epoch(0.1 + 0.2, [Observation("R05", "1C", 2e7 + 0.1, None, -3.3, channel=-2)]),
        Epoch(1.0, []),
        NamedEphemeris(record_json.decode(_saved("R01"))),
        ReceiverAntenna("made up", {"G1": ((0.0, 0.0, 0.1), 0.1, (0.0, 0.002))}),
    ):
        assert record_json.decode(record_json.encode(record)) == record
    for text in (b"[]", b'["LOCK_LOST", {}]', b'["Fix", {"x": 1}]', b"7", b"[" * 5000):
        with pytest.raises(ValueError):
            record_json.decode(text)


def _saved(name):
    return entries.unpack((SAMPLES / "state-1/navigation" / name).read_bytes()).payload


@pytest.mark.parametrize(
    "change",
    [
        {"satellite": True},
        {"health": 0.5},
        {"orbit_time_s": {}},
        {"clock_bias_s": None},
        {"position_ecef_m": 0.5},
        {"velocity_ecef_mps": [1, 2]},
        {"lunisolar_ecef_mps2": [1, 2, "x"]},
    ],
)
def test_a_saved_ephemeris_with_a_wrong_field_cannot_stop_every_boot(change, tmp_path):
    kind, fields = json.loads(_saved("R01"))
    (tmp_path / "state/navigation").mkdir(parents=True)
    entry = entries.pack(entries.RECORD, 0, json.dumps([kind, fields | change]).encode())
    (tmp_path / "state/navigation/R01").write_bytes(entry)
    notes = []
    assert list(SavedState(Card(), str(tmp_path), notes.append).load_navigation()) == []
    assert "R01 is not used" in notes[0]


def test_state_is_saved_at_each_stop_and_on_moving_off():
    times, due = SaveTimes(), []
    for second in range(200):
        speed_mps = 10.0 if 10 <= second < 150 else 0.0
        if times.is_due(Solution(second, 0, 0, 0, "filter", 1, 9, (1, 1, 1), (speed_mps, 0, 0))):
            due.append(second)
    assert due == [1, 3, 7, 10, 70, 130, 151, 153, 157, 165, 181]
