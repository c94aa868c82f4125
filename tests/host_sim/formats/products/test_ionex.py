import gzip
import math

import numpy as np
import pytest

from tests.host_sim.ionosphere.made_up_maps import ionex_text
from wayfix.geodesy.timescales import from_calendar
from wayfix_sim.errors import InputError
from wayfix_sim.formats.products.ionex import Axis, Grid, is_ionex, read_ionex


def slope(hour, latitude, longitude):
    return math.nan if (latitude, longitude) == (32, -18) else 100 + hour + latitude + longitude / 2


TEXT = ionex_text(slope)


def read(tmp_path, content):
    path = tmp_path / "maps.22i"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_ionex(path)


def test_grid_times_values_and_holes(tmp_path):
    maps = read(tmp_path, TEXT)
    assert maps.grid == Grid(Axis(30, 2, 11), Axis(-20, 2, 21), 6371e3, 450e3)
    assert maps.times_s == [from_calendar(2022, 3, 1, hour, 0, 18) for hour in (0, 2)]
    assert maps.vertical_tecu[1][10, 20] == pytest.approx(162)
    assert np.argwhere(np.isnan(maps.vertical_tecu[0])).tolist() == [[1, 1]]


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(TEXT.encode()),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n\r\n"),
        TEXT.replace("END OF FILE", ""),
        TEXT.replace("     2    ", "    13    ", 1),
        ionex_text(slope, with_rms=True),
        ionex_text(slope, exponents={0: -2}),  # five digits: the values touch
        ionex_text(slope, exponents={2: 0}),
    ],
    ids=[
        "gzip",
        "utf-16",
        "blank lines",
        "no last line",
        "trimmed",
        "rms",
        "lasting exponent",
        "later exponent",
    ],
)
def test_other_forms_give_the_same_maps(tmp_path, content):
    np.testing.assert_allclose(read(tmp_path, content).vertical_tecu, read(tmp_path, TEXT).vertical_tecu)


def test_recognition():
    assert is_ionex(TEXT.encode())
    assert not is_ionex(b"")
    assert not is_ionex(b"     3.04           N: GNSS NAV DATA    M                   RINEX VERSION / TYPE")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("IONEX VERSION", "RINEX VERSION", "line 1: is not an IONEX file"),
        ("6371.0", "   nan", "line 3: cannot make sense of"),
        ("450.0 450.0   0.0", "200.0 800.0  50.0", "line 4: .*several layers"),
        ("50.0   2.0", "50.0   0.0", "line 5: cannot make sense of"),
        ("LON1 / LON2 / DLON", "COMMENT", "no line LON1 / LON2 / DLON"),
        ("  2022     3", "  2022    13", "line 10: cannot make sense of"),
        (" 1200", " 12x0", "line 12: cannot make sense of"),
        (" 1200", "", "line 12: cannot make sense of"),
        ("  32.0 -20.0", "  34.0 -20.0", "line 14: expected the row of latitude 32"),
        ("END OF FILE", "END OF FILE\nmore", "more follows END OF FILE"),
    ],
)
def test_faults_name_file_and_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=r"maps\.22i.*" + message):
        read(tmp_path, TEXT.replace(old, new, 1))


def test_every_cut_is_noticed(tmp_path):
    for length in range(81, TEXT.rindex("END OF TEC MAP"), 23):
        with pytest.raises(InputError, match=r"line \d+: the file is cut off"):
            read(tmp_path, TEXT[:length])


def test_a_cut_between_two_maps_is_noticed(tmp_path):
    with pytest.raises(InputError, match="cut off after 2 of its 3 maps"):
        read(tmp_path, TEXT.replace("     2    ", "     3    ", 1).replace("END OF FILE", ""))


def test_inspect_counts_maps_and_no_rows(tmp_path, wayfix):
    (tmp_path / "maps").write_text(TEXT)
    said = wayfix("inspect", tmp_path / "maps")
    assert "2, 2022-03-01 00:00:18" in said and "rows" not in said
