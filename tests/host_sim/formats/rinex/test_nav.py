import pytest

from tests.host_sim.made_up import (
    NOON_S,
    header,
    kepler_numbers,
    labelled,
    nav_lines,
    nav_record,
    read,
    write,
)
from wayfix.records import Ionosphere
from wayfix_sim.errors import InputError
from wayfix_sim.formats.rinex.nav import read_navigation
from wayfix_sim.formats.source import Reading

NOON = " 2024 05 06 12 00 00"
GLONASS = [1e-5, 2e-12, 43170, 1e4, 1.5, 1e-9, 0, -2e4, 0.5, 0, 249, 1.2e4, -3, 0, 2]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "brdc.nav"


def test_each_system(path):
    lines = [
        *nav_lines(),
        *nav_record("G05" + NOON, kepler_numbers(week=265)),
        *nav_record("S23" + NOON, GLONASS),
        *nav_record("C01" + NOON, [*kepler_numbers()[:15], 0.02, *kepler_numbers()[16:]]),
        *nav_record("E11" + NOON, kepler_numbers(sources=258, sent=0.9999e9)),
        *nav_record("E11" + NOON, kepler_numbers(sources=517)),
        *nav_record("R10" + NOON, GLONASS),
    ]
    gps, beidou, fnav, inav, glonass = read(write(path, lines), reading := Reading())
    assert (gps.orbit_time_s, gps.clock_time_s, gps.sent_time_s) == (NOON_S, NOON_S, NOON_S - 7000)
    assert (gps.issue, gps.clock_issue, gps.group_delay_s, gps.second_group_delay_s) == (77, 333, -1e-8, 0)
    assert (beidou.message, beidou.orbit_time_s, beidou.clock_time_s) == ("D2", NOON_S + 14, NOON_S + 14)
    assert (fnav.message, fnav.sent_time_s, inav.message) == ("FNAV", None, "INAV")
    assert (glonass.orbit_time_s, glonass.sent_time_s, glonass.channel) == (NOON_S + 18, NOON_S - 12, -7)
    assert (glonass.position_ecef_m, glonass.velocity_ecef_mps) == ((1e7, -2e7, 1.2e7), (1500, 500, -3000))
    assert reading.problems.total() == 1


def test_a_reference_time_in_the_next_week(path):
    (record,) = read(write(path, nav_lines() + nav_record("G05 2024 05 11 23 59 44", kepler_numbers(toe=0))))
    assert record.orbit_time_s - record.clock_time_s == 16


def test_versions_2_and_4_read_as_3(path):
    expected = read(write(path, nav_lines(6)))
    old = header(2.11, "N: GPS NAV DATA", "") + nav_record(" 5 24  5  6 12  0  0.0", kepler_numbers(), 3)
    record = nav_record("G05" + NOON, kepler_numbers())
    new = [*header(4.0, "NAVIGATION DATA", "M"), "> EPH G05 CNAV", *record, "> EPH G05 LNAV", *record]
    assert read(write(path, old)) == list(read_navigation(write(path, new))) == expected


def test_the_latest_header_ionosphere_is_taken(path):
    def line(name, value, count=4, mark=""):
        return labelled(f"{name:<5}{f'{value:12.4E}' * count:<48} {mark}", "IONOSPHERIC CORR")

    marks = [line(name, value, 4, mark) for name in ("BDSA", "BDSB") for value, mark in enumerate("CXA", 1)]
    lines = nav_lines(more_header=[line("GAL", 7, 3), *marks, line("GPSA", 0), line("GPSB", 0)])
    assert read(write(path, lines)) == [
        Ionosphere("nequick", (7,) * 3),
        Ionosphere("klobuchar-beidou", (2,) * 8),
    ]


def test_version_4_ionosphere(path):
    nine = nav_record("   " + NOON, range(1, 10))
    lines = [*header(4.02, "NAVIGATION DATA", "M"), "> ION C20 CNVX", *nine, "> ION J02 LNAV JAPN", *nine]
    assert read(write(path, lines)) == [Ionosphere("bdgim", tuple(range(1, 10)), NOON_S + 14)]


def test_a_short_record_is_skipped_inside_but_refused_at_the_end(path):
    lines = nav_lines(6, 7)
    assert len(read(write(path, lines[:4] + lines[5:]), reading := Reading())) == 1
    assert reading.remarks() == ["unreadable records skipped: 1 (first at line 3)"]
    with pytest.raises(InputError, match="line 16: the file is cut off"):
        read(write(path, lines[:-2]))
    path.write_text("\n".join(lines)[:-5])
    with pytest.raises(InputError, match="line 18: the file is cut off"):
        read(path)


def test_a_huge_number_costs_only_its_record(path):
    wild = [
        line.replace(" 1.000000000000D-09", "-1.00000000000D+308")
        for line in nav_record("R07" + NOON, GLONASS)
    ]
    assert len(read(write(path, nav_lines(6) + wild + nav_lines(7)[2:]), reading := Reading())) == 2
    assert reading.remarks() == ["unreadable records skipped: 1 (first at line 11)"]
