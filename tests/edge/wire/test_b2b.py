"""PPP-B2b, and the B-CNAV1 ephemerides that it refers to."""

import copy
import gzip
import math

import numpy as np
import pytest
from cssrlib import ephemeris as their_orbits
from cssrlib import gnss
from cssrlib.cssr_bds import cssr_bds
from cssrlib.rinex import rnxdec

from tests.edge.wire import support
from tests.edge.wire.corrections_support import (
    B2B_NAVIGATION,
    B2B_TEXT,
    BOTH_SERVICES,
    b2b_block,
    broadcast,
    by_issue,
    corrected,
    only,
    raw_block,
    records_of,
)
from tests.edge.wire.frames import TIME_S, TOW_S, pack
from wayfix.corrections import ClockCorrection, CodeBiases, OrbitCorrection
from wayfix.geodesy.timescales import DAY_S, from_week, to_week
from wayfix.gnss.orbits import BroadcastOrbits
from wayfix.records import KeplerEphemeris
from wayfix.wire.bits import unsigned
from wayfix_sim.formats.registry import open_source
from wayfix_sim.formats.source import Kind, Reading
from wayfix_sim.inputs.ephemeris_choice import turns
from wayfix_sim.inventory import take_inventory


def _assert_as_cssrlib(messages, records):
    """What each holds at the end. cssrlib drops all that comes before the mask."""
    theirs = cssr_bds()
    for message in messages:
        theirs.decode_cssr(message, 0)
    held = theirs.lc[0]
    orbits, clocks, biases = (
        {each.satellite: each for each in only(kind, records) if each.source == "b2b"}
        for kind in (OrbitCorrection, ClockCorrection, CodeBiases)
    )
    for number, offset_m in held.dorb.items():
        orbit = orbits[gnss.sat2id(number)]
        assert (orbit.issue, orbit.set_issue & 7) == (held.iode[number], held.iodc[number])
        assert orbit.offset_m == pytest.approx(-offset_m)
    served = {gnss.sat2id(number): value for number, value in held.dclk.items() if not math.isnan(value)}
    ours = {name: each.offset_m for name, each in clocks.items() if each.offset_m is not None}
    assert ours == pytest.approx(served)
    for number, values in held.cbias.items():
        assert biases[gnss.sat2id(number)].biases_m == {key.str()[1:]: value for key, value in values.items()}
    assert len(held.dorb) > 10 < len(served)


@pytest.mark.parametrize("name", [B2B_TEXT, "kamakura-b2b/046r_bdsb2b.txt.gz"])
def test_text_agrees_with_cssrlib(data, tmp_path, name):
    lines = gzip.decompress((data / name).read_bytes()).decode().splitlines(keepends=True)
    for count in (500, 1100, 2500):
        (path := tmp_path / f"{count}.txt").write_text("".join(lines[:count]))
        messages = [bytes.fromhex(line.split()[5]) for line in lines[:count] if line.split()[2] == "59"]
        _assert_as_cssrlib(messages, records_of(path))


def test_sbf_agrees_with_cssrlib(data):
    blocks = [each for each in support.split(support.read(data / BOTH_SERVICES)) if each[14] == 182 + 59]
    words = [b"".join(each[at : at + 4][::-1] for at in range(20, 84, 4)) for each in blocks]
    messages = [pack((unsigned(each, 12, 486), 486)) for each in words]
    _assert_as_cssrlib(messages, records_of(data / BOTH_SERVICES))


def test_corrections_name_the_ephemerides_in_the_sky(data):
    ephemerides = by_issue(data / B2B_NAVIGATION)
    seen = {key[0] for key in ephemerides}
    orbits = [each for each in only(OrbitCorrection, records_of(data / B2B_TEXT)) if each.satellite in seen]
    found = [(each.satellite, each.message, each.issue) in ephemerides for each in orbits]
    assert np.mean(found) > 0.9


def test_damaged_text_is_counted_and_other_signals_are_not_taken(data, tmp_path):
    lines = gzip.decompress((data / B2B_TEXT).read_bytes()).decode().splitlines()[:400]
    lines[2], lines[7] = lines[2][:40] + "f" * 8 + lines[2][48:], lines[7][:60]
    (path := tmp_path / "b2b.txt").write_text("\r\n".join(lines), encoding="utf-16")
    facts = []
    take_inventory(open_source(path), facts)
    assert "records of PPP-B2b" in dict(facts)["corrections"]
    assert [value for name, value in facts if name == "note"] == [
        "messages that failed their CRC: 1 (first at line 3)",
        "unreadable lines skipped: 1 (first at line 8)",
    ]
    source = open_source(path)
    assert source.recognise(path, (data / "kamakura-b2b/046r_gpslnav.txt").read_bytes()[:60000]) is None
    assert list(source.records(Kind.CORRECTIONS, Reading()))


def _head(kind, second, issue_ssr=1):
    return (kind, 6), ((TOW_S + second - 14) % DAY_S, 17), (issue_ssr, 6)


def _mask(geo, second, issue=2):
    return b2b_block(geo, [*_head(1, second), (issue, 4), (1, 19), (1, 45)], TOW_S + second)


def _clocks(geo, second, offset=None, issue=2, issue_ssr=1, flags=0):
    fields = [
        *_head(4, second, issue_ssr),
        (issue, 4),
        (0, 5),
        (5, 3),
        (offset or geo, 15),
        (0, 3),
        (-16383, 15),
    ]
    return b2b_block(geo, fields, TOW_S + second, flags)


def test_one_geo_is_followed_until_it_falls_silent():
    stream = (
        b"".join(_mask(geo, 0) for geo in (62, 61, 60)) + _clocks(62, 6) + _clocks(61, 6) + _clocks(60, 6)
    )
    stream += _mask(59, 7) + _clocks(59, 12) + _clocks(60, 12)  # a newcomer does not take over
    stream += _clocks(62, 18) + _clocks(62, 24) + _clocks(61, 30) + _clocks(62, 30)
    clocks = [(each.time_s - TIME_S, round(each.offset_m / -0.0016)) for each in corrected(stream)]
    assert clocks == [(6, 60), (12, 60), (24, 62), (30, 61)]


def test_clocks_need_their_mask_and_are_withdrawn_once():
    stream = _mask(59, 0) + _clocks(59, 1, issue=3) + _clocks(59, 2, issue_ssr=2) + _clocks(59, 3, flags=32)
    stream += _clocks(59, 4, 1000) + _clocks(59, 5, -16383) + _clocks(59, 6, -16383)
    assert corrected(stream) == [
        ClockCorrection("b2b", "C19", TIME_S + 4, -1.6, set_issue=1 << 3 | 5, valid_s=12),
        ClockCorrection("b2b", "C19", TIME_S + 5, None),
    ]


def test_cnav1_orbits_agree_with_cssrlib(data):
    found = only(KeplerEphemeris, records_of(data / B2B_NAVIGATION, Kind.NAVIGATION))
    ours = [each for each in found if each.message == "CNV1"]
    theirs = [
        each for each in rnxdec().decode_nav(str(data / B2B_NAVIGATION), gnss.Nav()).eph if each.mode == 1
    ]
    theirs = [each for each in theirs if gnss.sat2id(each.sat)[0] == "C"]
    for each, ephemeris in zip(theirs, ours, strict=True):
        assert (ephemeris.issue, ephemeris.clock_issue) == (each.iode, each.iodc)
        assert (ephemeris.group_delay_s, ephemeris.second_group_delay_s) == (each.tgd, each.tgd_b)
        time_s = ephemeris.orbit_time_s + 3000
        position_m, clock_s = their_orbits.eph2pos(gnss.gpst2time(*to_week(time_s)), each)
        state = broadcast(ephemeris, time_s)[0]
        assert state[:3] == pytest.approx(position_m, abs=1e-3, rel=0)
        assert state[6] == pytest.approx(clock_s * gnss.rCST.CLIGHT, abs=1e-3, rel=0)
        moved_m = broadcast(ephemeris, time_s + 0.5)[0][:3] - broadcast(ephemeris, time_s - 0.5)[0][:3]
        assert state[3:6] == pytest.approx(moved_m, abs=1e-4, rel=0)
    assert len(theirs) > 30


def test_a_geo_in_cnav1_is_not_tilted(data):
    geo = copy.copy(next(each for each in by_issue(data / B2B_NAVIGATION).values() if each.message == "CNV1"))
    geo.inclination_rad = 0.0
    assert abs(broadcast(geo, geo.orbit_time_s)[1][0, 2]) < 1e-5


def test_raw_cnav1_agrees_with_d1_and_yields_to_it(data):
    found = only(KeplerEphemeris, records_of(data / support.WALK, Kind.NAVIGATION))
    old, new = ({each.satellite: each for each in found if each.message == name} for name in ("D1", "CNV1"))
    both = old.keys() & new.keys()
    for name in both:
        time_s = from_week(2381, 408700)
        difference = broadcast(old[name], time_s)[0] - broadcast(new[name], time_s)[0]
        assert np.abs(difference).max() < 1
        assert new[name].group_delay_s == pytest.approx(old[name].group_delay_s, abs=5e-9)
        for order in ([old[name], new[name]], [new[name], old[name]]):
            orbits = BroadcastOrbits()
            assert all(map(orbits.add, order))
            assert orbits.find(name, time_s).message == "D1"
            assert [each for _, each in turns(order)] == [old[name]]
    assert len(both) >= 5
    assert "CNV1" not in {
        each.message for each in support.decode(support.read(data / support.WALK)[:400000], KeplerEphemeris)
    }


def test_cnav1_in_sbf_is_that_of_ubx(data):
    frames = [each for each in support.ubx_frames(support.read(data / support.WALK), 0x0213) if each[6] == 3]
    frames = [each for each in frames if each[8] == 6 and each[10] in (9, 19)]
    expected = corrected(b"".join(frames), from_week(2381, 408700))[0]
    parts = {
        each[10]: b"".join(each[at : at + 4][::-1] for at in range(14, len(each) - 2, 4))
        for each in reversed(frames)
        if each[7] == int(expected.satellite[1:])
    }
    bits = pack((0, 72), (unsigned(parts[19], 0, 600), 600), (0, 600), (unsigned(parts[9], 0, 264), 264))
    number = int(expected.satellite[1:])
    assert corrected(raw_block(4218, number + (140 if number <= 40 else 182), bits, 57, 408700, 2381)) == [
        expected
    ]
