"""Where each error state sits. A block that a run does not need takes no room, and its index is 0."""

from wayfix.settings import Settings

POSITION, VELOCITY = 0, 3  # north, east, down
ATTITUDE, ACCEL_BIAS, GYRO_BIAS, YAW_RATE_SCALE = 6, 9, 12, 15  # with an IMU; attitude is about NED's axes
MOVING_STATES, INERTIAL_STATES = 9, 16
RANGE_BIASES = 6  # the code design's columns between position and clock


class Layout:
    def __init__(self, settings: Settings) -> None:
        is_moving = settings.gnss.mode != "single" and not settings.vehicle.static
        self.has_imu = settings.imu.enabled and is_moving
        self.has_wheel = settings.wheel.enabled and is_moving
        is_car = self.has_imu and (settings.vehicle.car_constraints or self.has_wheel)
        self.size = INERTIAL_STATES if self.has_imu else 6
        self.mount = self._take(2, is_car)  # the IMU's pitch and yaw in the vehicle
        self.axle = self._take(1, is_car)  # how much further forward the rear axle is than the rig says
        self.wheel_scale = self._take(1, self.has_wheel)
        self.imu_delay = self._take(1, self.has_imu)  # beyond the rig's, against GNSS
        self.wheel_delay = self._take(1, self.has_imu and self.has_wheel)  # beyond the rig's, against the IMU
        self.fix_error = self._take(3, settings.fixes.enabled)  # slow errors of position, NED
        self.code_error = self._take(3, settings.gnss.enabled)
        self.range_biases = self._take(RANGE_BIASES, settings.gnss.enabled)
        mode = settings.gnss.mode if settings.gnss.enabled else ""
        self.wet_delay = self._take(1, mode == "ppp")  # at the zenith, beyond the nominal one
        self.precise_isb = self._take(4, mode == "ppp")
        self.slots = self._take(settings.gnss.slots, mode in ("ppp", "rtk"))

    def _take(self, count: int, is_needed: bool) -> int:
        if not is_needed:
            return 0
        self.size += count
        return self.size - count
