"""An aid with a state of its own, from this one file and one line in the table."""

import pytest

from wayfix.fusion import engine
from wayfix.fusion.aid import Aid, Rows
from wayfix.fusion.states import Block
from wayfix.navigator import Navigator
from wayfix.records import Record
from wayfix_sim.simulate import Drive, Scenario, Sky, Span

BIAS_M = 12.0


class Altitude(Record):
    def __init__(self, time_s, height_m):
        self.time_s, self.height_m = time_s, height_m


class Barometer(Aid):
    name, takes = "barometer", (Altitude,)
    needs = (
        Block("baro_bias", sigma=30.0, walk=0.01, prior="baro.bias_m", shift=5.0, label="baro bias (m)"),
    )

    def measure(self, record, age_s):
        ins, bias, rows = self.ins, self.ins.layout.baro_bias, Rows()
        jacobian = [-slope for slope in ins.antenna_position_rows(age_s)[2]]
        jacobian[bias] = 1.0
        rows.add(record.height_m - ins.antenna_at(age_s)[0][2] - ins.values[bias], jacobian, 0.2**2)
        return rows


def run(priors=None):
    drive = Drive(Scenario(seed=1, duration_s=120, sky=Sky(tunnels=[Span(60, 60)])))
    navigator, solutions = Navigator(drive.rig | {"vehicle": {"car_constraints": False}}, priors), []
    for record in drive.records(raw=False, fixes=True, wheel=False):
        found = navigator.push(record)
        solutions += found
        if found and round(found[-1].time_s * 10) % 10 == 5:
            time_s = found[-1].time_s + 0.25
            solutions += navigator.push(Altitude(time_s, drive.truth(time_s).height_m + BIAS_M))
    return navigator, solutions[-1].position_sigma_ned_m[2]


def test_it_is_scheduled_fused_counted_and_remembered(monkeypatch):
    _, without_m = run()
    monkeypatch.setattr(engine, "AIDS", [*engine.AIDS, Barometer])
    navigator, with_m = run()
    summary = navigator.summary()
    assert summary["aids"]["barometer"]["used"] > 100
    assert summary["learned"]["baro bias (m)"] == pytest.approx(BIAS_M, abs=4)
    assert with_m < without_m / 2
    assert navigator.priors()["baro"]["values"]["bias_m"]["value"] == pytest.approx(BIAS_M, abs=4)


def test_an_absent_block_fails_loudly():
    layout = Navigator({"wheel": {"enabled": False}})._engine.ins.layout
    with pytest.raises(AttributeError, match="wheel_scale"):
        _ = layout.wheel_scale
