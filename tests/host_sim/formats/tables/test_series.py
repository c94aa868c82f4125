"""Plain rows are read in blocks, and others one by one. Both ways must give the same."""

import random

import pytest

from tests.host_sim.made_up import WEEK, write
from wayfix.geodesy.timescales import from_week
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.tables.csv_file import CsvTable
from wayfix_sim.formats.tables.series import series

LEAP_UNIX_S = 1483228800  # 2017-01-01
CLOCKS = {
    "week": ("gps_week,gps_tow_s", lambda s: f"{WEEK + int(s >= 0)},{s % 604800:.3f}"),
    "ten-bit week": ("gps_week,gps_tow_s", lambda s: f"{WEEK % 1024 + int(s >= 0)},{s % 604800:.3f}"),
    "no week": ("gps_tow_s", lambda s: f"{s % 604800:.3f}"),
    "milliseconds of week": ("iTOW", lambda s: f"{s % 604800 * 1000:.0f}"),
    "leap second": ("unix_utc_s", lambda s: f"{LEAP_UNIX_S + s:.3f}"),
    "nanoseconds": ("timestamp", lambda s: f"{(LEAP_UNIX_S + s) * 1e9:.0f}"),
}
FAULTS = ("{},NaN,x", "{},,x", "{},inf,x", "{},1,x,more", "{},1", "", "# {},1,x", '{},"2",x', "-1e9,{},x")


def read_series(path):
    reading = Reading(near_s=from_week(WEEK, 604000))
    table = CsvTable.find(path, path.read_bytes()[:4000])
    return list(series(table, reading, lambda *row: row, {"speed": None})), reading.remarks()


@pytest.mark.parametrize("clock", CLOCKS)
def test_blocks_give_what_single_rows_give(tmp_path, monkeypatch, clock):
    monkeypatch.setattr("wayfix_sim.formats.opening.PIECE_BYTES", 500)
    (names, stamp), chance = CLOCKS[clock], random.Random(clock)
    rows = [f"{stamp(step / 4)},{chance.uniform(0, 90):.2f},x" for step in range(-300, 300)]
    for fault in FAULTS:
        at = chance.randrange(20, len(rows))
        rows.insert(at, fault.format(stamp((at - 300) / 4)))
    path = write(tmp_path / "wheel.csv", [names + ",speed_kmh,remark", *rows])
    in_blocks, remarks = read_series(path)

    convert = CsvTable.convert
    monkeypatch.setattr(CsvTable, "convert", lambda table, make, reading, _: convert(table, make, reading))
    assert (in_blocks, remarks) == read_series(path)
    assert len(in_blocks) > 600 and len(remarks) == 2
