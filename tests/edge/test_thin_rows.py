import pytest

from wayfix.navigator import Navigator
from wayfix_sim.simulate import Drive, Receiver, Route, Scenario, Sky, Span, Wheel


@pytest.mark.parametrize("rate_hz", [1, 5])
def test_the_rows_that_are_made_are_the_same(rate_hz):
    sky, wheel = Sky(tunnels=[Span(30, 6)]), Wheel(slips=[Span(22, 3)])
    drive = Drive(
        Scenario(duration_s=40, route=Route(rest_s=5), receiver=Receiver(systems="G"), sky=sky, wheel=wheel)
    )
    whole, thinned = Navigator(drive.rig), Navigator(drive.rig)
    thinned.thin_rows(rate_hz)
    every, some = [], []
    for record in drive.records(raw=False, fixes=True):
        every += whole.push(record)
        some += thinned.push(record)
    assert any(row.faults for row in some)
    assert some == [row for row in every if round(row.time_s * 10) % (10 // rate_hz) == 0]
