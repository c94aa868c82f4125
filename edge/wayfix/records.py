"""What goes into the navigator, and what comes out.

Times are GPS seconds since 1980-01-06. Satellites ("G12") and signals ("1C") have their RINEX 3.04 names.
A value that was not measured is None. Where floats are single, times, latitudes and longitudes are the
numbers of `wayfix.exact`.
"""

from wayfix.exact import split_degrees, split_seconds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector

# Bits of `Observation.lock`, as in RINEX's loss-of-lock indicator.
LOCK_LOST = 1
HALF_CYCLE_UNKNOWN = 2


class Record:
    """Plain data. Each attribute has the name of its constructor argument."""

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.__dict__ == other.__dict__

    def __repr__(self) -> str:
        fields = ", ".join(name + "=" + repr(value) for name, value in sorted(self.__dict__.items()))
        return f"{type(self).__name__}({fields})"

    def exact_time(self) -> "tuple[int, float]":
        """`time_s` as whole seconds and a fraction."""
        return split_seconds(self.time_s)  # type: ignore[attr-defined]


class _Placed(Record):
    latitude_deg: float
    longitude_deg: float

    def exact_place(self) -> "tuple[tuple[int, float], tuple[int, float]]":
        """Latitude and longitude, each as whole millionths of a degree and a fraction of one."""
        return split_degrees(self.latitude_deg), split_degrees(self.longitude_deg)


class ImuSample(Record):
    """Specific force and angular rate on the sensor's own axes. The rig's delay is still in the stamp."""

    def __init__(self, time_s: float, accel_mps2: "Vector", gyro_radps: "Vector") -> None:
        self.time_s = time_s
        self.accel_mps2 = accel_mps2
        self.gyro_radps = gyro_radps


class ImuBlock(Record):
    """Evenly spaced samples as a chip's FIFO holds them, which is far cheaper on a board than one by one.

    `counts` is a tuple of integers, six to a sample: the accelerometer's x, y and z, then the gyro's.
    `time_s` is the last sample's stamp, and `span_s` the time from the first to the last.
    """

    def __init__(
        self,
        time_s: float,
        span_s: float,
        counts: "tuple[int, ...]",
        mps2_per_count: float,
        radps_per_count: float,
    ) -> None:
        self.time_s = time_s
        self.span_s = span_s
        self.counts = counts
        self.mps2_per_count = mps2_per_count
        self.radps_per_count = radps_per_count

    def samples(self) -> "list[ImuSample]":
        found, last, mps2, radps = [], len(self.counts) - 6, self.mps2_per_count, self.radps_per_count
        for at in range(0, last + 1, 6):
            ax, ay, az, gx, gy, gz = self.counts[at : at + 6]
            time_s = self.time_s - self.span_s * (last - at) / (last or 1)
            found.append(
                ImuSample(time_s, (ax * mps2, ay * mps2, az * mps2), (gx * radps, gy * radps, gz * radps))
            )
        return found


class WheelSample(Record):
    """Speed at the rear axle: negative in reverse, if the sensor can tell. Stamped as `ImuSample` is."""

    def __init__(self, time_s: float, speed_mps: float) -> None:
        self.time_s = time_s
        self.speed_mps = speed_mps


class Fix(_Placed):
    """A receiver's own position. Height is ellipsoidal; accuracies are standard deviations per axis.

    `status` is the receiver's own word for it: "single", "differential", "float", "fixed" or "ppp".
    """

    def __init__(
        self,
        time_s: float,
        latitude_deg: float,
        longitude_deg: float,
        height_m: "float | None",
        accuracy_h_m: "float | None" = None,
        accuracy_v_m: "float | None" = None,
        velocity_north_mps: "float | None" = None,
        velocity_east_mps: "float | None" = None,
        velocity_down_mps: "float | None" = None,
        accuracy_mps: "float | None" = None,
        status: "str | None" = None,
        satellites: "int | None" = None,
        geoid_height_m: "float | None" = None,
    ) -> None:
        self.time_s = time_s
        self.latitude_deg = latitude_deg
        self.longitude_deg = longitude_deg
        self.height_m = height_m
        self.accuracy_h_m = accuracy_h_m
        self.accuracy_v_m = accuracy_v_m
        self.velocity_north_mps = velocity_north_mps
        self.velocity_east_mps = velocity_east_mps
        self.velocity_down_mps = velocity_down_mps
        self.accuracy_mps = accuracy_mps
        self.status = status
        self.satellites = satellites
        self.geoid_height_m = geoid_height_m

    def __eq__(self, other: object) -> bool:
        """By the measurement: `status`, `satellites` and `geoid_height_m` only describe it."""
        names = (name for name in self.__dict__ if name not in ("status", "satellites", "geoid_height_m"))
        return isinstance(other, Fix) and all(getattr(self, name) == getattr(other, name) for name in names)


class Observation(Record):
    """One signal of one satellite, with RINEX's signs: Doppler is positive while the range shrinks."""

    def __init__(
        self,
        satellite: str,
        signal: str,
        code_m: "float | None",
        phase_cycles: "float | None" = None,
        doppler_hz: "float | None" = None,
        cn0_dbhz: "float | None" = None,
        lock: int = 0,
        channel: "int | None" = None,  # GLONASS frequency number, -7 to 6
    ) -> None:
        self.satellite = satellite
        self.signal = signal
        self.code_m = code_m
        self.phase_cycles = phase_cycles
        self.doppler_hz = doppler_hz
        self.cn0_dbhz = cn0_dbhz
        self.lock = lock
        self.channel = channel


class Epoch(Record):
    """All observations of one instant. The stamp holds the receiver's clock error."""

    def __init__(self, time_s: float, observations: "list[Observation]") -> None:
        self.time_s = time_s
        self.observations = observations


class BaseEpoch(Record):
    """A base station's epoch. The position is that of its antenna's reference point.

    `station` is its name, which tells several bases apart.
    """

    def __init__(
        self,
        time_s: float,
        observations: "list[Observation]",
        position_ecef_m: "Vector",
        receiver: str = "",
        station: str = "",
    ) -> None:
        self.time_s = time_s
        self.observations = observations
        self.position_ecef_m = position_ecef_m
        self.receiver = receiver
        self.station = station


class Interference(Record):
    """The receiver's own warnings. A flag stands until a later record lowers it, or for 10 s."""

    def __init__(self, time_s: float, jamming: bool = False, spoofing: bool = False) -> None:
        self.time_s = time_s
        self.jamming = jamming
        self.spoofing = spoofing


class Workload(Record):
    """From now on, use at most so many satellites, chosen by geometry, and only every nth epoch."""

    def __init__(self, most_satellites: "int | None" = None, every_epoch: int = 1) -> None:
        self.most_satellites = most_satellites
        self.every_epoch = every_epoch


class Restart(Record):
    """Something failed in the middle of a step, such as a board's memory: the filter starts again."""

    def __init__(self, reason: str) -> None:
        self.reason = reason


class Correction(Record):
    """Whatever only precise point positioning needs: see `wayfix.corrections`."""


class KeplerEphemeris(Record):
    """A broadcast orbit and clock of GPS, QZSS, Galileo or BeiDou (IS-GPS-200, table 20-III).

    `message` is "LNAV", "INAV", "FNAV", "D1", "D2" or "CNV1". All times are GPS time, BeiDou's too. `health`
    is as RINEX packs it. The two group delays are TGD and zero for GPS and QZSS, BGD(E1,E5a) and BGD(E1,E5b)
    for Galileo, TGD1 and TGD2 for D1 and D2, and the B1C and B2a pilots' for CNV1. `accuracy_m` is negative
    when none is predicted. Only CNV1 has rates of the axis and the mean motion; its `issue` is the IODE.
    """

    def __init__(
        self,
        satellite: str,
        message: str,
        *,
        orbit_time_s: float,
        clock_time_s: float,
        clock_bias_s: float,
        clock_drift: float,
        clock_drift_rate: float,
        root_semi_major_axis: float,
        eccentricity: float,
        mean_anomaly_rad: float,
        mean_motion_change_radps: float,
        perigee_rad: float,
        node_rad: float,
        node_rate_radps: float,
        inclination_rad: float,
        inclination_rate_radps: float,
        latitude_cos_rad: float,
        latitude_sin_rad: float,
        radius_cos_m: float,
        radius_sin_m: float,
        inclination_cos_rad: float,
        inclination_sin_rad: float,
        group_delay_s: float = 0.0,
        second_group_delay_s: float = 0.0,
        health: int = 0,
        accuracy_m: float = 2.0,
        issue: int = 0,
        clock_issue: int = 0,
        sent_time_s: "float | None" = None,
        semi_major_axis_rate_mps: float = 0.0,
        mean_motion_rate_radps2: float = 0.0,
    ) -> None:
        self.satellite = satellite
        self.message = message
        self.orbit_time_s = orbit_time_s
        self.clock_time_s = clock_time_s
        self.clock_bias_s = clock_bias_s
        self.clock_drift = clock_drift
        self.clock_drift_rate = clock_drift_rate
        self.root_semi_major_axis = root_semi_major_axis
        self.eccentricity = eccentricity
        self.mean_anomaly_rad = mean_anomaly_rad
        self.mean_motion_change_radps = mean_motion_change_radps
        self.perigee_rad = perigee_rad
        self.node_rad = node_rad
        self.node_rate_radps = node_rate_radps
        self.inclination_rad = inclination_rad
        self.inclination_rate_radps = inclination_rate_radps
        self.latitude_cos_rad = latitude_cos_rad
        self.latitude_sin_rad = latitude_sin_rad
        self.radius_cos_m = radius_cos_m
        self.radius_sin_m = radius_sin_m
        self.inclination_cos_rad = inclination_cos_rad
        self.inclination_sin_rad = inclination_sin_rad
        self.group_delay_s = group_delay_s
        self.second_group_delay_s = second_group_delay_s
        self.health = health
        self.accuracy_m = accuracy_m
        self.issue = issue
        self.clock_issue = clock_issue
        self.sent_time_s = sent_time_s
        self.semi_major_axis_rate_mps = semi_major_axis_rate_mps
        self.mean_motion_rate_radps2 = mean_motion_rate_radps2


class GlonassEphemeris(Record):
    """A GLONASS state vector at a GPS time. As in RINEX, the clock bias is -tau and the drift is +gamma."""

    def __init__(
        self,
        satellite: str,
        *,
        orbit_time_s: float,
        clock_bias_s: float,
        clock_drift: float,
        position_ecef_m: "Vector",
        velocity_ecef_mps: "Vector",
        lunisolar_ecef_mps2: "Vector",
        channel: int,
        health: int = 0,
        age_days: int = 0,
        sent_time_s: "float | None" = None,
    ) -> None:
        self.satellite = satellite
        self.orbit_time_s = orbit_time_s
        self.clock_bias_s = clock_bias_s
        self.clock_drift = clock_drift
        self.position_ecef_m = position_ecef_m
        self.velocity_ecef_mps = velocity_ecef_mps
        self.lunisolar_ecef_mps2 = lunisolar_ecef_mps2
        self.channel = channel
        self.health = health
        self.age_days = age_days
        self.sent_time_s = sent_time_s


class Ionosphere(Record):
    """Broadcast coefficients of an ionosphere model.

    `model` is "klobuchar" (GPS), "klobuchar-qzss" or "klobuchar-beidou", each with four alphas and then four
    betas; "nequick" with three; or "bdgim" with nine. `time_s` is when they were sent, if that is known.
    "local-ionex" and "local-nequick" are in the form of `gnss.local_ionosphere`, from `time_s` on.
    """

    def __init__(self, model: str, coefficients: "tuple[float, ...]", time_s: "float | None" = None) -> None:
        self.model = model
        self.coefficients = coefficients
        self.time_s = time_s


class Solution(_Placed):
    """Where the antenna is, or the rig's `output.at`, at true GPS time.

    `status` is "single", "filter", "differential", "float", "fixed", "ppp", "beacon" or "dead-reckoning".
    `zenith_delay_m` is the troposphere's, from `ppp`; a replay adds the precipitable `water_mm`.
    `bound_h_m` is a horizontal radius meant to hold the truth at least 99% of the time, and `bound_v_m` does
    that for the height. `faults` names what is distrusted, with blanks between; see docs/integrity.md.
    `attitude_deg` is the vehicle's roll, pitch and heading, once aligned; before that, `level_deg` has roll
    and pitch from the first stop on. `hdop` is the last raw epoch's.
    With `output.motion`, an aligned row has `turn_rate_dps` and `acceleration_mps2` (without gravity), on the
    vehicle's forward, right and down axes. They are means over the tenth of a second before the row.
    `fixed_ambiguities` is how many integers the last epoch fixed, where the status is of RTK or PPP.
    A `single` solution with GPS in view has `isb_m`: each other group's bias and its standard deviation.
    """

    def __init__(
        self,
        time_s: float,
        latitude_deg: float,
        longitude_deg: float,
        height_m: float,
        status: str,
        bound_h_m: float,
        satellites: int,
        position_sigma_ned_m: "Vector",
        velocity_ned_mps: "Vector | None" = None,
        velocity_sigma_ned_mps: "Vector | None" = None,
        attitude_deg: "Vector | None" = None,
        attitude_sigma_deg: "Vector | None" = None,
        isb_m: "dict[str, tuple[float, float]] | None" = None,
        zenith_delay_m: "float | None" = None,
        water_mm: "float | None" = None,
        bound_v_m: "float | None" = None,
        faults: str = "",
        hdop: "float | None" = None,
        level_deg: "tuple[float, float] | None" = None,
        covariance_north_east_m2: "float | None" = None,
        turn_rate_dps: "Vector | None" = None,
        acceleration_mps2: "Vector | None" = None,
        fixed_ambiguities: "int | None" = None,
    ) -> None:
        self.time_s = time_s
        self.latitude_deg = latitude_deg
        self.longitude_deg = longitude_deg
        self.height_m = height_m
        self.status = status
        self.bound_h_m = bound_h_m
        self.satellites = satellites
        self.position_sigma_ned_m = position_sigma_ned_m
        self.velocity_ned_mps = velocity_ned_mps
        self.velocity_sigma_ned_mps = velocity_sigma_ned_mps
        self.attitude_deg = attitude_deg
        self.attitude_sigma_deg = attitude_sigma_deg
        self.isb_m = isb_m
        self.zenith_delay_m = zenith_delay_m
        self.water_mm = water_mm
        self.bound_v_m = bound_v_m
        self.faults = faults
        self.hdop = hdop
        self.level_deg = level_deg
        self.covariance_north_east_m2 = covariance_north_east_m2
        self.turn_rate_dps = turn_rate_dps
        self.acceleration_mps2 = acceleration_mps2
        self.fixed_ambiguities = fixed_ambiguities
