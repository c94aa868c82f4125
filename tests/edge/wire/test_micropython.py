"""The decoders under real MicroPython: the same records, and what they cost there."""

import pytest

from tests.edge.wire import support
from tests.edge.wire.frames import TIME_S, reseal
from tests.edge.wire.support import read
from tests.edge.wire.test_navigation import _d2_cycle
from tests.edge.wire.test_nmea import _solution
from tests.edge.wire.test_sbf import _pvt
from tests.edge.wire.test_ubx import _drive
from wayfix.records import Epoch
from wayfix.wire.nmea.writer import sentences
from wayfix.wire.ubx import configure


@pytest.mark.parametrize(
    "name",
    [
        support.F9P,
        support.WALK,
        support.COLD_START,
        support.M8U,
        support.F9R,
        support.STATION,
        support.MOSAIC,
    ],
)
def test_recordings_give_the_same_records(board, data, name):
    board.assert_same(read(data / name)[:210000])


def test_other_messages_and_damage_give_the_same_records(board, specimens):
    stream = b"".join(_d2_cycle(3)) + _pvt() + _drive(lambda step: {8: 40 * step, 9: 60 * step})
    stream += b"".join(specimens)
    stream += b"".join(frame[:-9] + reseal(frame[:20]) for frame in specimens)
    board.assert_same(stream, TIME_S)


def test_encoders_and_can_give_the_same(board):
    board.run(
        "from wayfix.wire.nmea.writer import sentences\nfrom wayfix.wire.ubx import configure\n"
        "from wayfix.wire.can import CanWheelDecoder\nfrom wayfix.settings import Settings"
    )
    assert board.apply("sentences", _solution()) == sentences(_solution())
    values = [(configure.KEY_UART1_BAUD, 460800), (0x201100A4, -5), (0x50000001, 2**40)]
    assert board.apply("configure.set_values", values) == configure.set_values(values)
    for call in (
        "legacy_uart(9600)",
        "legacy_interval(200)",
        "legacy_dynamic_model()",
        "legacy_output(0x0215)",
    ):
        assert board.fetch("configure." + call) == eval("configure." + call)
    rig = {"wheel": {"can": {"id": 1, "bytes": [[0, 4]], "signed": True, "scale_mps": 0.5}}}
    sample = board.fetch(
        f"CanWheelDecoder(Settings({rig}).wheel.can).decode(1.0, 1, b'\\xff\\xff\\xff\\xfc')"
    )
    assert sample.speed_mps == -2


@pytest.mark.parametrize(
    ("name", "near_time_s"),
    [(support.F9P, None), (support.STATION, support.STATION_DAY_S), (support.MOSAIC, None)],
)
def test_memory(board, data, name, near_time_s):
    stream = read(data / name)[:210000]
    live_bytes, garbage_bytes = board.measure(stream, near_time_s)
    epochs = support.decode(stream, Epoch, near_time_s)
    signals = sum(len(epoch.observations) for epoch in epochs)
    print(
        f"{name}: {live_bytes} B live, {garbage_bytes // len(epochs)} B for {signals // len(epochs)} signals"
    )
    assert 8192 < live_bytes < 25000
    assert garbage_bytes / signals < 700
