"""On real drives."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest

from tests.host_sim.calibrate.support import respelt_imu, shifted, values
from wayfix_sim.calibrate import calibrate
from wayfix_sim.calibrate.analysis import analyse
from wayfix_sim.calibrate.ground import ground_from
from wayfix_sim.calibrate.loading import load
from wayfix_sim.formats.rig import read_rig
from wayfix_sim.inputs.plan import make_plan
from wayfix_sim.replay import Replay, ReplayOptions, replay
from wayfix_sim.score import score

OUTAGES = ["364800:60:150"]
IMU_DELAY_S = 0.01  # not the supplied rig's 0.18: see test_the_supplied_delay_is_the_lead_of_the_course


@pytest.fixture(scope="module")
def tokyo(data):
    folder = data / "tokyo-drive"
    return [folder / "imu.csv", folder / "wheel.csv"], ReplayOptions(fixes=folder / "receiver_rtk.csv")


@pytest.fixture(scope="module")
def tokyo_rig(tokyo):
    return calibrate(tokyo[0], None, tokyo[1]).rig


@pytest.fixture(scope="module")
def tokyo_stretch(tokyo):
    return load(make_plan(*tokyo), tokyo[1], 1800)


def test_tokyo_from_fixes(tokyo_rig):
    imu, wheel = tokyo_rig["imu"], tokyo_rig["wheel"]
    assert imu["axes"] == "right,forward,up"
    assert imu["delay_s"] == pytest.approx(IMU_DELAY_S, abs=0.01)
    assert wheel["delay_s"] == pytest.approx(0.135, abs=0.015)
    assert wheel["metres_per_pulse"] == pytest.approx(0.1967, rel=0.001)
    assert wheel["window_s"] == 1.0
    assert tokyo_rig["antenna"]["offset_m"] == pytest.approx([0, 0, -0.6], abs=0.2)
    assert tokyo_rig["fixes"]["accuracy_m"] == 0.05


def test_tokyo_outages_are_no_worse_than_with_the_supplied_rig(data, tokyo, tokyo_rig, tmp_path):
    def outage_m(rig):
        replay(tokyo[0], tmp_path / "track.csv", replace(tokyo[1], rig=rig, outages=OUTAGES, details=False))
        return score(
            tmp_path / "track.csv", data / "tokyo-drive/reference.csv", outages=OUTAGES
        ).outage_mean_h_max_m

    assert outage_m(tokyo_rig) < 1.2 * outage_m(data / "tokyo-drive/rig.toml")


@pytest.mark.parametrize("shift_s", [-0.7, 18])
def test_tokyo_with_other_axes_stamps_and_units(tokyo, tokyo_rig, tmp_path, shift_s):
    (imu, wheel), options = tokyo
    rig = calibrate([respelt_imu(imu, tmp_path / "imu.csv", shift_s), wheel], None, options).rig
    assert rig["imu"]["axes"] == "up,right,forward"
    assert rig["imu"]["delay_s"] == pytest.approx(tokyo_rig["imu"]["delay_s"] + shift_s, abs=0.0015)
    assert rig["imu"]["mount_deg"] == pytest.approx(tokyo_rig["imu"]["mount_deg"], abs=0.11)
    assert rig["antenna"]["offset_m"] == pytest.approx(tokyo_rig["antenna"]["offset_m"], abs=0.03)
    for key in ("delay_s", "window_s", "metres_per_pulse"):
        assert rig["wheel"][key] == pytest.approx(
            tokyo_rig["wheel"][key], rel=0.02 if key == "delay_s" else 1e-4
        )


def test_the_supplied_delay_is_the_lead_of_the_course(tokyo_stretch):
    """By plain correlation. A true delay would be the same for every signal, and at every speed."""
    ground = ground_from(tokyo_stretch.fixes)
    seen_mps2, speed_mps = ground.acceleration_mps2(), (ground.speed_mps[1:] + ground.speed_mps[:-1]) / 2
    climb = -ground.velocity_ned_mps[:, 2] / np.maximum(ground.speed_mps, 1)
    lags_s = np.arange(-0.2, 0.5, 0.005)
    sensed = tokyo_stretch.imu.means(ground.edges_s[:-1] + 0.5 + lags_s[:, None])

    def lag_s(column, seen, chosen):
        chosen = chosen & (np.abs(seen_mps2) < 3) & np.isfinite(seen + sensed[..., column].sum(axis=0))
        return lags_s[
            np.argmax([abs(np.corrcoef(row[chosen], seen[chosen])[0, 1]) for row in sensed[..., column]])
        ]

    is_straight = (speed_mps > 2) & (np.abs(sensed[0, :, 5]) < 0.03) & (np.abs(climb[1:]) < 0.1)
    assert lag_s(1, seen_mps2.real + 4.9 * (climb[1:] + climb[:-1]), is_straight) == pytest.approx(
        0.02, abs=0.02
    )
    course_radps = seen_mps2.imag / np.maximum(speed_mps, 1)
    assert lag_s(5, course_radps, speed_mps > 2) == pytest.approx(0.18, abs=0.04)
    assert lag_s(5, course_radps, (speed_mps > 2) & (speed_mps < 6)) > 0.22
    assert lag_s(5, course_radps, speed_mps > 9) < 0.1


@pytest.mark.parametrize("shift_s", [45, 100, -200, 300, -500])
def test_a_clock_too_far_off_gives_no_answer(tokyo_stretch, shift_s):
    for first in (2650, 5000):
        minute = replace(
            tokyo_stretch,
            fixes=tokyo_stretch.fixes[first : first + 300],
            imu=shifted(tokyo_stretch.imu, shift_s),
            wheel=shifted(tokyo_stretch.wheel, shift_s),
        )
        found = values(minute)
        assert [found[key] for key in ("imu.axes", "imu.delay_s", "wheel.delay_s")] == [None] * 3


def test_short_stretches_never_contradict_the_whole_drive(tokyo_stretch, tokyo_rig):
    for first in range(0, 8600, 200):
        short = replace(tokyo_stretch, fixes=tokyo_stretch.fixes[first : first + 200])
        analysis = analyse(short, tokyo_rig, keeps_rig=True)
        assert [each for each in analysis.parameters if each.misfit > 1] == analysis.faults == []


def test_tokyo_from_observations(data, tokyo):
    rig = calibrate([*tokyo[0], data / "tokyo-drive/rover.obs", data / "tokyo-drive/brdc.nav"]).rig
    assert rig["imu"]["axes"] == "right,forward,up"
    assert rig["imu"]["delay_s"] == pytest.approx(IMU_DELAY_S, abs=0.025)
    assert rig["wheel"]["metres_per_pulse"] == pytest.approx(0.1967, rel=0.003)


def test_the_supplied_tokyo_rig_gets_a_note_and_no_warning(data, tokyo):
    plan = Replay(tokyo[0], replace(tokyo[1], rig=data / "tokyo-drive/rig.toml")).plan
    assert plan.warnings == plan.calibrated == []
    assert "imu.delay_s = 0.18" in plan.notes[0]


def test_a_minute_of_highway(data, tmp_path):
    folder, output = data / "california-highway", tmp_path / "rig.toml"
    options = ReplayOptions(rig=folder / "rig.toml", fixes=folder / "receiver.csv")
    calibrate([folder / "imu.csv", folder / "can.log"], output, options)
    rig = read_rig(output)
    assert rig["imu"]["axes"] == "forward,right,down"
    assert rig["imu"]["delay_s"] == pytest.approx(0.1, abs=0.05)  # the fixes are stamped 0.1 s early
    assert rig["wheel"]["scale"] == pytest.approx(1.01, abs=0.002)
    assert rig["wheel"]["can"] == tomllib.loads((folder / "rig.toml").read_text())["wheel"]["can"]
    assert rig["antenna"] == rig["fixes"] == {}
    assert "could not show offset_m" in output.read_text()


def test_on_foot(data):
    rig = calibrate([data / "backyard-walk"]).rig
    assert rig["vehicle"] == {"car_constraints": False}
    assert rig["imu"]["axes"].endswith(",up")
    assert rig["imu"]["delay_s"] == pytest.approx(0, abs=0.04)
