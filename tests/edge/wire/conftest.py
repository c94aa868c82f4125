import pytest

from tests.edge.wire import support
from tests.edge.wire.board import Board
from tests.edge.wire.frames import TOW_S, legacy, msm


@pytest.fixture(scope="module")
def board():
    with Board() as interpreter:
        yield interpreter


@pytest.fixture(scope="session")
def specimens(data):
    """A few frames of every type in the recordings, and of the types that they lack."""
    kinds = {}
    names = (support.F9P, support.STATION, support.F9R, support.M8U, support.CALIBRATION)
    for name in (*names, support.MOSAIC_EPOCH, support.MOSAIC_SUBFRAMES):
        for frame in support.split(support.read(data / name)):
            counts = support.decode_counted(frame)[1] if len(frame) < 3000 else None
            if counts and not any("-" in key and key[4].isdigit() for key in counts.frames):
                kinds.setdefault((*counts.frames, *counts.subframes), []).append(frame)
    made_up = [legacy(1004, TOW_S * 1000), legacy(1012, 1000), msm(1074, TOW_S * 1000)]
    return [frame for frames in kinds.values() for frame in frames[:2]] + made_up
