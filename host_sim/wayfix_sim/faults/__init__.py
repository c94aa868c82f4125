"""Puts faults of real cars into a stream of records, as `--fault` does. See docs/stress.md."""

from wayfix_sim.faults.injection import Injector, lacking, parse_fault
from wayfix_sim.faults.kinds import KINDS, FaultKind, kind_named
from wayfix_sim.faults.spoiler import Fault

__all__ = ["KINDS", "Fault", "FaultKind", "Injector", "kind_named", "lacking", "parse_fault"]
