"""Records that describe the receiver or the station. The navigator needs none of them."""

from wayfix.records import Record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector


class ReceiverIdentity(Record):
    """What the receiver calls itself. `protocol` is u-blox's version, as "27.31". Parts may be empty.

    `station` is set where RTCM gave it, which may be a base's.
    """

    def __init__(
        self,
        model: str,
        firmware: str,
        serial: str = "",
        hardware: str = "",
        protocol: str = "",
        station: "int | None" = None,
    ) -> None:
        self.model = model
        self.firmware = firmware
        self.serial = serial
        self.hardware = hardware
        self.protocol = protocol
        self.station = station

    def name(self) -> str:
        """Type, serial number and firmware: what priors are kept under."""
        return " ".join(part for part in (self.model or self.hardware, self.serial, self.firmware) if part)


class StationChange(Record):
    """The RTCM epochs that follow are this station's. Only a decoder that is asked to gives it."""

    def __init__(self, station: int) -> None:
        self.station = station


class StationPosition(Record):
    """A base's antenna reference point, and its height above the marker where that is given."""

    def __init__(self, station: int, position_ecef_m: "Vector", antenna_height_m: "float | None") -> None:
        self.station = station
        self.position_ecef_m = position_ecef_m
        self.antenna_height_m = antenna_height_m


class StationAntenna(Record):
    """`name` is the IGS name with its radome, spaced as in ANTEX."""

    def __init__(self, station: int, name: str, setup: int, serial: str = "") -> None:
        self.station = station
        self.name = name
        self.setup = setup
        self.serial = serial


class GlonassBiases(Record):
    """A base's code-phase biases by signal. `aligned` says that its observations are corrected already."""

    def __init__(self, station: int, aligned: bool, biases_m: "dict[str, float]") -> None:
        self.station = station
        self.aligned = aligned
        self.biases_m = biases_m


class TimePulse(Record):
    """The GPS time of the next pulse, and the receiver's estimate of that edge's quantisation error."""

    def __init__(self, time_s: float, quantisation_s: "float | None") -> None:
        self.time_s = time_s
        self.quantisation_s = quantisation_s


class Attitude(Record):
    """The vehicle's roll, pitch and heading, from a receiver that has an IMU."""

    def __init__(self, time_s: float, attitude_deg: "Vector") -> None:
        self.time_s = time_s
        self.attitude_deg = attitude_deg


class Acknowledgement(Record):
    """A u-blox receiver's answer to a configuration message."""

    def __init__(self, message_class: int, message_id: int, accepted: bool) -> None:
        self.message_class = message_class
        self.message_id = message_id
        self.accepted = accepted


class LeapSeconds(Record):
    """GPS time minus UTC, as broadcast."""

    def __init__(self, seconds: int) -> None:
        self.seconds = seconds
