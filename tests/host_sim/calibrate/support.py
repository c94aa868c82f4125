"""Simulated stretches, and spoilt copies of a recording."""

import numpy as np

from wayfix_sim.calibrate.analysis import analyse
from wayfix_sim.calibrate.signals import Series
from wayfix_sim.calibrate.stretch import Stretch, gather
from wayfix_sim.simulate import Drive, Scenario


def simulated(duration_s=150, seed=1, **parts):
    drive = Drive(Scenario(seed=seed, duration_s=duration_s, **parts))
    imu = gather((each.time_s, *each.accel_mps2, *each.gyro_radps) for each in drive.imu())
    wheel = gather((each.time_s, each.speed_mps) for each in drive.wheel())
    return Stretch(list(drive.fixes()), imu=imu, wheel=wheel)


def shifted(series, shift_s):
    return Series(series.times_s + shift_s, series.values)


def values(stretch, rig=None):
    return {finding.key: finding.value for finding in analyse(stretch, rig or {}).parameters}


def respelt_imu(source, target, shift_s):
    """The sensor's z, x and y as x, y and z, in m/s2 and rad/s instead of g and deg/s."""
    week, tow_s, *columns = np.loadtxt(source, delimiter=",", skiprows=1).T
    accel, gyro = np.array(columns[:3])[[2, 0, 1]] * 9.80665, np.radians(columns[3:])[[2, 0, 1]]
    names = [f"accel_{axis}_mps2" for axis in "xyz"] + [f"gyro_{axis}_radps" for axis in "xyz"]
    table, header = np.column_stack([week, tow_s + shift_s, *accel, *gyro]), ["gps_week", "gps_tow_s", *names]
    np.savetxt(target, table, ["%d", "%.2f"] + ["%.7f"] * 6, ",", header=",".join(header), comments="")
    return target
