import sys
from types import SimpleNamespace

import pytest

from wayfix_hw.boards import microcontroller as board
from wayfix_sim.board.models import machine


@pytest.fixture(scope="module")
def esp32():
    """Lets a microcontroller's code run on CPython, against the device models."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "machine", machine)
        patch.setitem(sys.modules, "vfs", machine)
        patch.setattr(board, "time", machine)
        patch.setattr(board, "gc", SimpleNamespace(collect=list, mem_free=lambda: 300000))
        yield
