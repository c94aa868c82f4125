"""Feeds a board and the laptop the same entries, and compares their solutions."""

import base64
import json
import math
import re
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from wayfix.geodesy.earth import to_ecef
from wayfix_hw.hil import Bench
from wayfix_sim.board.hil_input import HilInput
from wayfix_sim.board.link import BoardError, Link
from wayfix_sim.errors import InputError
from wayfix_sim.runtime.single import SinglePrecision
from wayfix_sim.times import describe_time

_SAME_TIME_S = 1e-5
_SAME_BOUND = 0.01  # as a share of it

# Time, latitude, longitude, height, status; and, unless the board's code is older, bound and faults.
Row = Sequence[Any]


@dataclass
class Outcome:
    tolerance_m: float
    compared: int = 0
    differing: int = 0
    largest_m: float = 0.0
    first_difference: str = ""
    crash: str = ""
    missed_limits: tuple[str, ...] = ()
    first_s: float = math.nan
    last_s: float = math.nan
    epochs: int = 0
    busy_s: float = 0.0
    least_free_bytes: float = math.inf
    most_used_bytes: int = 0
    elapsed_s: float = 0.0

    @property
    def failure(self) -> str:
        """Empty if the board agrees with the laptop."""
        if self.crash:
            return "the board failed: " + self.crash
        if self.differing:
            return f"{self.differing} solutions differ; the first: {self.first_difference}"
        return "; ".join(self.missed_limits)

    def compare(self, ours: Row, theirs: Row) -> None:
        distance_m = math.dist(_position_m(ours), _position_m(theirs))
        self.first_s, self.last_s = self.first_s if self.compared else ours[0], ours[0]
        self.compared += 1
        self.largest_m = max(self.largest_m, distance_m)
        if not abs(ours[0] - theirs[0]) <= _SAME_TIME_S:
            self.differ(ours, f"the board's is for {describe_time(theirs[0])}")
        elif ours[4] != theirs[4]:
            self.differ(ours, f"the board's status is {theirs[4]}, not {ours[4]}")
        elif not distance_m <= self.tolerance_m:
            self.differ(ours, f"the board is {distance_m:.4g} m from the laptop")
        elif len(theirs) > 6 and ours[6] != theirs[6]:
            self.differ(ours, f"the board's faults are {theirs[6] or 'none'}, not {ours[6] or 'none'}")
        elif len(theirs) > 6 and abs(ours[5] - theirs[5]) > self.tolerance_m + _SAME_BOUND * ours[5]:
            self.differ(ours, f"the board's bound is {theirs[5]:.4g} m, not {ours[5]:.4g} m")

    def differ(self, row: Row, how: str) -> None:
        self.differing += 1
        self.first_difference = self.first_difference or f"at {describe_time(row[0])}, {how}"

    def note_load(self, reply: dict[str, Any]) -> None:
        self.epochs += reply["epochs"]
        self.busy_s += reply["busy_us"] / 1e6
        self.least_free_bytes = min(self.least_free_bytes, reply["free_bytes"])
        self.most_used_bytes = max(self.most_used_bytes, reply["used_bytes"])


def _position_m(row: Row) -> tuple[float, float, float]:
    return to_ecef(math.radians(row[1]), math.radians(row[2]), row[3])


def _literal(data: bytes) -> str:
    return repr(base64.b64encode(data))


Feed = Callable[[bytes], str]  # a batch of entries, or none at the end; the board's answer as JSON


def run_in_the_loop(link: Link | None, recording: HilInput, tolerance_m: float = 1e-3) -> Outcome:
    """The next batch goes only when the last is answered, so a slow board loses nothing.

    Without a link, the board's code runs here, in single precision.
    """
    if link:
        link.load("wayfix_hw.hil")
    outcome, started_s = Outcome(tolerance_m), time.monotonic()
    setup = json.dumps(recording.setup).encode()
    try:
        _stream(_on_board(link, setup) if link else _in_single_precision(setup), recording, outcome)
    except BoardError as error:
        outcome.crash = str(error)
    outcome.elapsed_s = time.monotonic() - started_s
    if not outcome.compared and not outcome.failure:
        raise InputError(recording.plan.paths[0], "no position comes of it, so there is nothing to compare")
    return outcome


def _on_board(link: Link, setup: bytes) -> Feed:
    link.run(f"server = wayfix_hw.hil.Server({_literal(setup)})")
    return lambda batch: link.run(f"server.feed({_literal(batch)})")


def _in_single_precision(setup: bytes) -> Feed:
    copy = SinglePrecision()
    exact_json = copy.module("wayfix_hw.exact_json")
    bench = copy.module("wayfix_hw.hil").Bench(exact_json.loads(setup), lambda: 0)
    no_load = {"epochs": 0, "free_bytes": 0, "used_bytes": 0}
    return lambda batch: exact_json.dumps((bench.feed(batch) if batch else bench.finish()) | no_load)


def _stream(feed: Feed, recording: HilInput, outcome: Outcome) -> None:
    laptop, ours, theirs = Bench(recording.setup, lambda: 0), deque[Row](), deque[Row]()
    for batch in chain(recording.batches(), [b""]):
        printed = feed(batch)
        try:
            reply = json.loads(re.sub(r"\b(nan|inf)\b", "NaN", printed))  # MicroPython's own spelling
        except ValueError:
            raise BoardError(f"its answer is garbled: {printed[:200]!r}") from None
        outcome.note_load(reply)
        theirs += reply["rows"]
        ours += (laptop.feed(batch) if batch else laptop.finish())["rows"]
        while ours and theirs:
            outcome.compare(ours.popleft(), theirs.popleft())
    for rows, how in ((ours, "the board has no solution"), (theirs, "the laptop has no solution")):
        for row in rows:
            outcome.differ(row, how)
