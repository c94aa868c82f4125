from pathlib import Path

import pytest

from wayfix.settings import Settings
from wayfix_sim.errors import InputError
from wayfix_sim.formats.rig import read_rig

SAMPLE = Path(__file__).parent / "samples" / "rig-1.toml"
TEXT = SAMPLE.read_text()


def test_version_1_opens_whole():
    settings = Settings(read_rig(SAMPLE))
    assert settings.imu.body_from_sensor == ((1, 0, 0), (0, -1, 0), (0, 0, -1))
    assert (settings.imu.delay_s, settings.antenna.offset_m) == (0.04, (0.5, -0.25, -1.0))
    assert (settings.wheel.metres_per_pulse, settings.wheel.delay_s, settings.wheel.window_s) == (
        0.25,
        0.1,
        0.5,
    )
    assert settings.fixes.accuracy_m == 1.5


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        ("# Größe\n" + TEXT.replace('"forward,left,up"', "\u201cforward,left,up\u201d")).encode("cp1252"),
        TEXT.replace("-", "\u2212").replace(" = ", "\u00a0= ").encode(),
        TEXT.replace("[imu]", "[IMU]").replace("delay_s", "Delay_S").encode(),
    ],
)
def test_rigs_as_people_save_them(tmp_path, content):
    (path := tmp_path / "rig.toml").write_bytes(content)
    assert read_rig(path) == read_rig(SAMPLE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("delay_s = 0.1", "delay = 0.1", r"line 10: wheel\.delay: unknown key"),
        ("delay_s = 0.1", "delay_s = 100", r"line 10: wheel\.delay_s: must be"),
        ("[fixes]", "[fix]", "line 13: fix: unknown key"),
        ('"forward,left,up"', '"C:\\cars\\a.dbc"', "line 2: .*write a path with /"),
        ("[fixes]", "[" + "a." * 200 + "a]", "line 13: the key is nested too deeply"),
        ("0.04", "0,04", "line 3: .*with a point"),
        ('"forward,left,up"', "forward,left,up", "line 2: .*in quotes"),
    ],
)
def test_a_fault_names_file_line_and_key(tmp_path, old, new, message):
    (path := tmp_path / "rig.toml").write_text(TEXT.replace(old, new))
    with pytest.raises(InputError, match=r"rig\.toml, " + message):
        read_rig(path)
