"""Replays one drive from many starts and under many faults, and judges its bounds. See docs/stress.md."""

from wayfix_sim.stress.cases import Case
from wayfix_sim.stress.judging import CaseResult, Together
from wayfix_sim.stress.run import Stress, StressOptions

__all__ = ["Case", "CaseResult", "Stress", "StressOptions", "Together"]
