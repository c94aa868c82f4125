"""Heap, garbage, allocations and code size, counted on the WebAssembly build of MicroPython."""

import ast
import re
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tools.budget.load import Budget, Load
from wayfix_sim.runtime.micropython import MicroPython, board_sources

_GUEST = Path(__file__).with_name("guest.py")
_PART_DEPTH = 5
_WATCHED_S = 35  # from the warm-up's end. The state is saved in that time
_BLOCK_BYTES = 16
_WATCHED_FEED = "lambda packed: mem_info(1) or bench.feed(packed) or mem_info(1)"
_PROFILER = """
import gc
is_on, totals, stack, depth, last = False, {}, [""] * 100, 0, 0
def _charge():
    global last
    if is_on:
        now = gc.mem_alloc()  # slow: it walks the heap
        totals[stack[depth]] += now - last
        last = now
def enter(name):
    global depth
    _charge()
    depth += 1
    stack[depth] = name
    totals.setdefault(name, 0)
def leave():
    global depth
    _charge()
    depth -= 1
totals[""] = 0
"""


@dataclass
class Memory:
    """Bytes. `heap` is the live heap beyond the code, by the second at which it was taken."""

    heap: dict[int, int] = field(default_factory=dict)
    heap_parts: Counter[str] = field(default_factory=Counter)
    garbage_per_s: float = 0.0
    worst_garbage_per_s: int = 0
    code_in_heap: int = 0
    modules: list[str] = field(default_factory=list)
    solution: Any = None
    codes_per_epoch: float = 0.0
    largest_allocation: int = 0

    def exceeded(self, budget: Budget) -> list[str]:
        limits = {
            "live heap": (max(self.heap.values()), budget.live_heap),
            "garbage": (self.garbage_per_s, budget.garbage_per_s),
            "largest allocation": (self.largest_allocation, budget.largest_allocation),
        }
        over = [f"{name} {size:.0f} of {most:.0f}" for name, (size, most) in limits.items() if size > most]
        return over + ([] if self.solution and self.solution.attitude_deg else ["the filter is not aligned"])


def largest_new_block(printed: str) -> int:
    """Between two maps of the heap by `mem_info(1)`. Garbage is in the second, as nothing collects it."""
    blocks = []
    for dump in printed.split("stack: ")[1:]:
        lines = re.findall(r"^([0-9a-f]{8}): (\S*)", dump, re.MULTILINE)
        cells = "".join(line for _, line in lines)
        starts = [int(address, 16) for address, line in lines for _ in line]
        found = re.finditer(r"[^.=]=+", cells)
        blocks.append({(starts[each.start()], each.start() % 64, len(each[0])) for each in found})
    before, after = blocks
    return _BLOCK_BYTES * max((length for *_, length in after - before), default=1)


def _start(python: MicroPython, rig: dict[str, Any]) -> None:
    python.install({"budget_guest.py": _GUEST.read_text()})
    python.run(
        f"import sys, budget_guest\nfrom micropython import mem_info\nbench = budget_guest.Bench({rig!r})"
    )


def measure_memory(duration_s: int, load: Load | None = None, takes_apart: bool = True) -> Memory:
    """Code is what stays in the heap when the drive is dropped: bytecode, and the modules' constants."""
    load = load or Load()
    (rig, seconds), memory, garbage, totals = load.make(duration_s), Memory(), [], {}
    with MicroPython() as python:
        empty = python.live_heap_bytes()
        _start(python, rig)
        for second, packed in enumerate(seconds, 1):
            is_watched = 0 < second - load.warm_up_s <= _WATCHED_S
            python.call(_WATCHED_FEED if is_watched else "bench.feed", packed)
            if is_watched:
                memory.largest_allocation = max(memory.largest_allocation, largest_new_block(python.printed))
            garbage.append(python.garbage_bytes)
            if second % 300 == 0 or second == duration_s:
                python.run("pass")  # so that the last input is no longer held
                totals[second] = python.live_heap_bytes()
        memory.solution, groups = python.fetch(
            "bench.drive.solution, bench.drive.navigator.summary()['groups']"
        )
        memory.modules = python.fetch("[name for name in sys.modules if name.startswith('wayfix')]")
        memory.heap_parts = _take_apart(python) if takes_apart else Counter()
        python.run("bench = None")
        code = python.live_heap_bytes()
    memory.heap = {second: total - code for second, total in totals.items()}
    memory.code_in_heap, memory.codes_per_epoch = code - empty, sum(groups.values()) / duration_s
    steady = garbage[load.warm_up_s : duration_s]
    memory.garbage_per_s, memory.worst_garbage_per_s = sum(steady) / len(steady), max(steady)
    return memory


def _take_apart(python: MicroPython) -> Counter[str]:
    """What each attribute frees when it is dropped, deepest first. Shared objects count at one holder."""
    levels, seen = [["bench.drive"]], set()
    for _ in range(_PART_DEPTH):
        found = python.fetch(
            f"[(part, id(bench._find(part))) for path in {levels[-1]!r} for part in bench.parts(path)"
            " if not isinstance(bench._find(part), (int, float, bool, type(None), budget_guest.Bench))]"
        )
        levels.append([])
        for path, identity in found:
            if identity not in seen:
                seen.add(identity)
                levels[-1].append(path)
    parts: Counter[str] = Counter()
    before = python.live_heap_bytes()
    for path in (path for level in reversed(levels) for path in level):
        python.call("lambda path: bench.drop(path.decode())", path.encode())
        after = python.live_heap_bytes()
        parts[path.removeprefix("bench.drive.")], before = before - after, after
    return parts


class _Bracket(ast.NodeTransformer):
    def __init__(self, module: str) -> None:
        self._module = module

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if not any(isinstance(inner, ast.Yield | ast.YieldFrom) for inner in ast.walk(node)):
            name = f"{self._module}:{node.name}"
            body = ast.parse(f"_profiler.enter({name!r})\ntry: pass\nfinally: _profiler.leave()").body
            assert isinstance(body[1], ast.Try)
            body[1].body, node.body = node.body, body
        return node


def garbage_by_function(load: Load, span_s: int = 1) -> Counter[str]:
    """Bytes a second that each function allocates itself."""
    rig, seconds = load.make(load.warm_up_s + span_s)
    sources = {"_profiler.py": _PROFILER}
    for name, path in board_sources().items():
        if name != "wayfix/records.py":  # the runtime has imported it already
            tree = _Bracket(name.removesuffix(".py")).visit(ast.parse(path.read_text()))
            sources[name] = "import _profiler\n" + ast.unparse(tree)
    with MicroPython() as python:
        python.install(sources)
        _start(python, rig)
        for second, packed in zip(range(load.warm_up_s + span_s), seconds, strict=False):
            if second == load.warm_up_s:
                python.run("import _profiler\n_profiler.is_on = True")
            python.call("bench.feed", packed)
        totals = python.fetch("_profiler.totals")
    return Counter({name: total // span_s for name, total in totals.items() if name})


def compiled_bytes(modules: list[str]) -> Counter[str]:
    """The size of each imported module's .mpy file."""
    sizes: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        compiled = Path(folder, "module.mpy")
        for name, path in board_sources().items():
            if name.removesuffix(".py").removesuffix("/__init__").replace("/", ".") in modules:
                subprocess.run(
                    [sys.executable, "-m", "mpy_cross", "-s", name, "-o", compiled, path], check=True
                )
                sizes[name] = compiled.stat().st_size
    return sizes
