"""The public interface for aids: its Jacobians, its states, its guards and its example."""

import ast
import copy
import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.drives import changed
from wayfix import aids
from wayfix.aiding import Aid, State
from wayfix.navigator import Navigator
from wayfix.priors_format import PriorsError
from wayfix.records import Record
from wayfix_sim.runtime.micropython import MicroPython
from wayfix_sim.simulate import Drive, Leg, Route, Scenario

EXAMPLE = Path(__file__).parents[3] / "examples/depot_aids.py"
DRIVE = Drive(Scenario(duration_s=24, route=Route(3, [Leg(8, 8), Leg(6, 8), Leg(14, 8, 150)], slope=0.15)))
START_S = DRIVE.scenario.start_time_s


class Ping(Record):
    def __init__(self, time_s, value=0.0):
        self.time_s, self.value = time_s, value


class Height(Aid):
    name, takes = "height", (Ping,)

    def __init__(self):
        self.bias = State("bias_m", 10.0, label="bias", shift=0.1)
        self.states, self.times_s = [self.bias], []

    def update(self, ping, nav):
        self.times_s.append(nav.time_s)
        innovation = ping.value - nav.place[2] - self.bias.value
        nav.fuse(innovation, 0.1, position=(0, 0, -1), states=[(self.bias, 1.0)])


@pytest.fixture(scope="module")
def records():
    return list(DRIVE.records(raw=False, fixes=True))


def run(records, aid, more=(), priors=None, late_s=0.0):
    navigator = Navigator(changed(DRIVE.rig, gnss={"enabled": False}), priors, aids=[aid])
    arrivals = sorted([*records, *more], key=lambda each: each.time_s + late_s * isinstance(each, Ping))
    return navigator, [row for record in arrivals for row in navigator.push(record)]


def pings(offset=lambda elapsed_s: 7.0):
    truths = DRIVE.truths(START_S + np.arange(0.33, 24, 0.5))
    return [Ping(each.time_s, each.height_m + offset(each.time_s - START_S)) for each in truths]


def test_each_slope_is_that_of_the_prediction(records):
    class Probe(Aid):
        name, takes, offset_m = "probe", (Ping,), (2.0, 1.0, -0.5)

    navigator, _ = run(records, Probe())
    engine = navigator._engine
    ins, view, line = engine.ins, engine._views[0][1], (0.6, 0.8, 0.0)
    ins.values[ins.layout.imu_delay] = 0.0
    way, place, rows = (0.5, -0.7, 0.3), None, {}

    def predictions():
        view._open(ins.time_s)
        moved_m = np.negative(view.offset_to(place))
        return np.array([moved_m @ way, np.dot(view.velocity_ned_mps, way), view.heading_deg(line)])

    view._open(ins.time_s)
    place, expect = view.place, ins.ekf.expect
    before = predictions()
    for name, slopes in (("position", way), ("velocity", way), ("heading", 1.0)):
        ins.ekf.expect = lambda row, name=name: rows.update({name: list(row)}) or expect(row)
        assert not view.fuse(1e6, 1.0, line=line, **{name: slopes})
    layout = ins.layout
    for index in (*range(9), layout.mount_pitch, layout.mount_yaw, layout.imu_delay):
        saved = copy.deepcopy(ins.motion), ins.estimates.copy()
        ins.ekf.correction[index] = 1e-4
        ins.apply_correction()
        found = (predictions() - before) / 1e-4
        ins.motion, ins.estimates[:] = saved
        ins.apply_correction()
        wanted = [row[index] for row in rows.values()]
        step = slice(0, 3, 2) if index == layout.imu_delay else slice(None)  # an acceleration is smoothed
        assert found[step] == pytest.approx(wanted[step], abs=0.03, rel=0.1 if step.step else 0.01), index


def test_late_records_are_fused_at_their_own_time_and_states_are_kept(records):
    navigator, _ = run(records, aid := Height(), pings(), late_s=1.2)
    assert aid.times_s[:3] == pytest.approx(START_S + np.array([0.33, 0.83, 1.33]))
    summary, priors = navigator.summary(), json.loads(json.dumps(navigator.priors()))
    assert summary["aids"]["height"]["rejected"] == 0
    assert summary["learned"]["bias"] == pytest.approx(7, abs=3 * aid.bias.sigma)
    assert priors["height"]["values"]["bias_m"]["value"] == pytest.approx(aid.bias.value, abs=1e-5)
    run(records[:200], again := Height(), priors=priors)
    assert (again.bias.value, again.bias.sigma) == pytest.approx((aid.bias.value, aid.bias.sigma), abs=0.05)
    with pytest.raises(PriorsError, match="height"):
        Navigator(None, priors | {"height": {"values": 3}}, aids=[Height()])


def test_a_sensor_that_steps_is_rejected_and_named(records):
    _, rows = run(records, Height(), pings(lambda elapsed_s: 7 + 20 * (16 < elapsed_s < 21)))
    named_s = [row.time_s - START_S for row in rows if "height-rejected" in row.faults]
    assert (named_s[0], named_s[-1]) == pytest.approx((18.5, 23), abs=0.6)
    assert abs(DRIVE.truth(rows[-35].time_s).error_ned_m(rows[-35])[2]) < 4


def test_bad_records_change_nothing(records):
    _, clean = run(records, Height())
    navigator = Navigator(changed(DRIVE.rig, gnss={"enabled": False}), aids=[Height()])
    rows = []
    for count, record in enumerate(records):
        rows += navigator.push(record)
        if count > 500 and count % 20 == 0:
            now_s = record.time_s
            for ping in (Ping(now_s, math.nan), Ping(now_s - 50), Ping(now_s + 1e5), Ping(-1), Ping("noon")):
                rows += navigator.push(ping)
    assert rows == clean
    assert {name for name, count in navigator.summary()["counts"].items() if count > 30} == {
        "impossible rows of height",
        "records of height too late to use",
        "impossible times of aids",
        "malformed records",
    }


@pytest.mark.parametrize("name", ["", "imu", "a.b", "barometer"])
def test_an_aid_needs_a_name_of_its_own(name):
    with pytest.raises(ValueError, match="a name of its own"):
        Navigator({"barometer": {}}, aids=[type("Nameless", (Aid,), {"name": name})()])
    with pytest.raises(TypeError, match="instances"):
        Navigator(aids=[Height])


def test_the_example_runs_alike_on_both_runtimes(capsys):
    exec(EXAMPLE.read_text(), {"__name__": "__main__"})
    printed = capsys.readouterr().out
    with MicroPython() as python:
        python.run(EXAMPLE.read_text())
        assert python.printed.split() == printed.split()
    *_, last, scale = (line.split() for line in printed.splitlines())
    assert (float(last[2]), float(scale[-1])) == (pytest.approx(50, abs=0.2), pytest.approx(1.04, abs=0.01))


def test_our_own_aids_use_only_the_public_interface():
    for path in Path(aids.__path__[0]).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert not node.module.startswith(("wayfix.fusion", "wayfix.aided")), path
            if isinstance(node, ast.Attribute) and node.attr[0] == "_" != node.attr[1]:
                assert ast.unparse(node.value) == "self", (path, node.attr)


def test_nothing_of_them_is_imported_when_unused():
    source = """
import sys, wayfix_hw.logger, wayfix_hw.settings, wayfix.navigator
wayfix_hw.settings.BoardSettings({"board": {"gnss": {"port": "x"}}})
wayfix.navigator.Navigator()
print(*sys.modules)
"""
    names = subprocess.run([sys.executable, "-c", source], capture_output=True, text=True, check=True).stdout
    words = {name.rpartition(".")[2] for name in names.split() if name.startswith("wayfix")}
    assert "navigator" in words
    assert not words & {"aided", "aiding", "aid_records", "aid_settings", "headings", "beacons", "barometer"}


def test_the_manuals_aid_learns_its_offset(records):
    page = (EXAMPLE.parents[1] / "docs/own-aids.md").read_text()
    exec(page.split("```python\n")[1].split("```")[0], scope := {})
    levels = [scope["Level"](each.time_s, each.value) for each in pings()]
    navigator, _ = run(records, aid := scope["LaserLevel"](), levels)
    assert navigator.summary()["aids"]["laser level"]["used"] > 40
    assert aid.offset.value == pytest.approx(7, abs=3 * aid.offset.sigma)
