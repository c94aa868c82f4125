"""Plays a file of passes through the benchmark's board, on a real MicroPython, and prints what it took."""

import gc
import json
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

HEAD_BYTES = 4  # of a pass: its length, and the second of data that it is in


def play(rig: "dict[str, Any]", path: str, most_bytes: int, warm_up_s: int, duration_s: int) -> None:
    """Times are in microseconds. Under `qemu -icount shift=0`, each is a thousand instructions."""
    clock: Any = time
    head, buffer, start = bytearray(HEAD_BYTES), memoryview(bytearray(most_bytes)), clock.ticks_us()
    bench = __import__("budget_guest").Bench(rig)
    start_up_us, steady_us, longest_us, longest_at_s = clock.ticks_diff(clock.ticks_us(), start), 0, 0, 0
    with open(path, "rb") as file:
        while file.readinto(head) and (second := head[2] | head[3] << 8) < duration_s:
            packed = buffer[: head[0] | head[1] << 8]
            file.readinto(packed)
            while packed or bench.drive.is_busy:
                start = clock.ticks_us()
                bench.run_pass(packed)
                span_us, packed = clock.ticks_diff(clock.ticks_us(), start), buffer[:0]
                steady_us += span_us if second >= warm_up_s else 0
                if span_us > longest_us:
                    longest_us, longest_at_s = span_us, second
    solution = bench.drive.solution
    gc.collect()
    figures = {
        "start_up_us": start_up_us,
        "steady_us": steady_us,
        "longest_us": longest_us,
        "longest_at_s": longest_at_s,
        "live_bytes": gc.mem_alloc(),  # type: ignore[attr-defined]
        "status": solution.status if solution and solution.attitude_deg else "not aligned",
        "is_frozen": not str(__import__("wayfix").__file__).endswith(".mpy"),
    }
    print("figures", json.dumps(figures))
