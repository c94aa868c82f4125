"""What a replay takes its records from: files, or a board's log."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from wayfix.records import Record, Solution
from wayfix_sim.errors import InputError
from wayfix_sim.formats.opening import Progress
from wayfix_sim.formats.source import Kind
from wayfix_sim.inputs.plan import Plan
from wayfix_sim.options import ReplayOptions
from wayfix_sim.outages import Outage
from wayfix_sim.times import LogClock
from wayfix_sim.weather.atmosphere import Atmosphere


@dataclass
class ReplaySummary:
    statuses: Counter[str] = field(default_factory=Counter)  # the track's rows, by status
    first_s: float = math.nan
    last_s: float = math.nan
    fed: dict[str, int] = field(default_factory=dict)  # records that went in, by kind
    withheld: int = 0  # epochs and fixes inside outages
    remarks: list[str] = field(default_factory=list)  # what was wrong with the files
    warnings: list[str] = field(default_factory=list)  # what may have spoiled the track
    navigator: dict[str, Any] = field(default_factory=dict)  # Navigator.summary()
    priors: dict[str, Any] = field(default_factory=dict)  # Navigator.priors()


class Feed(ABC):
    """It writes into `summary` what it has read, and what was wrong with that."""

    def __init__(self, plan: Plan, options: ReplayOptions) -> None:
        self.plan, self.options, self.summary = plan, options, ReplaySummary()
        self.atmosphere = Atmosphere(
            plan.used.get(Kind.WEATHER, []), options.pressure_hpa, options.temperature_c
        )
        self.outages: list[Outage] = []
        self.keeps_blocks = False  # whether a board's IMU samples may come as the board had them

    @abstractmethod
    def clock(self) -> LogClock:
        """Gives typed times their week."""

    @abstractmethod
    def records(self, progress: Progress | None) -> Iterator[Record]:
        """In the order in which the navigator is to get them."""

    @abstractmethod
    def sum_up(self) -> None:
        """Completes `summary`, once the records have ended."""

    @abstractmethod
    def no_solution(self) -> InputError:
        """Why the track is empty."""

    def at_marker(self, solution: Solution) -> Solution:
        """Moves a solution from the antenna to the marker, where the input names one."""
        return solution
