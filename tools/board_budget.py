"""Does wayfix fit a board? Run `python -m tools.board_budget`; the method is in docs/boards.md."""

import argparse
import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # so that it runs as a script too

from tools.budget.carrier_loads import PppLoad, RtkLoad
from tools.budget.instructions import count_instructions
from tools.budget.load import Load
from tools.budget.memory import compiled_bytes, garbage_by_function, measure_memory

HEAP_BYTES = 100e3
CARRIER_HEAP_BYTES = 200e3  # of PPP and RTK, which have no limit on garbage
GARBAGE_BYTES_PER_S = 500e3
INSTRUCTIONS_PER_S = 120e6


def _show(title: str, amounts: Counter[str], unit: float, rows: int) -> None:
    print(f"\n{title}")
    for name, amount in amounts.most_common(rows):
        print(f"{amount / unit:9.1f}  {name}")


def _show_both(title: str, by_function: Counter[str], unit: float, rows: int) -> None:
    by_module: Counter[str] = Counter()
    for name, amount in by_function.items():
        by_module[name.partition(":")[0]] += amount
    _show(f"{title}, by module", by_module, unit, rows)
    _show(f"{title}, by function", by_function, unit, rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=5, help="of data; 60 shows that the heap is steady")
    parser.add_argument("--bands", type=int, choices=(1, 2), default=1)
    parser.add_argument(
        "--rows", type=int, default=0, help="show this many of the largest items of each figure"
    )
    carrier = parser.add_mutually_exclusive_group()
    carrier.add_argument("--ppp", type=Path, metavar="RECORDINGS", help="PPP-B2b, on two bands")
    carrier.add_argument("--rtk", action="store_true")
    options = parser.parse_args()
    load = PppLoad(options.ppp) if options.ppp else (RtkLoad if options.rtk else Load)(options.bands)
    is_carrier = bool(options.ppp or options.rtk)
    heap_limit = CARRIER_HEAP_BYTES if is_carrier else HEAP_BYTES
    memory = measure_memory(max(round(options.minutes * 60), 2 * load.warm_up_s), load, bool(options.rows))
    meter, sizes = count_instructions(load), compiled_bytes(memory.modules)
    heap, counted, assumed = max(memory.heap.values()), meter.counted.total(), meter.assumed.total()

    is_aligned = memory.solution and memory.solution.attitude_deg
    print(f"{memory.codes_per_epoch:.1f} codes used an epoch; {'aligned' if is_aligned else 'NOT ALIGNED'}")
    print(f"Ends as {memory.solution.status}, with {memory.solution.satellites} satellites")
    course = ", ".join(f"{size / 1e3:.1f} at {second / 60:g} min" for second, size in memory.heap.items())
    print(f"Live heap     {heap / 1e3:7.1f} kB of {heap_limit / 1e3:g} ({course})")
    worst = f"worst second {memory.worst_garbage_per_s / 1e3:.0f}"
    allowed = "" if is_carrier else f" of {GARBAGE_BYTES_PER_S / 1e3:g}"
    print(f"Garbage       {memory.garbage_per_s / 1e3:7.1f} kB/s{allowed} ({worst})")
    other = f"and about {assumed / 1e6:.0f} for calls, lookups and integers, at assumed costs"
    print(f"Instructions  {counted / 1e6:7.1f} M/s of {INSTRUCTIONS_PER_S / 1e6:g} ({other})")
    loaded = f"{len(sizes)} modules; {memory.code_in_heap / 1e3:.0f} kB of heap unless frozen"
    print(f"Compiled code {sizes.total() / 1e3:7.1f} kB ({loaded})")
    if options.rows:
        _show("Live heap in kB", memory.heap_parts, 1e3, options.rows)
        _show_both("Garbage in kB/s", garbage_by_function(load), 1e3, options.rows)
        _show_both("Counted instructions in M/s", meter.counted, 1e6, options.rows)
        _show("Assumed instructions in M/s", meter.assumed, 1e6, options.rows)
        _show("Compiled code in kB", sizes, 1e3, options.rows)
    fits = (
        heap <= heap_limit
        and (is_carrier or memory.garbage_per_s <= GARBAGE_BYTES_PER_S)
        and counted <= INSTRUCTIONS_PER_S
    )
    return 0 if fits and is_aligned else 1


if __name__ == "__main__":
    sys.exit(main())
