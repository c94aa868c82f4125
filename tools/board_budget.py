"""Does wayfix fit a board? Run `python -m tools.board_budget`; the method is in docs/board-budget.md.

Without --firmware and --micropython, it gives what the WebAssembly build can count.
"""

import argparse
import os
import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # so that it runs as a script too

from tools.budget import real
from tools.budget.carrier_loads import PppLoad, RtkLoad
from tools.budget.load import FixesLoad, Load
from tools.budget.memory import compiled_bytes, garbage_by_function, measure_memory

LOADS = ("fixes", "raw", "ppp", "rtk")
_DATA = os.environ.get("WAYFIX_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data"


def make_load(name: str, data: Path, bands: int | None = None) -> Load:
    if name == "ppp":
        if not (data / "kamakura-b2b").is_dir():
            raise real.BudgetError(f"no kamakura-b2b in {data}; set WAYFIX_DATA")
        return PppLoad(data)
    return RtkLoad(bands or 2) if name == "rtk" else FixesLoad() if name == "fixes" else Load(bands or 1)


def _show(title: str, amounts: Counter[str], rows: int) -> None:
    print(f"\n{title}")
    for name, amount in amounts.most_common(rows):
        print(f"{amount / 1e3:9.1f}  {name}")


def _show_webassembly(load: Load, minutes: float, rows: int) -> list[str]:
    """Gives the budgets that are exceeded, as the next two do."""
    memory = measure_memory(max(round(minutes * 60), 2 * load.warm_up_s), load, bool(rows))
    sizes, heap = compiled_bytes(memory.modules), max(memory.heap.values())
    course = ", ".join(f"{size / 1e3:.1f} at {second / 60:g} min" for second, size in memory.heap.items())
    print(f"  Live heap          {heap / 1e3:7.1f} kB beyond the code ({course})")
    worst = f"worst second {memory.worst_garbage_per_s / 1e3:.0f}"
    print(f"  Garbage            {memory.garbage_per_s / 1e3:7.1f} kB/s ({worst})")
    print(f"  Largest allocation {memory.largest_allocation / 1e3:7.1f} kB after start-up")
    loaded = f"{len(sizes)} modules; {memory.code_in_heap / 1e3:.0f} kB of heap unless frozen"
    print(f"  Compiled code      {sizes.total() / 1e3:7.1f} kB ({loaded})")
    if rows:
        _show("Live heap in kB", memory.heap_parts, rows)
        _show("Garbage in kB/s", garbage_by_function(load), rows)
        _show("Compiled code in kB", sizes, rows)
    return memory.exceeded(load.budget)


def _show_instructions(load: Load, modules: dict[str, bytes], options: argparse.Namespace) -> list[str]:
    found = real.count_instructions(options.firmware, options.machine, modules, load, options.seconds)
    form = "frozen" if found.is_frozen else ".mpy"
    print(f"  Instructions       {found.per_s / 1e6:7.1f} M/s ({form}; ends as {found.status})")
    print(f"  Longest pass       {found.longest_pass / 1e6:7.1f} M (in second {found.longest_at_s})")
    print(f"  Start-up           {found.start_up / 1e6:7.1f} M", flush=True)
    return ["instructions"] if found.per_s > load.budget.instructions_per_s else []


def _show_heap(load: Load, modules: dict[str, bytes], options: argparse.Namespace) -> list[str]:
    duration_s = round(60 * (options.minutes or 10))
    size_kib, found = real.smallest_heap(options.micropython, modules, load, duration_s)
    facts = f"{found['live_bytes'] / 1024:.0f} KiB live; ends as {found['status']}"
    print(f"  Smallest heap      {size_kib:7} KiB ({'frozen' if found['is_frozen'] else '.mpy'}; {facts})")
    return ["heap"] if found["is_frozen"] and size_kib > load.budget.frozen_heap_kib else []


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("loads", nargs="*", metavar="LOAD", help=f"of {', '.join(LOADS)}; raw by default")
    add("--firmware", type=Path, metavar="ELF", help="MicroPython's QEMU port with ulab: count instructions")
    add("--machine", choices=real.MACHINES, default="mps2-an385", help="that the firmware was built for")
    add("--seconds", type=int, default=30, help="of data after the warm-up, over which instructions count")
    add(
        "--micropython",
        type=Path,
        metavar="EXE",
        help="its 32-bit unix port with ulab: find the smallest heap",
    )
    add("--minutes", type=float, help="of data for the heap: 10 on the unix port, and 5 on WebAssembly")
    add("--bands", type=int, choices=(1, 2), help="of raw, by default 1, and of rtk, by default 2")
    add("--rows", type=int, default=0, help="on WebAssembly, show this many of each figure's largest items")
    add("--data", type=Path, default=_DATA, help="the folder of recordings, for ppp")
    add("--ppp", type=Path, metavar="RECORDINGS", help="the same as: ppp --data RECORDINGS")
    add("--rtk", action="store_true", help="the same as: rtk --bands 1")
    options = parser.parse_args()
    if unknown := [name for name in options.loads if name not in LOADS]:
        parser.error(f"no load {unknown[0]}; there are {', '.join(LOADS)}")
    options.loads += ["ppp"] * bool(options.ppp) + ["rtk"] * options.rtk
    options.bands = options.bands or (1 if options.rtk else None)
    return options


def main() -> int:
    options, status = _parse(), 0
    modules = real.compile_all() if options.firmware or options.micropython else {}
    for name in options.loads or ["raw"]:
        print(name, flush=True)
        try:
            load = make_load(name, options.ppp or options.data, options.bands)
            exceeded = [] if modules else _show_webassembly(load, options.minutes or 5, options.rows)
            exceeded += _show_instructions(load, modules, options) if options.firmware else []
            exceeded += _show_heap(load, modules, options) if options.micropython else []
            verdict = "over budget: " + ", ".join(exceeded) if exceeded else ""
        except real.BudgetError as error:
            verdict = f"not measured: {error}"
        if verdict:
            print("  " + verdict)
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
