"""How one drive of a batch went."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass
class DriveResult:
    name: str
    outcome: Literal["passed", "failed", "error"]  # failed: it missed a limit; error: it could not be run
    messages: list[str] = field(default_factory=list)  # the limits missed, or the error
    figures: dict[str, float] = field(default_factory=dict)  # by the JSON keys of `wayfix score`
    limits: dict[str, float] = field(default_factory=dict)
    missed: list[str] = field(default_factory=list)  # the names of the limits
    rows: int | None = None
    seconds: float = 0.0
    skipped: bool = False  # nothing had changed since an earlier run
    faults: list[str] = field(default_factory=list)  # the names of those that the navigator found
