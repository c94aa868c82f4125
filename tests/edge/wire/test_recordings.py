"""Whole recordings, against RTKLIB's convbin and the RINEX that came with them."""

import struct

import numpy as np
import pytest

from tests.edge.wire import frames, support
from tests.edge.wire.support import EPHEMERIS, decode, read
from wayfix.geodesy.timescales import WEEK_S, from_calendar
from wayfix.gnss.orbits import Orbit, evaluate
from wayfix.records import HALF_CYCLE_UNKNOWN, LOCK_LOST, Epoch, Ionosphere
from wayfix.signal_table import SignalTable, table_of
from wayfix.wire.context import OWN_EPOCHS, RTCM_EPOCHS, SUBFRAMES
from wayfix.wire.stream import StreamDecoder
from wayfix_sim.formats.rinex.nav import read_navigation


def _remove_what_convbin_misreads(ours, theirs):
    """In SBF, version 2.4.3 scales C/N0 wrongly, takes the mark for no phase as a phase, and gets Doppler
    wrong when a satellite's first signal is one that it does not know. pysbf2 checks those instead.
    """
    for our_epoch, epoch in zip(ours, theirs, strict=True):
        mine = support.by_signal(our_epoch)
        first_signals = {item.satellite: item.signal for item in reversed(our_epoch.observations)}
        for key, item in support.by_signal(epoch).items():
            item.cn0_dbhz = None
            if mine[key].phase_cycles is None:
                item.phase_cycles = None
            if item.satellite[0] == "C" and first_signals[item.satellite] in ("1P", "5P", "7D"):
                item.doppler_hz = None


@pytest.mark.parametrize(
    ("name", "form", "near_s", "signals", "ephemerides"),
    [
        (support.F9P, "ubx", None, 2521, 30),
        (support.WALK, "ubx", None, 12735, 12),
        (support.STATION, "rtcm3", support.STATION_DAY_S, 10522, 62),
        (support.F9R, "rtcm3", from_calendar(2025, 4, 11, 23), 3455, 80),
        (support.MOSAIC, "sbf", None, 85848, 0),
        (support.MOSAIC_EPOCH, "sbf", None, 70, 0),
    ],
)
def test_agrees_with_convbin(data, tmp_path, name, form, near_s, signals, ephemerides):
    stream = read(data / name)
    epochs, navigation = support.convbin(stream, form, tmp_path, near_s)
    ours = decode(stream, object, near_s)
    our_epochs = [record for record in ours if isinstance(record, Epoch)]
    assert len(our_epochs) == len(epochs)
    if form == "sbf":
        _remove_what_convbin_misreads(our_epochs, epochs)
        navigation = []  # it gives only Galileo's, wrong in each word's last 16 bits; see the next test
    assert support.assert_epochs_agree(our_epochs, epochs) >= signals
    our_ephemerides = [record for record in ours if isinstance(record, EPHEMERIS)]
    assert support.assert_ephemerides_agree(our_ephemerides, navigation) >= ephemerides
    models = {record.model: record.coefficients for record in ours if isinstance(record, Ionosphere)}
    for record in navigation:
        if isinstance(record, Ionosphere):
            assert models[record.model] == pytest.approx(record.coefficients, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("name", "system"), [(support.MOSAIC, "G"), (support.MOSAIC, "E"), (support.COLD_START, "E")]
)
def test_successive_issues_put_a_satellite_in_the_same_place(data, name, system):
    """A check that needs no other reader, for the subframes that convbin does not read."""
    latest, distances_m = {}, []
    for ephemeris in decode(read(data / name), EPHEMERIS):
        earlier, latest[ephemeris.satellite] = latest.get(ephemeris.satellite), ephemeris
        if earlier and ephemeris.satellite[0] == system and not ephemeris.health:
            both = evaluate([Orbit(earlier), Orbit(ephemeris)], ephemeris.sent_time_s, np.zeros(2))
            distances_m.append(np.linalg.norm((both[:, 0] - both[:, 1])[[0, 1, 2, 6]]))
    assert len(distances_m) >= 5 and max(distances_m) < 3


def test_agrees_with_the_rinex_beside_a_cold_start(data):
    ours = decode(read(data / support.COLD_START), Epoch)
    theirs = support.read_epochs(data / support.COLD_START.replace(".ubx", ".obs"))
    theirs = [epoch for epoch in theirs if epoch.time_s < ours[-1].time_s + 0.5]  # the UBX file is cut short
    for epoch in theirs:
        for item in epoch.observations:
            item.signal = "1C"  # its writer calls Galileo's 1X
    assert support.assert_epochs_agree(ours, theirs) == 11032
    mine = {round(epoch.time_s, 3): support.by_signal(epoch) for epoch in ours}
    pairs = [
        (mine[round(epoch.time_s, 3)][key].lock, item.lock)
        for epoch in theirs
        for key, item in support.by_signal(epoch).items()
        if item.phase_cycles
    ]
    assert all(our & HALF_CYCLE_UNKNOWN == their & HALF_CYCLE_UNKNOWN for our, their in pairs)
    assert all(their & LOCK_LOST for our, their in pairs if our & LOCK_LOST)


def _blocks_from_text(text, number, words):
    """The lines hold what a Septentrio receiver gave, so they go back into its blocks."""
    for line in text.decode().splitlines():
        week, tow_s, prn, _, _, bits = line.split()
        content = bytes.fromhex(bits)
        if number == 4023:  # the text has room for the even half's six tail bits
            page = int(bits, 16)
            content = frames.pack((page >> 126, 114), (page, 120), (0, 22))
        values = struct.unpack(f">{words}I", content)
        header = bytes((int(prn) + (70 if number == 4023 else 0), 1, 0, 0, 0, 0))
        yield frames.sbf(number, header + struct.pack(f"<{words}I", *values), int(tow_s), int(week))


@pytest.mark.parametrize(
    ("name", "number", "words", "wanted", "count"),
    [("046r_gpslnav.txt", 4017, 10, ("G", "LNAV"), 13), ("046r_galinav.txt.gz", 4023, 8, ("E", "INAV"), 44)],
)
def test_raw_subframes_give_the_rinex_beside_them(data, name, number, words, wanted, count):
    folder = data / "kamakura-b2b"
    ours = decode(b"".join(_blocks_from_text(read(folder / name), number, words)), EPHEMERIS)
    theirs = [
        record
        for record in read_navigation(folder / "046r_rnx.nav")
        if isinstance(record, EPHEMERIS) and (record.satellite[0], getattr(record, "message", "")) == wanted
    ]
    # The RINEX has the hour before the subframes too.
    theirs = [record for record in theirs if record.sent_time_s % WEEK_S >= 579600]
    assert support.assert_ephemerides_agree(ours, theirs) == len(ours) == count


def test_galileo_e14_says_that_it_is_out_of_service(data):
    health = {item.satellite: item.health for item in decode(read(data / support.WALK), EPHEMERIS)}
    assert {name: bits for name, bits in health.items() if bits} == {"E14": 0b010_000_010, "C50": 1}


def test_no_recording_has_malformed_frames_or_bad_parity(data):
    logs = [path for path in (data / "receiver-logs").iterdir() if path.suffix in (".log", ".sbf", ".rtcm")]
    assert len(logs) >= 10
    for path in [*logs, data / support.F9P, data / support.WALK]:
        counts = support.decode_counted(read(path))[1]
        assert counts.frames and (counts.malformed, counts.bad_subframes) == (0, 0), path.name


@pytest.mark.parametrize("name", [support.F9P, support.STATION, support.MOSAIC])
def test_skipping_some_messages_leaves_the_others_alone(data, name):
    stream = read(data / name)[:300_000]
    records, _ = support.decode_counted(stream)

    def skipping(bits):
        decoder = StreamDecoder()
        decoder.skip = bits
        return decoder.feed(stream) + decoder.finish()

    epochs = [each for each in records if isinstance(each, Epoch)]
    assert skipping(OWN_EPOCHS | RTCM_EPOCHS) == [each for each in records if not isinstance(each, Epoch)]
    assert epochs and [each for each in skipping(SUBFRAMES) if isinstance(each, Epoch)] == epochs


@pytest.mark.parametrize(
    ("name", "near_s"),
    [(support.F9P, None), (support.STATION, support.STATION_DAY_S), (support.MOSAIC_EPOCH, None)],
)
def test_a_board_gets_the_same_signals_as_tables(data, name, near_s):
    stream, decoder = read(data / name)[:60000], StreamDecoder(near_s)
    decoder.keep_tables()
    tables = [each.observations for each in decoder.feed(stream) + decoder.finish() if type(each) is Epoch]
    lists = [each.observations for each in decode(stream, Epoch, near_s)]
    assert any(isinstance(table, SignalTable) for table in tables)
    assert [list(table_of(each)) for each in tables] == [list(table_of(each)) for each in lists]
