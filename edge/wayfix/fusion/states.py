"""The table of error states, and where each one sits in a run."""

import math

from wayfix.settings import Settings

POSITION, VELOCITY = 0, 3  # north, east, down
ATTITUDE, ACCEL_BIAS, GYRO_BIAS, YAW_RATE_SCALE = 6, 9, 12, 15  # with an IMU; attitude is about NED's axes
HEADING = ATTITUDE + 2
MOVING_STATES, INERTIAL_STATES = 9, 16
RANGE_BIASES = 6  # the pseudorange design's terms between position and clock
SLOW_ERROR_NED_M = (1.2, 1.2, 2.5)  # the sigmas of `code_error`, chosen on Boulder's day and the Tokyo drive
AXES = ("forward", "right", "down")
_DEGREE = math.pi / 180
_MOUNT_WALK_DEG = 1e-4 / _DEGREE  # the IMU's angles in the vehicle move with load and suspension


class Block:
    """States of one kind. Users see `offset + state / unit`, and the other numbers are in their unit too.

    A block with a first `sigma` describes a sensor, and control starts it; any other is started by its aid.
    `walk` is the process noise per root second. `prior` is its section and key in the priors, and `shift` how
    far it moves between drives. `label` names it in the summary. In those two, {} stands for the axis.
    """

    def __init__(
        self,
        name: str,
        size: int = 1,
        sigma: float = 0.0,
        walk: float = 0.0,
        prior: str = "",
        shift: float = 0.0,
        label: str = "",
        unit: float = 1.0,
        offset: float = 0.0,
    ) -> None:
        self.name, self.size, self.sigma, self.walk = name, size, sigma, walk
        self.prior, self.shift, self.label, self.unit, self.offset = prior, shift, label, unit, offset
        self.first = -1

    def named(self, pattern: str) -> "list[tuple[int, str]]":
        """Each state's index, and the pattern filled in for it."""
        return [(self.first + part, pattern.format(AXES[part % 3])) for part in range(self.size)]


def _table(settings: Settings) -> "list[Block]":
    """Sigmas are what a tape measure and a spirit level leave. Walks were chosen on the Tokyo drive."""
    imu, wheel = settings.imu, settings.wheel
    wheel_lag_s = wheel.delay_s + wheel.window_s / 2 - imu.delay_s
    # fmt: off
    return [
        Block("position", 3),
        Block("velocity", 3),
        Block("attitude", 3),
        Block("accel_bias", 3, imu.accel_bias_mps2, imu.accel_bias_walk_mps2, "imu.accel_bias_{}_mps2", 0.05,
              "accelerometer bias {} (m/s2)"),
        Block("gyro_bias", 3, imu.gyro_bias_dps, imu.gyro_bias_walk_dps, "imu.gyro_bias_{}_dps", 0.3,
              "gyro bias {} (deg/s)", _DEGREE),
        Block("yaw_rate_scale", 1, 0.01, 0.0, "imu.yaw_rate_scale", 0.002, offset=1.0),
        Block("mount_pitch", 1, 4.0, _MOUNT_WALK_DEG, "imu.mount_pitch_deg", 0.4, "mount pitch (deg)",
              _DEGREE),
        Block("mount_yaw", 1, 4.0, _MOUNT_WALK_DEG, "imu.mount_yaw_deg", 0.2, "mount yaw (deg)", _DEGREE),
        Block("axle", 1, 1.0, 0.0, "imu.axle_forward_m", 0.05, "rear axle ahead of IMU (m)",
              offset=wheel.offset_m[0]),
        Block("wheel_scale", 1, 0.03, 5e-5, "wheel.scale", 0.003, "wheel scale", offset=1.0),  # tyres warm up
        Block("imu_delay", 1, 0.1, 0.0, "imu.delay_s", 0.02, "IMU delay (s)", offset=imu.delay_s),
        Block("wheel_delay", 1, 0.1, 0.0, "wheel.lag_behind_imu_s", 0.02, offset=wheel_lag_s),
        # The vertical gyro's bias per second. The drift monitor opens it further for a warming gyro.
        Block("gyro_drift", 1, 1e-4, 1e-6, label="gyro drift down (deg/s2)", unit=_DEGREE),
        Block("fix_error", 3),  # slow errors of position, NED
        Block("code_error", 3),
        Block("range_biases", RANGE_BIASES),
        Block("wet_delay"),  # at the zenith, beyond the nominal one
        Block("precise_isb", 4),
        Block("slots", settings.gnss.slots * (settings.gnss.bases if settings.gnss.mode == "rtk" else 1)),
    ]
    # fmt: on


_INERTIAL = ("attitude", "accel_bias", "gyro_bias", "yaw_rate_scale", "imu_delay", "gyro_drift")
VEHICLE = ("mount_pitch", "mount_yaw", "axle")


class Layout:
    """Each block's first index, under its name. An absent block has no attribute, so using it raises."""

    mount_pitch: int
    mount_yaw: int
    axle: int
    wheel_scale: int
    imu_delay: int
    wheel_delay: int
    gyro_drift: int
    fix_error: int
    code_error: int
    range_biases: int
    wet_delay: int
    precise_isb: int
    slots: int

    def __init__(self, settings: Settings, needs: "list[str | Block]") -> None:
        """`needs` holds names from the table, and blocks that aids bring themselves."""
        self.has_imu = settings.imu.enabled and settings.is_moving
        wanted = ["position", "velocity"] + [each for each in needs if isinstance(each, str)]
        if self.has_imu:
            wanted += _INERTIAL
        else:
            wanted = [name for name in wanted if name not in VEHICLE and name != "wheel_delay"]
        self.blocks = [block for block in _table(settings) if block.name in wanted]
        self.blocks += [each for each in needs if isinstance(each, Block)]
        self.size = 0
        for block in self.blocks:
            block.first = self.size
            setattr(self, block.name, self.size)
            self.size += block.size
        self.has_mount, self.has_wheel = self.has("axle"), self.has("wheel_scale")
        # The antenna's and the axle's motion depend on the first so many states alone.
        self.motion_states = self.gyro_drift if self.has_imu else ATTITUDE
        # Of one update: a row for each slot's phase, or for each unknown of the pseudoranges.
        self.most_rows = max(
            self.block("slots").size if self.has("slots") else 0,
            (3 + RANGE_BIASES) * self.has("range_biases"),
        )

    def has(self, name: str) -> bool:
        return hasattr(self, name)

    def block(self, name: str) -> Block:
        return {block.name: block for block in self.blocks}[name]
