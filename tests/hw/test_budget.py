"""Heap, garbage and allocations on real MicroPython. No count depends on the machine's speed."""

import pytest

from tools.budget import real
from tools.budget.load import FixesLoad, Load
from tools.budget.memory import largest_new_block, measure_memory
from wayfix_sim.runtime.micropython import MicroPython


def test_the_logger_fits_its_budgets_and_does_not_grow():
    memory = measure_memory(420, takes_apart=False)
    assert memory.exceeded(Load.budget) == []
    assert memory.codes_per_epoch > 29
    assert memory.heap[420] - memory.heap[300] < 2000


def test_the_logger_fits_its_budgets_with_fixes():
    assert measure_memory(70, FixesLoad(), takes_apart=False).exceeded(FixesLoad.budget) == []


def test_the_largest_allocation_is_seen_though_it_is_garbage():
    with MicroPython() as python:
        python.run("from micropython import mem_info\nheld = bytearray(9000)")
        assert largest_new_block(python.run("mem_info(1)\nbytearray(3200)\nmem_info(1)")) == 3200


def test_the_heap_search_finds_the_first_size_that_survives_the_whole_run(monkeypatch):
    def stand_in(command):
        size_kib, is_whole = int(command[2].removeprefix("heapsize=")[:-1]), command[-1].endswith("80))\n")
        return 'figures {"a": 1}' if size_kib >= (136 if is_whole else 120) else "MemoryError"

    monkeypatch.setattr(real, "_run", stand_in)
    assert real.smallest_heap("micropython", {}, FixesLoad(), 80)[0] == 136


def test_a_missing_interpreter_is_named(tmp_path):
    with pytest.raises(real.BudgetError, match="nowhere"):
        real.smallest_heap(tmp_path / "nowhere", {}, FixesLoad(), 10)
