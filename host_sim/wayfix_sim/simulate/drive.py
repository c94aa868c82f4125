"""A simulated drive in memory: streams of records, and the truth at any time."""

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from wayfix.aid_records import BeaconRanges, Heading, Pressure, SignalStrengths
from wayfix.arrays import Array
from wayfix.records import BaseEpoch, Epoch, Fix, ImuSample, Record, Solution, WheelSample
from wayfix.settings import Settings
from wayfix_sim.formats.source import Timed
from wayfix_sim.simulate import aids, broadcast, fixes, gnss, imu, truth, wheel
from wayfix_sim.simulate.base import FARTHEST_M, base_epochs, position_ecef_m
from wayfix_sim.simulate.route import MARGIN_S
from wayfix_sim.simulate.sampling import time_blocks
from wayfix_sim.simulate.scenario import Scenario
from wayfix_sim.simulate.signals import SIGNALS
from wayfix_sim.simulate.trajectory import Trajectory
from wayfix_sim.simulate.truth import Truth

Sample = TypeVar("Sample", bound=Timed)

HIGHEST_LATITUDE_DEG = 85.0
HEIGHTS_M = (-500.0, 9000.0)


class Drive:
    """Each stream is made as it is read, and is the same every time that it is asked for."""

    def __init__(self, scenario: Scenario) -> None:
        _check(scenario)
        self.scenario = scenario
        self.rig = scenario.rig()
        if scenario.beacons:
            self.rig["beacons"]["places"] = aids.beacon_places(scenario)
        self.base_position_ecef_m = position_ecef_m(scenario)
        self._trajectory = Trajectory(scenario)

    def records(
        self,
        *,
        raw: bool = True,
        fixes: bool = False,
        imu: bool = True,
        wheel: bool = True,
        latency_s: float = 0.0,
        base: bool = False,
        base_latency_s: float = 0.0,
        aids: bool = True,
    ) -> Iterator[Record]:
        """The chosen streams in the order of their stamps, with epochs and fixes `latency_s` late.

        A base epoch that is no later than the rover's of the same instant comes before it.
        """
        streams: list[Iterable[tuple[float, Record]]] = []
        if raw:
            streams += [[(-math.inf, broadcast.klobuchar(self.scenario))], broadcast.schedule(self.scenario)]
        for is_wanted, stream, late_s in (
            (imu, self.imu, 0.0),
            (wheel, self.wheel, 0.0),
            (base, self.base_epochs, base_latency_s),
            (raw, self.epochs, latency_s),
            (fixes, self.fixes, latency_s),
            (aids, self.headings, latency_s),
            (aids, self.signal_strengths, 0.0),
            (aids, self.beacon_ranges, 0.0),
            (aids, self.pressures, 0.0),
        ):
            if is_wanted:
                streams.append(_arriving(stream(), late_s))
        return (record for _, record in heapq.merge(*streams, key=lambda entry: entry[0]))

    def navigation(self) -> Iterator[Record]:
        """The ionosphere model, then the ephemerides that the drive needs."""
        yield broadcast.klobuchar(self.scenario)
        yield from (ephemeris for _, ephemeris in broadcast.schedule(self.scenario))

    def epochs(self) -> Iterator[Epoch]:
        return self._powered(gnss.epochs(self.scenario, self._trajectory))

    def base_epochs(self) -> Iterator[BaseEpoch]:
        return base_epochs(self.scenario)

    def fixes(self) -> Iterator[Fix]:
        return self._powered(fixes.fixes(self.scenario, self.reference(self.scenario.receiver.rate_hz)))

    def imu(self) -> Iterator[ImuSample]:
        return self._powered(imu.imu_samples(self.scenario, self._trajectory))

    def wheel(self) -> Iterator[WheelSample]:
        return self._powered(wheel.wheel_samples(self.scenario, self._trajectory))

    def signal_strengths(self) -> Iterator[SignalStrengths]:
        return aids.signal_strengths(self.scenario, self._trajectory)

    def beacon_ranges(self) -> Iterator[BeaconRanges]:
        return aids.beacon_ranges(self.scenario, self._trajectory)

    def pressures(self) -> Iterator[Pressure]:
        return aids.pressures(self.scenario, self._trajectory)

    def headings(self) -> Iterator[Heading]:
        return aids.headings(self.scenario, self._trajectory)

    def _powered(self, samples: Iterator[Sample]) -> Iterator[Sample]:
        if not (off := self.scenario.power_off):
            return samples
        off_s = self.scenario.start_time_s + off.start_s
        return (each for each in samples if not 0 <= each.time_s - off_s < off.length_s)

    def reference(self, rate_hz: float = 10.0) -> Iterator[Truth]:
        """The truth at a steady rate, from start to end."""
        for elapsed_s in time_blocks(self.scenario.duration_s, rate_hz):
            yield from truth.truths(self.scenario, self._trajectory, elapsed_s)

    def truths(self, times_s: Iterable[float]) -> list[Truth]:
        """The truth at these GPS times. Ask for many at once: it is far quicker."""
        elapsed_s = np.fromiter(times_s, float) - self.scenario.start_time_s
        if np.any((elapsed_s < -MARGIN_S) | (elapsed_s > self.scenario.duration_s + MARGIN_S)):
            raise ValueError("the truth was asked for at a time outside the drive")
        return truth.truths(self.scenario, self._trajectory, elapsed_s)

    def truth(self, time_s: float) -> Truth:
        return self.truths([time_s])[0]

    def errors_ned_m(self, rows: Sequence[Solution | Fix]) -> Array:
        """Each row less the truth at its time."""
        truths = self.truths(row.time_s for row in rows)
        return np.array([at.error_ned_m(row) for at, row in zip(truths, rows, strict=True)])


def _arriving(records: Iterable[Timed], late_s: float) -> Iterator[tuple[float, Record]]:
    return ((record.time_s + late_s, record) for record in records)


def _check(scenario: Scenario) -> None:
    receiver, base = scenario.receiver, scenario.base
    Settings(scenario.rig() | {"gnss": {"systems": receiver.systems, "bands": receiver.bands}})
    spans = (scenario.duration_s, receiver.rate_hz, scenario.imu.rate_hz, scenario.wheel.rate_hz)
    if not all(0 < value < math.inf for value in (*spans, base.rate_hz)):
        raise ValueError("the duration and the rates must be above zero")
    if not (abs(scenario.latitude_deg) <= HIGHEST_LATITUDE_DEG and abs(scenario.longitude_deg) <= 360):
        raise ValueError(
            f"the latitude must be within {HIGHEST_LATITUDE_DEG:g} degrees, the longitude within 360"
        )
    if not HEIGHTS_M[0] <= scenario.height_m <= HEIGHTS_M[1]:
        raise ValueError(f"the height must be from {HEIGHTS_M[0]:g} to {HEIGHTS_M[1]:g} m")
    if not {*receiver.isb_m, *base.code_isb_m, *base.phase_isb_cycles} <= SIGNALS.keys():
        raise ValueError(f"the groups of isb_m, code_isb_m and phase_isb_cycles are {', '.join(SIGNALS)}")
    bases = [base, *scenario.more_bases]
    if len({each.name.lower() for each in bases}) < len(bases):
        raise ValueError("each base needs a name of its own")
    if not all(math.hypot(*each.offset_ned_m) <= FARTHEST_M for each in bases):
        raise ValueError(f"the base must be within {FARTHEST_M:g} m")
