import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from wayfix.geodesy.earth import offset_ned
from wayfix.geodesy.rotations import IDENTITY, from_euler
from wayfix.inertial.increments import STEP_S, Integrator
from wayfix.inertial.strapdown import Motion
from wayfix_sim.simulate import Drive, Imu, Receiver, Scenario


def steps_of(samples):
    integrator = Integrator(IDENTITY)
    return [step for time_s, accel, gyro in samples for step in integrator.add(time_s, (*accel, *gyro)) or ()]


def place_of(truth):
    return math.radians(truth.latitude_deg), math.radians(truth.longitude_deg), truth.height_m


def test_a_flawless_imu_alone_follows_a_town_drive():
    """The simulator differentiates in ECEF with its own gravitation, so it shares no formula with this."""
    imu, receiver = Imu(rate_hz=100, mount_deg=(0, 0, 0)), Receiver(antenna_offset_m=(0, 0, 0))
    drive = Drive(Scenario(seed=1, duration_s=120, imu=imu, receiver=receiver).flawless())
    steps = steps_of((each.time_s, each.accel_mps2, each.gyro_radps) for each in drive.imu())
    first, last = drive.truths([steps[0].time_s - STEP_S, steps[-1].time_s])
    motion = Motion()
    motion.place, motion.velocity_ned_mps = place_of(first), first.velocity_ned_mps
    motion.ned_from_body = from_euler(*np.radians(first.attitude_deg).tolist())
    for step in steps:
        motion.advance(step.angle_rad, step.velocity_mps)
    assert np.linalg.norm(offset_ned(place_of(first), place_of(last))) > 300
    assert offset_ned(place_of(last), motion.place) == pytest.approx((0, 0, 0), abs=0.5)


def test_coning_is_summed_as_a_rotation():
    def rate(time_s):
        return (math.cos(15 * time_s), math.sin(15 * time_s), 0.0)

    [step] = steps_of((100 + tick / 1000, (0, 0, 0), rate(tick / 1000)) for tick in range(50, 201))
    turned = Rotation.identity()
    for tick in range(1000):
        turned *= Rotation.from_rotvec(np.array(rate(0.1 + (tick + 0.5) / 1e4)) / 1e4)
    assert abs(step.angle_rad[2]) > 1e-3  # no rate has a z part
    assert step.angle_rad == pytest.approx(turned.as_rotvec(), abs=5e-5)


@pytest.mark.parametrize("rate_hz", [7.0, 50.0, 104.3])
def test_steps_end_on_whole_tenths_at_any_rate(rate_hz):
    steps = steps_of(
        (1.3e9 + 0.033 + tick / rate_hz, (0, 0, -9.8), (0, 0, 0.2)) for tick in range(int(3 * rate_hz))
    )
    assert [step.time_s - 1.3e9 for step in steps] == pytest.approx(
        [0.2 + tenth / 10 for tenth in range(len(steps))], abs=1e-6
    )
    assert len(steps) >= 27
    assert [step.angle_rad[2] for step in steps] == pytest.approx([0.02] * len(steps), abs=3e-5)
