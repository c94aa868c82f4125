"""What a replay feeds PPP and RTK beside the observations."""

import copy
import math
from dataclasses import replace

import numpy as np
import pytest

from tests.host_sim.made_up import write
from wayfix.corrections import BaseAntenna, ClockCorrection, OceanLoading, OrbitCorrection, ReceiverAntenna
from wayfix.geodesy.timescales import from_calendar, from_utc
from wayfix.gnss.orbits import Orbit, evaluate
from wayfix.gnss.precise.antennas import USUAL_OFFSET_M
from wayfix.gnss.precise.model import PreciseModel
from wayfix.gnss.precise.ocean_loading import loading_ned_m
from wayfix.records import Epoch
from wayfix_sim.errors import InputError
from wayfix_sim.formats.products.antex import Antex
from wayfix_sim.formats.registry import open_source
from wayfix_sim.formats.source import Reading
from wayfix_sim.products.catalogue import Catalogue
from wayfix_sim.products.pieces import Pieces
from wayfix_sim.products.stand_ins import stand_in
from wayfix_sim.replay import Replay, ReplayOptions

# The second test case of the IERS Conventions' program HARDISP.
REYKJAVIK = [
    "  .02359 .01481 .00448 .00419 .00273 .00033 .00088 .00005 .00081 .00034 .00034",
    "  .00514 .00280 .00089 .00078 .00106 .00074 .00035 .00018 .00004 .00001 .00003",
    "  .00209 .00077 .00051 .00021 .00151 .00066 .00047 .00019 .00014 .00008 .00006",
    "    78.5  102.3   76.3  104.1  -52.0 -160.4  -52.6 -128.0 -174.8 -175.7 -178.1",
    "    54.2   93.8   38.9   96.9    2.3  -12.5    3.1  -31.6 -144.4 -122.6 -173.5",
    "   156.2 -167.1  141.9 -164.9  155.9  178.7  155.6 -168.5  177.7  178.7  179.7",
]
AIRA_RAD = (math.radians(31.824), math.radians(130.6), 315.0)
BRIEFLY = ReplayOptions(end=381900)  # five minutes of Biscay


def blq(path, *sites):
    lines = ["$$ Ocean loading displacement"]
    for name, place in sites:
        lines += [f"  {name}", f"$$ {name},   lon/lat: {place}   0.00", *REYKJAVIK]
    write(path, [*lines, "$$ END TABLE"])
    return path


def biscay(data, *patterns):
    return [path for pattern in patterns for path in sorted(data.glob("biscay-baseline/" + pattern))]


def test_ocean_loading_agrees_with_hardisp(tmp_path):
    (site,) = open_source(blq(tmp_path / "loading.txt", ("REYK", "-21.9555 64.1388"))).read(Reading())
    up_south_west_mm = {
        0: (-26.799, -0.581, -4.764),
        5: (38.862, 1.557, 5.044),
        13: (-13.621, -4.767, 1.911),
        20: (-4.277, 4.011, -2.863),
    }
    for hour, (up, south, west) in up_south_west_mm.items():
        found_m = loading_ned_m(site.loading, from_utc(from_calendar(2009, 6, 25, hour)))
        assert 1e3 * np.array(found_m) == pytest.approx([-south, -west, -up], abs=1.0)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["SITE", *REYKJAVIK[:5]], "SITE needs six rows"),
        (["SITE", REYKJAVIK[0][:40], *REYKJAVIK[1:]], "line 2: SITE needs six rows"),
        (["SITE", REYKJAVIK[0].replace(".02359", "23.59"), *REYKJAVIK[1:]], "not in metres"),
    ],
)
def test_a_damaged_blq_is_refused(tmp_path, lines, cause):
    write(tmp_path / "a.blq", lines)
    with pytest.raises(InputError, match=cause):
        open_source(tmp_path / "a.blq").details()


def test_the_nearest_sites_loading_moves_the_track(data, tmp_path):
    files = biscay(data, "PASA*", "IGS*", "*.atx.gz")
    near = blq(tmp_path / "near.blq", ("FAR", "-1.2 43.5"), ("PASA", "358.07 43.32"))
    far = blq(tmp_path / "far.blq", ("FAR", "-1.2 43.5"))
    plain, loaded, unloaded = runs = [Replay(files + more, BRIEFLY) for more in ([], [near], [far])]
    plain_row, loaded_row, unloaded_row = (list(run.solutions())[-1] for run in runs)
    (loading,) = (each for each in Replay([*files, near], BRIEFLY).records() if type(each) is OceanLoading)
    down_m = loading_ned_m(loading, plain_row.time_s)[2]
    assert abs(down_m) > 0.01
    assert loaded_row.height_m - plain_row.height_m == pytest.approx(down_m, abs=0.005)
    assert unloaded_row == plain_row
    assert not any("loading" in text for text in plain.summary.remarks)
    assert "loading is that of PASA" in loaded.summary.remarks[-1]
    assert "far.blq is not used" in unloaded.summary.remarks[-1]


def test_stand_ins_follow_the_precise_orbits_of_every_system(data):
    (orbits,) = (open_source(path) for path in data.glob("boulder-day/WUM*ORB*"))
    pieces, start_s = Pieces([orbits], [], Reading()), orbits.first_s + 30000
    cut = pieces.cut(start_s, pieces.satellites(start_s))
    assert {"C01", "E02", "G01", "J02", "R01"} <= {piece.satellite for piece in cut}
    for piece in cut:
        orbit = Orbit(stand_in(piece, {}, 1))
        for share in (0.0, 0.5, 1.0):
            state = evaluate([orbit], start_s + 300 * share, np.zeros(1))[:, 0]
            true_m = share ** np.arange(6) @ np.reshape(piece.orbit_m, (6, 3))
            assert np.linalg.norm(state[:3] - true_m) < 0.8
            clock_m = np.interp(share, [0, 1], piece.clocks_m) - 2 * state[:3] @ state[3:6] / 299792458
            assert state[6] - USUAL_OFFSET_M[piece.satellite[0]] == pytest.approx(clock_m, abs=0.05)


def test_products_of_another_day_are_refused_without_a_navigation_file(data):
    run = Replay([*biscay(data, "PASA*"), *data.glob("tokyo-ublox-hour/*.SP3")], BRIEFLY)
    with pytest.raises(InputError, match=r"the products run .*give that day's$"):
        list(run.solutions())


def test_rtk_gets_both_antennas(data):
    options = replace(BRIEFLY, base=biscay(data, "SCOA*"))
    files = biscay(data, "PASA*", "BRDC*", "*.atx.gz")
    found = [
        (type(each), each.name) for each in Replay(files, options).records() if hasattr(each, "patterns")
    ]
    assert found == [(ReceiverAntenna, "LEIAR20 LEIM"), (BaseAntenna, "TRM55971.00 NONE")]
    notes = Replay(files, replace(options, base_antenna="TRM55970")).plan.notes
    assert any("no antenna TRM55970 (it has TRM55971.00 NONE)" in note for note in notes)


@pytest.fixture(scope="module")
def aira(data):
    return list(Replay(sorted(data.glob("aira-rts/*")), ReplayOptions(end=484200)).records())


@pytest.mark.parametrize("told", ["auto", "mass"])
def test_a_stream_for_the_centre_of_mass_gives_the_same_ranges(data, aira, told):
    """It is made from the real stream, by the satellites' offsets towards the Earth."""
    catalogue = Catalogue([Antex(data / "boulder-day/igs20_trim.atx.gz")], [])
    ours, theirs, misread, compared = PreciseModel(), PreciseModel(told), PreciseModel("antenna"), 0
    for record in aira:
        moved = copy.copy(record)
        if type(record) is OrbitCorrection:
            antenna = catalogue.satellite_antenna(record.satellite, record.time_s)
            if antenna is None:
                continue
            for model in (ours, theirs, misread):
                model.add(antenna)
            moved.offset_m = (record.offset_m[0] + antenna.patterns["1"][0][2], *record.offset_m[1:])
        for model, each in ((ours, record), (theirs, moved), (misread, moved)):
            model.add(each)
        if type(record) is Epoch:
            codes_m = {
                each.satellite: each.code_m for each in record.observations if each.satellite[0] in "GE"
            }
            asked = record.time_s, AIRA_RAD, list(codes_m), list(codes_m.values())
            for found in zip(*(model.predict(*asked) for model in (ours, theirs, misread)), strict=True):
                if all(found):
                    right_m, mass_m, wrong_m = (each.range_m + each.antenna_m("1") for each in found)
                    assert abs(mass_m - right_m) < 0.1 < 0.5 < wrong_m - right_m  # but for the side offsets
                    compared += 1
    assert compared > 100


def test_corrections_can_be_delayed(data):
    options = ReplayOptions(end=484200, correction_delay_s=40)
    ages_s, latest_s = [], None
    for record in Replay(sorted(data.glob("aira-rts/*")), options).records():
        latest_s = record.time_s if type(record) is ClockCorrection else latest_s
        if type(record) is Epoch and latest_s:
            ages_s.append(record.time_s - latest_s)
    assert 39.9 <= min(ages_s) <= max(ages_s) <= 50
