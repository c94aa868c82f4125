"""A seeded drive with its truth, in memory or as files. See docs/simulate.md."""

from wayfix_sim.simulate.drive import Drive
from wayfix_sim.simulate.scenario import (
    Barometer,
    Base,
    Beacons,
    Imu,
    Leg,
    Ramp,
    Receiver,
    Route,
    Scenario,
    SecondAntenna,
    Shake,
    Sky,
    Span,
    Wheel,
)
from wayfix_sim.simulate.scenes import car_park, tractor
from wayfix_sim.simulate.truth import Truth

__all__ = [
    "Barometer", "Base", "Beacons", "Drive", "Imu", "Leg", "Ramp", "Receiver", "Route", "Scenario",
    "SecondAntenna", "Shake", "Sky", "Span", "Truth", "Wheel", "car_park", "tractor",
]  # fmt: skip
