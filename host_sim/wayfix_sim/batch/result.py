"""How one drive of a batch went."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass
class DriveResult:
    name: str
    outcome: Literal["passed", "failed", "error"]  # failed: a limit or the baseline; error: not run
    messages: list[str] = field(default_factory=list)  # why it failed, or the error
    figures: dict[str, float] = field(default_factory=dict)  # by the JSON keys of `wayfix score`
    limits: dict[str, float] = field(default_factory=dict)
    missed: list[str] = field(default_factory=list)  # the names of the limits
    rows: int | None = None
    seconds: float = 0.0
    skipped: bool = False  # nothing had changed since an earlier run
    faults: list[str] = field(default_factory=list)  # the names of those that the navigator found
    warnings: list[str] = field(default_factory=list)  # what its report draws attention to
    better: list[str] = field(default_factory=list)  # than the baseline, as sentences
    worse: list[str] = field(default_factory=list)  # likewise; they are among the messages too
    baseline: str = ""  # where the tracks first part, or why there is nothing to compare
    baseline_figures: dict[str, float] = field(default_factory=dict)
    worse_figures: list[str] = field(default_factory=list)  # by the names of their limits
