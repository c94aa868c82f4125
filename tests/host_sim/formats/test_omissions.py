"""No input is left out in silence, and nothing that merely lies beside one stops a run."""

import gzip
import shutil

import pytest

from tests.edge.wire.frames import nmea, rawx
from tests.host_sim.formats.test_field_cases import CASES, SKY
from tests.host_sim.made_up import fix_lines, imu_lines, obs_lines, write
from tests.host_sim.refusal import refusal
from wayfix.wire.stream import StreamDecoder
from wayfix_sim.errors import InputError
from wayfix_sim.formats.registry import open_source
from wayfix_sim.formats.source import Kind, Reading
from wayfix_sim.formats.text import Lines

ERP = b"VERSION 2\nA 3-DAY SOLUTION\n  MJD   X-P   Y-P  UT1UTC\n61160.00  155346  418143  335490\n"
OUT = ("-o", "track.csv")
SENTENCE = "GPGGA,120000,4800.0,N,01100.0,E,1,08,1.0,500.0,M,47.0,M,,"


def text(lines):
    return "\n".join(lines).encode()


@pytest.fixture
def drive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "drive").mkdir()
    shutil.copy(SKY, folder)
    shutil.copy(CASES / "header-time-shifted.obs", folder / "rover.obs")
    return folder


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("imu.csv", b"", "is empty"),
        ("IMU_2024-05-06.CSV.gz", gzip.compress(b"\n"), "is empty"),
        ("imu.csv", bytes(5000), "blanks or zeros"),
        ("imu.csv", text(imu_lines(9)[1:]), "8 columns without a header"),
        ("wheel.csv", b"when,how fast\n1,2\n2,3\n", "'when,how fast', lacks known names"),
        ("wheel_data.txt", b'{"speed": 1}', "JSON"),
        ("sensors.csv", text(line.rpartition(",")[0] for line in imu_lines(9)), "gyro_z"),
        ("rover.obs", text(obs_lines(range(3))[1:]), "RINEX without its first line"),
        ("rover.obs", bytes(range(256)), "binary data"),
        ("brdc1270.24n", b"<!DOCTYPE html><html>Log in</html>", "a web page"),
        ("final.sp3", b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        ("capture", (rawx() * 20).decode("latin-1").encode(), "UBX that was saved as text"),
        ("capture", f"${SENTENCE}*00\r\n".encode() * 5, "NMEA whose checksums are wrong"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_input_that_cannot_be_read_stops_the_run_by_name(drive, name, content, cause):
    (drive / name).write_bytes(content)
    for command in (["replay", drive, *OUT], ["convert", drive, "-o", "out"], ["inspect", drive]):
        said = refusal(*command)
        assert name in said and cause in said


def test_an_input_that_is_a_broken_link_stops_the_run(drive):
    (drive / "imu.csv").symlink_to("gone.csv")
    (drive / "latest").symlink_to("gone")
    assert "imu.csv: cannot be read" in refusal("replay", drive, *OUT)


def test_what_lies_beside_the_inputs_is_passed_over_with_a_note(drive, wayfix):
    known = {"pole.ERP": ERP, "pole": ERP, "imu.png": b"\x89PNG", "README.txt": b"Hello", "car.dbc": b"BO_ 1"}
    known["site.rnx"] = b"     3.04           METEOROLOGICAL DATA".ljust(60) + b"RINEX VERSION / TYPE\n"
    for name, content in known.items():
        (drive / name).write_bytes(content)
    shutil.copy(drive / "rover.obs", drive / "base.obs")
    said = wayfix("replay", *drive.iterdir(), *OUT)
    assert all(f"{name} is not used: it is " in said for name in known)
    assert "base.obs are not used; give it as --base" in said
    unknown = {"stderr.log": b"", "imu_calibration.txt": b"Level", "reference.obs": b"", "base.rtcm3": b"?"}
    for name, content in (unknown | {"sky.nmea": nmea("GPGSV,1,1,0")}).items():
        (drive / name).write_bytes(content)
    said = wayfix("replay", drive, "-o", "other.csv")
    assert all(f"{name} is not used: " in said for name in [*unknown, "sky.nmea"])
    assert "base.rtcm3" in refusal("replay", drive / "rover.obs", "--base", drive, *OUT)


def test_a_reference_named_beside_the_fixes_is_left_out(tmp_path, wayfix):
    fixes = write(tmp_path / "fixes.csv", fix_lines(range(20)))
    reference = write(tmp_path / "reference.csv", fix_lines(range(20), lambda _: 50))
    assert "reference.csv are not used" in wayfix("replay", fixes, reference, "-o", tmp_path / "track.csv")


def test_a_run_without_a_position_names_what_was_passed_over(drive):
    (drive / "rover.obs").unlink()
    (drive / "walk.gpx").write_text("<gpx/>")
    assert "walk.gpx is not used: it is a track for a map" in refusal("replay", drive, *OUT)


@pytest.mark.parametrize("has_notes", [False, True])
def test_a_folder_of_drives_says_so(drive, has_notes):
    if has_notes:
        (drive.parent / "README.md").write_text("Drives")
    assert "holds folders (drive); give one of them, or replay them all with wayfix batch" in refusal(
        "replay", drive.parent, *OUT
    )


@pytest.mark.parametrize("idle", [b"\n", b" \r\n", b"# nothing\n\n", b",,,,\n"])
def test_a_text_of_idle_lines_is_refused_early(tmp_path, idle):
    (path := tmp_path / "imu.csv").write_bytes(text(imu_lines(5)) + idle * 1_000_000)
    with pytest.raises(InputError, match="lines are blank or repeated"):
        for number, _ in Lines(path):
            assert number < 400_000


@pytest.mark.parametrize("idle", [b"\n", b"\0", b"$", b"\xd3\x03\xff", nmea("GPGGA,,,,,,0,,,,,,,,")])
def test_a_receivers_log_is_read_past_a_long_idle_run(tmp_path, monkeypatch, idle):
    monkeypatch.setattr("wayfix_sim.formats.opening.PIECE_BYTES", 2048)
    (path := tmp_path / "log.ubx").write_bytes(
        rawx() * 50 + idle * (2_000_000 // len(idle)) + rawx(300000) + bytes(2000)
    )
    fed = []
    feed = StreamDecoder.feed
    monkeypatch.setattr(
        StreamDecoder, "feed", lambda self, chunk: fed.append(len(chunk)) or feed(self, chunk)
    )
    assert list(open_source(path).records(Kind.OBSERVATIONS, Reading()))[-1].time_s % 604800 == 300000
    assert sum(fed) < 50_000
