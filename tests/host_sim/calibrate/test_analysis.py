"""On simulated drives, whose truth is known."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from tests.host_sim.calibrate.support import shifted, simulated, values
from wayfix.settings import Settings
from wayfix_sim.calibrate.analysis import analyse
from wayfix_sim.calibrate.mounting import ALL_AXES, square
from wayfix_sim.calibrate.signals import Series
from wayfix_sim.calibrate.stretch import first_motion, gather
from wayfix_sim.simulate import Imu, Leg, Receiver, Route, Wheel


@pytest.fixture(scope="module")
def town():
    return simulated(receiver=Receiver(rate_hz=5))


def remounted(stretch, matrix):
    return replace(stretch, imu=Series(stretch.imu.times_s, stretch.imu.values @ matrix))


def test_there_are_24_mountings():
    assert len({square(axes).tobytes() for axes in ALL_AXES}) == 24


@pytest.mark.parametrize("axes", ALL_AXES)
def test_each_mounting_is_found_with_its_angles(town, axes):
    found = values(remounted(town, np.kron(np.eye(2), square(axes))))
    assert found["imu.axes"] == axes
    assert found["imu.mount_deg"][1:] == pytest.approx([-1.5, 2.0], abs=0.3)


def test_a_slanted_mounting_is_written_as_the_filter_reads_it():
    imu = Imu(axes="left,forward,down", mount_deg=(10, -25, 30))
    found = values(simulated(imu=imu))
    written = Settings({"imu": {"axes": found["imu.axes"], "mount_deg": found["imu.mount_deg"]}})
    true = Settings({"imu": {"axes": imu.axes, "mount_deg": imu.mount_deg}})
    assert np.array(written.imu.body_from_sensor) == pytest.approx(
        np.array(true.imu.body_from_sensor), abs=0.03
    )


@pytest.mark.parametrize(("imu_s", "wheel_s"), [(-30, 30), (-0.7, 0.33), (18, -18), (29.9, -4.1)])
def test_delays_of_either_sign(town, imu_s, wheel_s):
    found = values(replace(town, imu=shifted(town.imu, imu_s), wheel=shifted(town.wheel, wheel_s)))
    assert found["imu.delay_s"] == pytest.approx(imu_s, abs=0.02)
    assert found["wheel.delay_s"] == pytest.approx(wheel_s, abs=0.04)


def test_utc_is_named(town):
    findings = analyse(replace(town, imu=shifted(town.imu, -18)), {}).parameters
    named = [finding.key for finding in findings if "UTC taken for GPS time" in finding.remark]
    assert named == ["imu.delay_s"]


@pytest.mark.parametrize("window_s", [1.0, 1.6])
def test_the_wheel_scale_and_window(window_s):
    found = values(simulated(wheel=Wheel(window_s=window_s, delay_s=0.2, scale_error=0.04)))
    assert found["wheel.scale"] == pytest.approx(1 / 1.04, rel=0.002)
    assert found["wheel.window_s"] == pytest.approx(window_s, abs=0.1)
    assert found["wheel.delay_s"] == pytest.approx(0.2, abs=0.05)


def test_without_an_imu_the_window_counts_as_delay(town):
    found = values(replace(town, imu=None))
    assert found["wheel.window_s"] is None
    assert found["wheel.delay_s"] == pytest.approx(0.25, abs=0.04)


def test_an_antenna_far_ahead_does_not_pass_for_a_delay():
    receiver = Receiver(rate_hz=10, antenna_offset_m=(2.0, 0.6, -1.0), fix_error_m=0.01)
    found = values(simulated(receiver=receiver))
    assert found["imu.delay_s"] == pytest.approx(0, abs=0.01)
    assert found["antenna.offset_m"][:2] == pytest.approx([2.0, 0.6], abs=0.1)
    assert found["wheel.offset_m"][0] == pytest.approx(-1.2, abs=0.2)


def test_a_measured_offset_stays_where_the_drive_agrees(town):
    found = values(town, {"antenna": {"offset_m": [0.4, 1.5, -1.1]}})
    assert found["antenna.offset_m"] == [0.4, pytest.approx(-0.2, abs=0.15), -1.1]


def test_positions_alone_at_one_hertz():
    stretch = simulated(imu=Imu(axes="up,right,forward", delay_s=2.0))
    for fix in stretch.fixes:
        fix.velocity_north_mps = fix.velocity_east_mps = fix.velocity_down_mps = fix.height_m = None
    found = values(stretch)
    assert found["imu.axes"] == "up,right,forward"
    assert found["imu.delay_s"] == pytest.approx(2.0, abs=0.12)


def test_a_steady_straight_drive_shows_only_the_scale():
    found = values(simulated(60, route=Route(rest_s=0, script=[Leg(90, 12.0)], slope=0)))
    assert found.pop("wheel.scale") == pytest.approx(1 / 1.015, rel=0.005)
    assert set(found.values()) == {None}


@pytest.mark.parametrize(
    ("gains", "words"),
    [
        ([-1, 1, 1, -1, 1, 1], "mirror image"),
        ([-1, -1, -1, 1, 1, 1], "mirror image"),
        ([1, 1, 1, -1, -1, -1], "against the course"),
        ([1, 1, 1, 0.01745, 0.01745, 0.01745], "check its unit"),
    ],
)
def test_what_no_rig_can_mend_is_named(town, gains, words):
    analysis = analyse(remounted(town, np.diag(gains)), {})
    assert analysis.value("imu.axes") is None
    assert words in analysis.faults[0]


def test_noise_is_raised_but_never_lowered(town):
    assert values(town)["imu.gyro_noise_deg"] == Settings().imu.gyro_noise_deg
    assert 0.1 < values(simulated(imu=Imu(gyro_noise_dps_rthz=0.1)))["imu.gyro_noise_deg"] < 0.3


@pytest.mark.parametrize(("scatter_m", "accuracy_m"), [(0, None), (2, pytest.approx(5, rel=0.25))])
def test_metre_grade_fixes_are_not_called_better_than_they_are(town, scatter_m, accuracy_m):
    fixes, random = copy.deepcopy(town.fixes), np.random.default_rng(0)
    for fix in fixes:
        north, east, up = random.normal(0, scatter_m, 3)
        fix.latitude_deg, fix.longitude_deg = (
            fix.latitude_deg + north / 111e3,
            fix.longitude_deg + east / 90e3,
        )
        fix.height_m, fix.accuracy_h_m = fix.height_m + 2 * up, None
    assert values(replace(town, fixes=fixes))["fixes.accuracy_m"] == accuracy_m


def test_a_stretch_is_bounded():
    fixes = iter(simulated(500, route=Route(rest_s=300), receiver=Receiver(fix_error_m=0.1)).fixes)
    assert len(first_motion(fixes, 60).fixes) < 150
    assert next(fixes, None) is not None
    assert len(gather((tick / 800, 1.0) for tick in range(80000)).times_s) <= 10000
