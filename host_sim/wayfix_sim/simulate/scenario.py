"""Everything that decides a simulated drive. Error sizes are standard deviations, drawn from the seed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from wayfix.geodesy.timescales import from_calendar
from wayfix.records import Record

Triple = tuple[float, float, float]


class Span(NamedTuple):
    """A stretch of time, counted from the start of the drive."""

    start_s: float
    length_s: float


class Leg(NamedTuple):
    """A smooth change to a new speed (negative in reverse), while turning (positive to the right)."""

    length_s: float
    speed_mps: float
    turn_deg: float = 0.0


class Ramp(NamedTuple):
    """A smooth climb, or with a negative rise a descent, from a distance driven on."""

    from_m: float
    length_m: float
    rise_m: float


@dataclass(frozen=True)
class Route:
    """The car rests, follows `script`, and then drives about town as the seed decides."""

    rest_s: float = 20.0  # zero starts on the move, at cruising speed
    script: Sequence[Leg] = ()
    cruise_mps: float = 12.0
    heading_deg: float | None = None  # at the start; None draws one
    turns: bool = True
    stops: bool = True
    reverse_after_s: float | None = None  # backs round a corner once, at the first junction from then on
    slope: float = 0.03  # of the steepest hill, roughly
    sway: float = 1.0  # roll, squat and side slip under acceleration: 1 is a family car, 0 is on rails
    ramps: Sequence[Ramp] = ()


@dataclass(frozen=True)
class Sky:
    """Open, but for the canyons and tunnels."""

    canyons: Sequence[Span] = ()
    tunnels: Sequence[Span] = ()
    building_height_m: float = 25.0
    street_width_m: float = 24.0
    reflected_share: float = 0.4  # of the blocked signals that have a path off the opposite wall
    ionosphere_error: float = 0.3  # as a share of the broadcast model's delay
    troposphere_error_m: float = 0.08  # at the zenith
    broadcast_error_m: float = 0.5  # orbit and clock along the line of sight; three times that for GLONASS
    turbulence: float = 0.0  # 1 is 8 mm of wet delay and 20 mm of ionosphere between zeniths 20 km apart

    @classmethod
    def of_town(cls, duration_s: float) -> Self:
        """A quarter of the drive in a street canyon, and later a tunnel for a sixth of it."""
        canyon = Span(3 * duration_s // 10, duration_s // 4)
        return cls(canyons=[canyon], tunnels=[Span(7 * duration_s // 10, duration_s // 6)])


@dataclass(frozen=True)
class Shake:
    """The antenna swings on its mast, as on a shaking table. The car, with its IMU, does not."""

    amplitude_ned_m: Triple = (0.0, 0.03, 0.0)
    frequency_hz: float = 0.7
    start_s: float = 0.0  # it swells over its first period, so that nothing jerks


@dataclass(frozen=True)
class Receiver:
    """Noise and multipath are those of a 45 dB-Hz signal; weaker signals have more."""

    rate_hz: float = 1.0
    systems: str = "GRECJ"
    bands: int = 1
    mask_deg: float = 5.0
    antenna_offset_m: Triple = (0.4, -0.2, -1.1)  # from the IMU: forward, right, down
    isb_m: Mapping[str, float] = field(
        default_factory=lambda: {"GLONASS": 6.5, "Galileo": -2.2, "BDS-2": 11.0, "BDS-3": 8.4}
    )
    band_bias_m: float = 2.0  # of each further band's code, per group
    channel_bias_m: float = 0.15  # of GLONASS code, per step of frequency number
    clock_offset_s: float = 4e-4  # at the start; it jumps by 1 ms when it passes 0.5 ms
    clock_drift: float = 1e-6
    clock_wander: float = 2e-9
    code_noise_m: float = 0.25
    phase_noise_m: float = 0.002
    doppler_noise_mps: float = 0.025
    multipath_m: float = 0.5
    fix_error_m: float = 1.2  # of the receiver's own fixes, per horizontal axis
    fix_error_mps: float = 0.05
    shake: Shake | None = None


@dataclass(frozen=True)
class Base:
    """A station of another make. Biases are between the receivers, rover less base, and on every band."""

    offset_ned_m: Triple = (900.0, -1200.0, -15.0)  # of its antenna, from where the drive starts
    rate_hz: float = 1.0
    systems: str | None = None  # some of the rover's; None is all of them
    bands: int | None = None  # None is the rover's
    gaps: Sequence[Span] = ()  # its epochs do not arrive, though it keeps lock
    clock_offset_s: float = -2e-4
    clock_drift: float = -3e-7
    noise_share: float = 0.6  # of the rover's
    multipath_share: float = 0.4
    code_isb_m: Mapping[str, float] = field(
        default_factory=lambda: {"GLONASS": 1.8, "Galileo": -0.7, "BDS-2": 2.4, "BDS-3": 1.5}
    )
    phase_isb_cycles: Mapping[str, float] = field(
        default_factory=lambda: {"GLONASS": 0.4, "Galileo": 0.23, "BDS-2": -0.31, "BDS-3": -0.31}
    )
    channel_code_m: float = 0.1  # of GLONASS, per step of frequency number
    channel_phase_m: float = 0.02
    name: str = "BASE"  # each name has errors of its own

    def of_the_same_make(self) -> Self:
        return replace(self, code_isb_m={}, phase_isb_cycles={}, channel_code_m=0.0, channel_phase_m=0.0)


@dataclass(frozen=True)
class Imu:
    """A consumer MEMS part."""

    rate_hz: float = 50.0
    axes: str = "forward,right,down"
    mount_deg: Triple = (0.5, -1.5, 2.0)  # roll, pitch and yaw of the IMU in the vehicle; not in the rig
    delay_s: float = 0.0
    accel_bias_mps2: float = 0.08
    gyro_bias_dps: float = 0.2
    accel_drift_mps2: float = 0.003
    gyro_drift_dps: float = 0.004
    accel_noise_mps2_rthz: float = 0.0015
    gyro_noise_dps_rthz: float = 0.006
    scale_error: float = 0.002
    vibration: float = 1.0  # 1 is an ordinary road


@dataclass(frozen=True)
class Wheel:
    rate_hz: float = 10.0
    metres_per_pulse: float = 0.04
    window_s: float = 0.5  # pulses are counted over this long; zero gives the speed of the instant, unrounded
    delay_s: float = 0.0
    offset_m: Triple = (-1.2, 0.1, 0.4)  # of the rear axle from the IMU: forward, right, down
    signed: bool = False
    scale_error: float = 0.015  # it reads high by exactly this share; not in the rig
    slips: Sequence[Span] = ()
    slip_factor: float = 1.5  # what a slipping wheel reads, over the true speed


@dataclass(frozen=True)
class Beacons:
    """Radios by name, north, east and down from where the drive starts. A rate of zero gives no readings."""

    places_ned_m: Mapping[str, Triple]
    floor_height_m: float = 0.0  # zero is a site in the open; else its walls stand where the tunnels are
    rssi_rate_hz: float = 3.0
    range_rate_hz: float = 0.0
    rssi_at_1m_dbm: float = -61.0  # the rig says -59 and 2
    path_loss_exponent: float = 2.15
    gain_db: float = 2.5  # of each beacon
    shadow_db: float = 3.0
    slab_db: float = 18.0
    range_noise_m: float = 0.08
    lost_share: float = 0.25
    people: int = 8
    moved_ned_m: Mapping[str, Triple] = field(default_factory=dict)  # since their places were listed


@dataclass(frozen=True)
class Barometer:
    rate_hz: float = 5.0
    noise_pa: float = 2.5
    weather_pa_per_h: float = 60.0
    temperature_k: float = 10.0  # how far the day is from the standard one
    fans: Sequence[Span] = ()  # while the cabin's fan raises the pressure
    fan_pa: float = 40.0


@dataclass(frozen=True)
class SecondAntenna:
    rate_hz: float = 5.0
    mount_deg: float = 90.0  # the line to it, clockwise from forward
    mount_error_deg: float = 0.1  # the rig has only its size, as the accuracy
    noise_deg: float = 0.15
    multipath_deg: float = 0.07


@dataclass(frozen=True)
class Scenario:
    seed: int = 0
    duration_s: float = 300.0
    start_time_s: float = from_calendar(2025, 3, 12, 2, 20)
    latitude_deg: float = 35.68  # East Asia sees every group, with QZSS and BeiDou's GEO satellites
    longitude_deg: float = 139.77
    height_m: float = 45.0
    route: Route = Route()
    sky: Sky = Sky()
    receiver: Receiver = field(default_factory=Receiver)
    imu: Imu = Imu()
    wheel: Wheel = Wheel()
    navigation: Sequence[Record] | None = None  # a file's records; None is the nominal constellation
    base: Base = field(default_factory=Base)
    beacons: Beacons | None = None
    barometer: Barometer | None = None
    second_antenna: SecondAntenna | None = None
    power_off: Span | None = None  # nothing is logged, and afterwards the IMU has other biases
    more_bases: Sequence[Base] = ()

    def rig(self) -> dict[str, Any]:
        """What the owner of this car would know of it."""
        aids: dict[str, Any] = {"vehicle": {"warm_start": True}} if self.power_off else {}
        if self.beacons:
            aids["beacons"] = {"rssi_at_1m_dbm": -59.0, "path_loss_exponent": 2.0}
        if self.barometer:
            aids["barometer"] = {}
        if antenna := self.second_antenna:
            aids["heading"] = {
                "mount_deg": antenna.mount_deg,
                "mount_accuracy_deg": abs(antenna.mount_error_deg) or 0.01,
            }
        return {
            "imu": {"axes": self.imu.axes, "delay_s": self.imu.delay_s},
            "antenna": {"offset_m": list(self.receiver.antenna_offset_m)},
            "wheel": {
                "metres_per_pulse": self.wheel.metres_per_pulse,
                "delay_s": self.wheel.delay_s,
                "window_s": self.wheel.window_s,
                "offset_m": list(self.wheel.offset_m),
                "signed": self.wheel.signed,
            },
        } | aids

    def flawless(self) -> Self:
        """The same drive without random errors or sway. ISBs, clock, mount and wheel scale stay."""
        return replace(
            self,
            route=replace(self.route, sway=0.0),
            sky=replace(self.sky, ionosphere_error=0.0, troposphere_error_m=0.0, broadcast_error_m=0.0),
            receiver=replace(
                self.receiver,
                band_bias_m=0.0,
                channel_bias_m=0.0,
                clock_wander=0.0,
                code_noise_m=0.0,
                phase_noise_m=0.0,
                doppler_noise_mps=0.0,
                multipath_m=0.0,
                fix_error_m=0.0,
                fix_error_mps=0.0,
            ),
            imu=replace(
                self.imu,
                accel_bias_mps2=0.0,
                gyro_bias_dps=0.0,
                accel_drift_mps2=0.0,
                gyro_drift_dps=0.0,
                accel_noise_mps2_rthz=0.0,
                gyro_noise_dps_rthz=0.0,
                scale_error=0.0,
                vibration=0.0,
            ),
        )
