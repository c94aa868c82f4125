"""The board's end of `wayfix hil`. The host calls it through the raw REPL, and reads what it prints."""

import gc
import time

from wayfix.navigator import Navigator
from wayfix.records import Epoch, Fix
from wayfix_hw import entries, exact_json, record_json, ticks
from wayfix_hw.intake.intake import Intake

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from wayfix.records import Solution

    Row = tuple[float, float, float, float, str, float, str]


def row_of(solution: "Solution") -> "Row":
    place = solution.latitude_deg, solution.longitude_deg, solution.height_m
    return (solution.time_s,) + place + (solution.status, solution.bound_h_m, solution.faults)


def _from_base64(text: bytes) -> bytes:
    """By the built-in module's other name, since a slow one in Python may stand in for `binascii`."""
    return __import__("ubinascii").a2b_base64(text)  # type: ignore[no-any-return]


class Bench:
    """A logger without its drivers and its card. The laptop runs one too."""

    def __init__(self, setup: "dict[str, Any]", ticks_us: "Callable[[], int]") -> None:
        self._intake = Intake(setup, True)
        self._intake.keep_tables()
        self._navigator = Navigator(setup["rig"], setup.get("priors"))
        self._ticks_us = ticks_us

    def feed(self, packed: bytes) -> "dict[str, Any]":
        rows: list[Row] = []
        at = epochs = busy_us = 0
        while at < len(packed):
            entry = entries.unpack(packed, at)
            if entry is None:
                raise ValueError("bytes were damaged on the serial line")
            at += len(entry.payload) + entries.OVERHEAD_BYTES
            # JSON only carries a recording here, so its parsing is not timed.
            records = [record_json.decode(entry.payload)] if entry.kind == entries.RECORD else None
            start = self._ticks_us()
            for record in records or self._intake.take(entry.kind, entry.ticks, entry.payload):
                epochs += isinstance(record, (Epoch, Fix))
                rows += [row_of(solution) for solution in self._navigator.push(record)]
            busy_us += ticks.difference_us(self._ticks_us(), start)
        return {"rows": rows, "epochs": epochs, "busy_us": busy_us}

    def finish(self) -> "dict[str, Any]":
        return {
            "rows": [row_of(solution) for solution in self._navigator.finish()],
            "epochs": 0,
            "busy_us": 0,
        }


class Server:
    def __init__(self, setup_base64: bytes) -> None:
        setup = exact_json.loads(_from_base64(setup_base64))
        self._bench = Bench(setup, time.ticks_us)  # type: ignore[attr-defined]

    def feed(self, packed_base64: bytes) -> None:
        """No bytes mark the end."""
        gc.collect()
        heap = {"free_bytes": gc.mem_free(), "used_bytes": gc.mem_alloc()}  # type: ignore[attr-defined]
        packed = _from_base64(packed_base64)
        reply = self._bench.feed(packed) if packed else self._bench.finish()
        reply.update(heap)
        print(exact_json.dumps(reply))
