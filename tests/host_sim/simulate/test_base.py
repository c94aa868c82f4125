import subprocess
from dataclasses import replace

import numpy as np
import pytest

from tests.host_sim.simulate.test_against_rtklib import SCENARIO, SYSTEM_BITS
from wayfix.geodesy.timescales import from_week
from wayfix.records import BaseEpoch, Epoch, Fix
from wayfix_sim.replay import Replay, ReplayOptions
from wayfix_sim.simulate import Base, Drive, Receiver, Route, Scenario, Sky, Span
from wayfix_sim.simulate.files import write_drive
from wayfix_sim.simulate.turbulence import Turbulence


def rtklib_errors_m(base, systems, folder):
    """At the epochs that it fixes."""
    drive = Drive(replace(SCENARIO, base=base, receiver=replace(SCENARIO.receiver, rate_hz=2)))
    write_drive(drive, folder, with_base=True)
    options = "pos1-posmode=kinematic pos1-frequency=2 pos1-elmask=15 pos2-gloarmode=on pos1-tropopt=saas"
    options += " pos1-ionoopt=brdc ant2-postype=rinexhead out-timeform=tow out-timendec=6"
    options += f" pos1-navsys={sum(SYSTEM_BITS[system] for system in systems)}"
    (folder / "rtk.conf").write_text(options.replace(" ", "\n") + "\n")
    command = ["rnx2rtkp", "-k", "rtk.conf", "-o", "rtk.pos", "rover.obs", "base.obs", "brdc.nav"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    rows = np.loadtxt(folder / "rtk.pos", comments="%")
    fixes = [Fix(from_week(row[0], row[1]), *row[2:5]) for row in rows if row[5] == 1]
    truths = drive.truths(fix.time_s for fix in fixes) if fixes else []
    return [np.linalg.norm(truth.error_ned_m(fix)) for truth, fix in zip(truths, fixes, strict=True)]


@pytest.mark.needs("rnx2rtkp")
@pytest.mark.parametrize(("base", "systems"), [(Base(), "GECJ"), (Base(rate_hz=2).of_the_same_make(), "GR")])
def test_rtklib_fixes_the_written_files(base, systems, tmp_path):
    errors_m = rtklib_errors_m(base, systems, tmp_path)
    assert len(errors_m) == 81
    assert max(errors_m) < 0.02


def test_on_a_zero_baseline_only_whole_cycles_and_the_stated_biases_remain():
    still = Scenario(
        duration_s=9, route=Route(rest_s=99, slope=0), receiver=Receiver(0.4, "GE", 3)
    ).flawless()
    receiver = replace(still.receiver, antenna_offset_m=still.wheel.offset_m, band_bias_m=2.0)
    base = Base((0, 0, 0), 2, clock_offset_s=receiver.clock_offset_s, clock_drift=receiver.clock_drift)
    drive = Drive(replace(still, receiver=receiver, base=base, sky=Sky(broadcast_error_m=20)))
    rover = list(drive.epochs())[-1]
    station = next(each for each in drive.base_epochs() if each.time_s == rover.time_s)
    for band in "15":
        pairs = [
            pair
            for pair in zip(rover.observations, station.observations, strict=True)
            if pair[0].signal[0] == band
        ]
        singles = np.array(
            [(one.code_m - two.code_m, one.phase_cycles - two.phase_cycles) for one, two in pairs]
        )
        is_galileo = np.array([[one.satellite[0] == "E"] for one, _ in pairs])
        code_m, cycles = (singles - singles[0] - is_galileo * [-0.7, 0.23]).T
        assert 4 < is_galileo.sum() < len(pairs) - 4
        assert np.abs([code_m, cycles - cycles.round()]).max() < 2e-3
        assert np.ptp(cycles) > 100


def test_the_base_may_be_late_sparse_and_absent():
    base = Base(rate_hz=0.5, systems="G", gaps=[Span(4, 3)])
    drive = Drive(Scenario(duration_s=8, base=base, sky=Sky(tunnels=[Span(8, 1)])))

    def order(**options):
        records = drive.records(imu=False, wheel=False, base=True, **options)
        marks = {Epoch: "r", BaseEpoch: "b"}
        timed = [each for each in records if type(each) in marks]
        return " ".join(f"{marks[type(each)]}{each.time_s - drive.scenario.start_time_s:g}" for each in timed)

    assert order() == "b0 r0 r1 b2 r2 r3 r4 r5 r6 r7 b8"
    assert order(base_latency_s=1.5) == "r0 r1 b0 r2 r3 b2 r4 r5 r6 r7 b8"
    assert {each.satellite[0] for each in next(drive.base_epochs()).observations} == {"G"}


def test_the_command_writes_a_base_that_replay_takes(wayfix, tmp_path):
    assert f"--base {tmp_path / 'base.obs'}" in wayfix("simulate", "-o", tmp_path, "--duration", 6, "--base")
    files = [tmp_path / "rover.obs", tmp_path / "brdc.nav"]
    run = Replay(files, ReplayOptions(base=tmp_path / "base.obs"))
    places = [each.position_ecef_m for each in run.records() if type(each) is BaseEpoch]
    assert (places, run.summary.warnings) == ([Drive(Scenario()).base_position_ecef_m] * 7, [])


def test_further_bases_have_names_files_and_errors_of_their_own(tmp_path):
    alone = Scenario(duration_s=3)
    drive = Drive(replace(alone, more_bases=[Base(name="TWIN")]))
    ranges_m = {}
    for epoch in drive.base_epochs():
        ranges_m.setdefault(epoch.station, []).append(epoch.observations[0].code_m)
    assert ranges_m["BASE"] == [epoch.observations[0].code_m for epoch in Drive(alone).base_epochs()]
    assert len(ranges_m["TWIN"]) == len(ranges_m["BASE"])
    assert ranges_m["TWIN"] != ranges_m["BASE"]
    write_drive(drive, tmp_path, with_base=True)
    assert "TWIN" in (tmp_path / "base-2.obs").read_text()
    with pytest.raises(ValueError, match="a name of its own"):
        Drive(replace(alone, more_bases=[Base()]))


def test_turbulence_has_its_stated_size_and_grows_by_kolmogorovs_law():
    random, squares = np.random.default_rng(0), []
    for _ in range(400):
        delays_m = Turbulence(random, 0.008, 10).delay_m(0, np.array([0, 5e3j, 20e3]))
        squares.append((delays_m[1:] - delays_m[0]) ** 2)
    near_m, far_m = np.sqrt(np.mean(squares, axis=0))
    assert far_m == pytest.approx(0.008, rel=0.1)
    assert 0.6 < np.log(far_m / near_m) / np.log(4) < 5 / 6  # a little slower, as the longest wave is finite
