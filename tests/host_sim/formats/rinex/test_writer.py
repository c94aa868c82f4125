"""What the writers write reads back the same. RTKLIB reads it in the simulator's tests."""

import math
from itertools import islice

import pytest

from wayfix.geodesy.timescales import from_calendar
from wayfix.records import HALF_CYCLE_UNKNOWN, LOCK_LOST, Epoch, Ionosphere, Observation
from wayfix_sim.formats.opening import read_head
from wayfix_sim.formats.rinex.nav import read_navigation
from wayfix_sim.formats.rinex.nav_writer import write_navigation
from wayfix_sim.formats.rinex.obs import RinexObservations
from wayfix_sim.formats.rinex.obs_writer import Station, write_observations
from wayfix_sim.formats.source import Kind, Reading

NOON_S = from_calendar(2024, 2, 29, 12)


def read_epochs(path):
    return RinexObservations.recognise(path, read_head(path)).records(Kind.OBSERVATIONS, Reading())


def round_trip(epochs, folder, *station):
    write_observations(folder / "out.obs", iter(epochs), *station)
    return list(read_epochs(folder / "out.obs"))


def in_order(epoch):
    return sorted(epoch.observations, key=lambda each: (each.satellite, each.signal))


def test_signals_and_satellites_may_first_appear_late(tmp_path):
    many_signals = [
        Observation("E11", signal, 2.4e7, 1e8, -3.5, 41.25) for signal in ("1C", "5Q", "7Q", "8Q")
    ]
    many_slots = [Observation(f"R{slot:02d}", "1C", 2e7, channel=slot - 8) for slot in range(1, 13)]
    epochs = [
        Epoch(NOON_S - 0.001, [Observation("G05", "1C", 20000000.125, 105e6, 1234.5, 44.0, LOCK_LOST)]),
        Epoch(NOON_S + 0.2, [Observation("G05", "5Q", None, -17.25, None, 30.0, HALF_CYCLE_UNKNOWN)]),
        Epoch(NOON_S + 1, many_signals + many_slots),
    ]
    assert round_trip(epochs, tmp_path) == epochs


def test_values_that_do_not_fit_never_shift_a_column(tmp_path):
    phases = (-999999998.5, -1000000001.5, -1000000002.5)
    epochs = [
        Epoch(NOON_S + second, [Observation("G05", "1C", 1e12, phase, math.nan, 40.0)])
        for second, phase in enumerate(phases)
    ]
    assert [epoch.observations for epoch in round_trip(epochs, tmp_path)] == [
        [Observation("G05", "1C", None, phase, None, 40.0, lock)]
        for phase, lock in ((-999999998.5, 0), (-1.5, LOCK_LOST), (-2.5, 0))
    ]


def test_a_stamp_just_short_of_a_minute_is_not_second_sixty(tmp_path):
    round_trip([Epoch(math.nextafter(NOON_S, 0), [Observation("G05", "1C", 2e7)])], tmp_path)
    assert "> 2024 02 29 12 00  0.0000000  0  1" in (tmp_path / "out.obs").read_text()


def test_any_text_stays_inside_its_header_field(tmp_path):
    station = Station(marker="Zürich\n" + "x" * 80, receiver="a receiver with a very long name")
    assert round_trip([Epoch(NOON_S, [Observation("G05", "1C", 2e7)])], tmp_path, station)
    text = (tmp_path / "out.obs").read_text("ascii")
    assert f"{'Z?rich?':x<60}MARKER NAME\n" in text
    assert f"{'    18':60}LEAP SECONDS\n" in text


def test_without_observations_an_earlier_file_stays(tmp_path):
    (tmp_path / "out.obs").write_text("earlier")
    with pytest.raises(ValueError, match="no observations"):
        round_trip([Epoch(NOON_S, [])], tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_real_receivers_epochs_survive(data, tmp_path):
    epochs = list(islice(read_epochs(next((data / "boulder-day").glob("NIST*"))), 20))
    again = round_trip(epochs, tmp_path)
    assert [(e.time_s, in_order(e)) for e in again] == [(e.time_s, in_order(e)) for e in epochs]


def test_real_ephemerides_of_every_system_survive_and_are_written_once(data, tmp_path):
    records = read_navigation(next((data / "boulder-day").glob("BRDC*")))
    ephemerides = [each for each in records if not isinstance(each, Ionosphere)][::37]
    assert {each.satellite[0] for each in ephemerides} == set("GRECJ")
    assert write_navigation(tmp_path / "out.nav", ephemerides * 2) == len(ephemerides)
    for before, after in zip(ephemerides, read_navigation(tmp_path / "out.nav"), strict=True):
        for name, value in vars(before).items():
            is_exact = value is None or isinstance(value, str) or name.endswith("time_s")
            expected = value if is_exact else pytest.approx(value, rel=1e-12, abs=0)
            assert getattr(after, name) == expected, (before.satellite, name)


def test_the_last_coefficients_of_each_model_go_in_the_header(tmp_path):
    kept = [
        Ionosphere("klobuchar", (1e-8, 2e-8, -6e-8, -1e-7, 9e4, 1e5, -6e4, -5e5)),
        Ionosphere("klobuchar-beidou", (2e-8, 2e-8, -6e-8, -1e-7, 9e4, 1e5, -6e4, 5e5)),
        Ionosphere("nequick", (66.25, -0.164, 0.002)),
    ]
    write_navigation(
        tmp_path / "out.nav", [Ionosphere("klobuchar", (1.0,) * 8), *kept, Ionosphere("bdgim", (1.0,) * 9)]
    )
    assert list(read_navigation(tmp_path / "out.nav")) == kept
