import math

import pytest

from wayfix_sim.formats.tables.columns import identify


@pytest.mark.parametrize(
    ("name", "quantity", "factor"),
    [
        ("Speed (km/hr)", "speed", 1 / 3.6),
        ("speed_km_per_hour", "speed", 1 / 3.6),
        ("Rear Left Wheel Speed [mph]", "rear_left", 0.44704),
        ("WHEEL_SPEED_RR", "rear_right", None),
        ("Latitude (°N)", "latitude", 1),
        ("Longitude WGS84 (decimal degrees)", "longitude", 1),
        ("Altitude HAE (ft)", "height", 0.3048),
        ("Unix time (microseconds)", "utc_time", 1e-6),
        ("field.linear_acceleration.y", "accel_y", None),
        ("imu_gyro_z_deg_per_s", "gyro_z", math.pi / 180),
        ("X Acceleration (m/s^2)", "accel_x", 1),
    ],
)
def test_names_in_use(name, quantity, factor):
    assert identify(name, 0)[:2] == (quantity, pytest.approx(factor))


@pytest.mark.parametrize("name", ["Latitude (°S)", "Longitude (°W)", "gps_speed", "engine_speed", "imu_time"])
def test_a_name_that_means_something_else_is_not_guessed(name):
    assert identify(name, 0) is None
