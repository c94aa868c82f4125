import tracemalloc

import numpy as np
import pytest

from wayfix.fusion.engine import Engine
from wayfix.settings import Settings
from wayfix_sim.runtime import run_navigator
from wayfix_sim.simulate import Drive, Imu, Receiver, Route, Scenario, Sky, Span
from wayfix_sim.smooth import SmoothedRun
from wayfix_sim.smooth.backward import Adjoint
from wayfix_sim.smooth.spool import Spool
from wayfix_sim.smooth.tape import Tape


def test_the_backward_pass_equals_conditioning_on_everything():
    """A second filter carries a frozen copy of the first state along, and so smooths it by brute force."""
    random, tape, size = np.random.default_rng(0), [], 6
    engine = Engine(Settings({name: {"enabled": False} for name in ("imu", "wheel", "fixes", "gnss")}), {})
    ins, engine.ins.ekf.observer = engine.ins, Tape(tape.append)
    ins.ekf.observer.attach(engine)
    root = random.normal(size=(size, size))
    first = ins.ekf.covariance[:] = root @ root.T
    taped, both = ins.ekf, type(ins.ekf)(2 * size)
    both.covariance[:] = np.tile(first, (2, 2))
    for index in range(size):
        transition, row, rows = (
            random.normal(size=(3, 5)),
            random.normal(size=size),
            random.normal(size=(2, size)),
        )
        design, residual, innovation = random.normal(size=(4, 2)), random.normal(size=4), random.normal()
        for ekf in (taped, both):
            padding = ekf.size - size
            moving = ekf.new_transition([(3, 5)])
            moving.matrix[:] = transition
            ekf.propagate(moving)
            ekf.widen(index, 0.5)
            ekf.fade(3, (0.9, 0.7), (2.0, 1.0))
            ekf.couple(index, (index + 1) % size, 0.3)
            ekf.reset(5, 2.0)
            ekf.update(innovation, ekf.expect([*row, *[0.0] * padding])[1] + 0.2)
            wide = np.pad(rows, ((0, 0), (0, padding)))
            reach = ekf.reach(wide)
            ekf.update_normal(
                wide, reach, np.linalg.inv(reach @ wide.T), design.T @ design, design.T @ residual
            )
            ekf.correction[:size] = 0
    adjoint = Adjoint(size)
    for entry in reversed(tape):
        adjoint.undo(entry)
    assert first @ adjoint.pull == pytest.approx(both.correction[size:])
    assert first - first @ adjoint.information @ first == pytest.approx(both.covariance[size:, size:])


def errors_of(drive, solutions):
    truths = drive.truths(found.time_s for found in solutions)
    return np.array(
        [truth.error_ned_m(found)[:2] for truth, found in zip(truths, solutions, strict=True)]
    ), truths


@pytest.mark.parametrize(
    "streams",
    [{"wheel": False}, {"raw": False, "fixes": True, "wheel": False}, {"imu": False, "wheel": False}],
)
def test_smoothing_lowers_the_error_and_keeps_its_bound(streams):
    drive = Drive(Scenario(seed=3, duration_s=130, sky=Sky(canyons=[Span(0, 60)], tunnels=[Span(70, 45)])))
    forward, smoothed = (
        list(run_navigator(drive.rig, drive.records(**streams))),
        list(SmoothedRun(drive.rig, drive.records(**streams))),
    )
    assert [found.time_s for found in smoothed] == pytest.approx(
        [found.time_s for found in forward], abs=1e-4
    )
    before_m, after_m = (np.hypot(*errors_of(drive, solutions)[0].T) for solutions in (forward, smoothed))
    assert after_m.max() < 0.8 * before_m.max()
    assert (after_m < [found.bound_h_m for found in smoothed]).all()


@pytest.mark.parametrize("rest_s", [0, 30])
def test_attitude_is_filled_in_before_alignment(rest_s):
    drive = Drive(Scenario(seed=1, duration_s=90, route=Route(rest_s=rest_s)))
    smoothed = list(SmoothedRun(drive.rig, drive.records()))
    first = next(found for found in smoothed if found.attitude_deg)
    assert first.time_s - smoothed[0].time_s < 0.35
    assert (first.attitude_deg[2] - drive.truth(first.time_s).attitude_deg[2] + 180) % 360 == pytest.approx(
        180, abs=0.7
    )


def test_memory_does_not_grow_with_the_log():
    def peak_bytes(duration_s):
        drive = Drive(Scenario(duration_s=duration_s, imu=Imu(rate_hz=10), receiver=Receiver(systems="G")))
        records = list(drive.records(raw=False, fixes=True))
        tracemalloc.start()
        assert sum(1 for _ in SmoothedRun(drive.rig, records)) > 9 * duration_s
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(240) < 1.3 * peak_bytes(110)


def test_a_spool_reads_both_ways():
    with Spool() as spool:
        for number in range(1234):
            spool.append(number)
        assert list(spool) == list(reversed(spool))[::-1] == list(range(1234))
