"""RINEX meteorological files, and what they do to the climate."""

import numpy as np
import pytest

from tests.host_sim.weather.made_up_air import NOON_S, PLACE, grid_text, met_text, written
from wayfix.geodesy.earth import displace, to_ecef
from wayfix_sim.formats.registry import open_source
from wayfix_sim.formats.source import Reading
from wayfix_sim.weather.atmosphere import Atmosphere

ROWS = [(NOON_S, 960.0, 20.0, 50.0), (NOON_S + 600, 962.0, 22.0, 50.0)]


def read(tmp_path, text):
    return open_source(written(tmp_path, "met", text)).read(reading := Reading()), reading.remarks()


def atmosphere(tmp_path, *texts, **typed):
    paths = [written(tmp_path, f"file{at}", text) for at, text in enumerate((grid_text(), *texts))]
    return Atmosphere([open_source(path) for path in paths], **typed)


@pytest.mark.parametrize("version", [2.11, 3.05, 4.02])
def test_types_on_further_lines_blanks_and_missing_values(tmp_path, version):
    types = ("HR", "TD", "ZW", "ZD", "ZT", "WD", "WS", "RI", "HI", "PR")
    rows = [
        (NOON_S + at, 1, celsius, *[2] * 7, hpa)
        for at, (celsius, hpa) in enumerate([(-3.5, 1001.5), (None, 1002), (-999.9, None)])
    ]
    found, remarks = read(tmp_path, met_text(rows, types, version))
    assert found.pressures_hpa == {NOON_S: 1001.5, NOON_S + 1: 1002}
    assert (found.temperatures_c, remarks) == ({NOON_S: -3.5}, [])


def test_damage_is_counted_and_the_rest_is_read(tmp_path):
    rows = [*ROWS, (NOON_S + 700, 96.0, 293.0, 1), (NOON_S + 800, 963.0, 23.4, 1)]
    found, remarks = read(tmp_path, met_text(rows).replace("962.0", "9x2.0")[:-11])
    assert (found.pressures_hpa, found.temperatures_c) == ({NOON_S: 960}, {NOON_S: 20})
    assert "unreadable lines skipped: 2 (first at line 5)" in remarks and len(remarks) == 3


def test_readings_are_interpolated_and_give_way_to_the_model_without_a_step(tmp_path):
    found = atmosphere(tmp_path, met_text(ROWS[:1]), met_text(ROWS[1:]))
    assert found.air(NOON_S + 150, PLACE)[:2] == pytest.approx((960.5, 20.5))
    assert found.remarks() == []
    pressures_hpa = [found.air(NOON_S + 300 * step, PLACE).pressure_hpa for step in range(2, 90)]
    assert (pressures_hpa[0], pressures_hpa[-1]) == pytest.approx((962, 950))
    assert np.abs(np.diff(pressures_hpa)).max() < 0.25
    assert "the model takes over" in found.remarks()[0]


def test_the_barometer_s_place_counts(tmp_path):
    found = atmosphere(tmp_path, met_text(ROWS, sensor=(*to_ecef(*PLACE), 440.0)))
    assert found.air(NOON_S, PLACE)[:2] == pytest.approx((948.9, 19.35), abs=0.06)  # 100 m higher
    assert found.air(NOON_S, displace(PLACE, (160e3, 0, 0))).pressure_hpa == pytest.approx(950)


def test_what_cannot_be_used_is_said(tmp_path):
    found = atmosphere(
        tmp_path, met_text([(NOON_S, 1030.0)], ["PR"]), met_text([(NOON_S, 3.0)], ["WS"]), grid_text(44)
    )
    assert found.air(NOON_S, PLACE).pressure_hpa == pytest.approx(950)
    spare, windy, reduced = found.remarks()
    assert "file0 is not used" in spare and "holds no pressure" in windy and "sea level" in reduced


def test_a_hectopascal_is_a_third_of_a_millimetre_and_what_is_typed_comes_first(tmp_path):
    plain, measured, typed = (
        each.water_mm(2.3, NOON_S, PLACE)
        for each in (
            atmosphere(tmp_path),
            atmosphere(tmp_path, met_text([(NOON_S, 960.0)], ["PR"])),
            atmosphere(tmp_path, met_text(ROWS), pressure_hpa=950.0, temperature_c=11.85),
        )
    )
    assert (plain - measured, typed) == pytest.approx((3.55, plain), abs=0.03)
