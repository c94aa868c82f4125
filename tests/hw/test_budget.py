"""Heap and garbage on real MicroPython, and instructions. No count depends on the machine's speed."""

from tools.board_budget import GARBAGE_BYTES_PER_S, HEAP_BYTES
from tools.budget.instructions import count_instructions
from tools.budget.load import Load
from tools.budget.memory import measure_memory


def test_the_logger_fits_its_budgets_and_does_not_grow():
    memory = measure_memory(420)
    assert memory.solution.attitude_deg
    assert memory.codes_per_epoch > 29
    assert max(memory.heap.values()) <= HEAP_BYTES
    assert memory.heap[420] - memory.heap[300] < 2000
    assert memory.garbage_per_s <= GARBAGE_BYTES_PER_S


def test_instructions_are_counted_on_the_boards_path():
    assert 20e6 < count_instructions(Load(1), span_s=3).counted.total() < 40e6
