"""What a board does to save time and memory gives the track that the plain way gives."""

import itertools
import subprocess
import sys

import numpy as np
import pytest

from wayfix.navigator import Navigator
from wayfix.records import LOCK_LOST, BaseEpoch, Epoch, ImuBlock, ImuSample, Restart, Workload
from wayfix.signal_table import table_of
from wayfix_sim.simulate import Drive, Imu, Receiver, Route, Scenario

SCENARIO = Scenario(
    seed=4, duration_s=30, route=Route(rest_s=5), imu=Imu(rate_hz=100), receiver=Receiver(bands=2)
)
DRIVE = Drive(SCENARIO)
RTK = {"gnss": {"mode": "rtk"}}
MPS2, RADPS = 9.80665 / 8192, 2.66e-4


@pytest.fixture(scope="module")
def records():
    return list(DRIVE.records(base=True))


def run(records, rig=(), **options):
    navigator = Navigator(DRIVE.rig | dict(rig), **options)
    return [row for record in records for row in navigator.push(record)] + navigator.finish(), navigator


def errors_m(rows):
    truths = DRIVE.truths(row.time_s for row in rows)
    return np.array([np.hypot(*truth.error_ned_m(row)[:2]) for truth, row in zip(truths, rows, strict=True)])


def in_blocks(records, size):
    held = []
    for record in records:
        if not isinstance(record, ImuSample):
            yield record
        elif len(held := [*held, record]) == size:
            values = [
                np.r_[np.divide(each.accel_mps2, MPS2), np.divide(each.gyro_radps, RADPS)] for each in held
            ]
            counts = tuple(np.rint(values).astype(int).ravel().tolist())
            yield ImuBlock(record.time_s, record.time_s - held[0].time_s, counts, MPS2, RADPS)
            held = []


@pytest.mark.parametrize("rig", [{}, RTK, {"gnss": {"mode": "single"}}])
def test_a_paced_navigator_gives_the_same_rows(records, rig):
    assert run(records, rig, is_paced=True)[0] == run(records, rig)[0]


def test_a_paced_navigator_leaves_work_for_later():
    navigator = Navigator(DRIVE.rig | {"imu": {"enabled": False}}, is_paced=True)
    for record in DRIVE.navigation():
        navigator.push(record)
    assert navigator.push(next(DRIVE.epochs())) == []
    parts = []
    while navigator.is_busy:
        parts.append(navigator.proceed())
    assert len(parts) > 3 and [len(rows) for rows in parts if rows] == [1]


@pytest.mark.parametrize("size", [1, 5, 12])
def test_blocks_give_the_track_of_their_samples(records, size):
    blocks = list(in_blocks(records, size))
    samples = [each for one in blocks for each in (one.samples() if isinstance(one, ImuBlock) else [one])]
    ours, theirs = run(blocks)[0], run(samples)[0]
    assert ours[-5].attitude_deg
    for one, other in zip(ours, theirs, strict=True):
        assert (one.latitude_deg, one.longitude_deg) == pytest.approx(
            (other.latitude_deg, other.longitude_deg), abs=1e-8
        )


def test_only_the_samples_of_a_block_that_are_out_of_order_are_lost():
    counts = tuple(itertools.chain.from_iterable((at, -at, -8192 + at, at, 2 * at, -at) for at in range(5)))
    navigator = run([ImuBlock(1e9 + at_s, 0.04, counts, MPS2, RADPS) for at_s in (0.0, 0.025, 0.075)])[1]
    assert navigator.summary()["counts"] == {"IMU samples out of order": 2}


@pytest.mark.parametrize(
    "fields",
    [
        (1e9, 0.01, (1, 2, 3), 1e-3, 1e-3),
        (1e9, 0.0, (0.5,) * 6, 1e-3, 1e-3),
        (1e9, 0.0, (1,) * 12, 1e-3, 1e-3),
        (float("nan"), 0.01, (1,) * 12, 1e-3, 1e-3),
        (1e9, 0.01, (1,) * 12, float("inf"), 1e-3),
        (1e9, 0.01, (10**40,) * 12, 1e-3, 1e-3),
        (1e9, 0.01, None, 1e-3, 1e-3),
    ],
)
def test_a_bad_block_is_counted(fields):
    assert sum(run([ImuBlock(*fields)])[1].summary()["counts"].values()) == 1


def test_tables_give_the_rows_of_lists(records):
    def tabled(record):
        if not isinstance(record, Epoch | BaseEpoch):
            return record
        return type(record)(**vars(record) | {"observations": table_of(record.observations).observations})

    assert run(map(tabled, records), RTK)[0] == run(records, RTK)[0]


def test_fewer_satellites_are_chosen_by_geometry(records):
    rows = run([Workload(8), *records])[0]
    assert {row.satellites for row in rows[30:]} <= {7, 8}
    assert max(row.hdop for row in rows[30:]) < 1.4
    assert (errors_m(rows) < [row.bound_h_m for row in rows]).all()


def test_fewer_epochs_hand_their_losses_of_lock_on(records):
    def slipped(record):
        """In an epoch that is left out, and never flagged again."""
        since_s = record.time_s - SCENARIO.start_time_s if isinstance(record, Epoch) else 0
        if since_s < 20.5:
            return record
        changed = [type(each)(**vars(each)) for each in record.observations]
        for each in changed:
            if each.phase_cycles and each.satellite[0] == "G" and int(each.satellite[1:]) % 2:
                each.phase_cycles += 7
                each.lock = LOCK_LOST * (since_s < 21.5)
        return Epoch(record.time_s, changed)

    rows, navigator = run(
        [Workload(None, 2), *map(slipped, records)], RTK | {"gnss": {"mode": "rtk", "bands": 1}}
    )
    summary = navigator.summary()
    assert summary["counts"]["epochs left out for want of time"] == 15
    assert summary["aids"]["phase"]["rejected"] == 0
    assert errors_m(rows)[-50:].max() < 0.1


@pytest.mark.parametrize("pushes", [0, 1, 3, 6])
def test_a_restart_ends_an_epoch_that_is_half_done(records, pushes):
    at = [at for at, record in enumerate(records) if isinstance(record, Epoch)][12] + 1 + pushes
    rows, navigator = run([*records[:at], Restart("No memory"), *records[at:]], RTK, is_paced=True)
    assert "No memory; starting again." in [sentence for _, sentence in navigator.summary()["events"]]
    assert rows[-1].status == "fixed" and errors_m(rows)[-50:].max() < 0.1


def test_a_run_on_fixes_imports_nothing_of_raw_gnss():
    script = (
        "import sys, wayfix.navigator as n; n.Navigator({'gnss': {'enabled': False}}); print(*sys.modules)"
    )
    modules = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert "wayfix.fusion.engine" in modules and "wayfix.gnss" not in modules
