"""The records of the beacon, heading, barometer and known-pose aids. See docs/aids.md.

They stand apart from `wayfix.records` so that a board without these sensors does not load them.
"""

from wayfix.records import Record


class SignalStrengths(Record):
    """What was heard at one instant: each beacon's name, and its RSSI."""

    def __init__(self, time_s: float, rssi_dbm: "list[tuple[str, float]]") -> None:
        self.time_s = time_s
        self.rssi_dbm = rssi_dbm


class BeaconRanges(Record):
    """What was measured at one instant, as by UWB: each beacon's name, and its distance."""

    def __init__(self, time_s: float, ranges_m: "list[tuple[str, float]]") -> None:
        self.time_s = time_s
        self.ranges_m = ranges_m


class Heading(Record):
    """The line from a receiver's first antenna to its second: clockwise from true north, and upward."""

    def __init__(
        self,
        time_s: float,
        heading_deg: float,
        accuracy_deg: "float | None" = None,
        pitch_deg: "float | None" = None,
        baseline_m: "float | None" = None,
    ) -> None:
        self.time_s = time_s
        self.heading_deg = heading_deg
        self.accuracy_deg = accuracy_deg
        self.pitch_deg = pitch_deg
        self.baseline_m = baseline_m


class Pressure(Record):
    """The air's pressure where the barometer is, not reduced to sea level."""

    def __init__(self, time_s: float, pressure_pa: float) -> None:
        self.time_s = time_s
        self.pressure_pa = pressure_pa


class KnownPose(Record):
    """Where the user says that the antenna is, and perhaps the vehicle's heading.

    Height is ellipsoidal; accuracies are standard deviations per axis.
    """

    def __init__(
        self,
        time_s: float,
        latitude_deg: float,
        longitude_deg: float,
        height_m: "float | None" = None,
        heading_deg: "float | None" = None,
        accuracy_h_m: "float | None" = None,
        accuracy_v_m: "float | None" = None,
        accuracy_deg: "float | None" = None,
    ) -> None:
        self.time_s = time_s
        self.latitude_deg = latitude_deg
        self.longitude_deg = longitude_deg
        self.height_m = height_m
        self.heading_deg = heading_deg
        self.accuracy_h_m = accuracy_h_m
        self.accuracy_v_m = accuracy_v_m
        self.accuracy_deg = accuracy_deg
