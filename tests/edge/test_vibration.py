"""A simulated antenna that shakes, at 100 Hz. The limits are those of Qu et al. 2022, from a real table."""

import numpy as np
import pytest

from tools.vibration import by_ppp, by_rtk
from wayfix_sim.errors import InputError
from wayfix_sim.simulate import Drive, Route, Scenario, options


def test_the_antenna_swings_as_typed():
    still = Scenario(duration_s=10, route=Route(rest_s=10))
    times_s = still.start_time_s + np.array([1.9, 4.5, 5.5])
    shaken, plain = (
        Drive(each).truths(times_s) for each in (options.shaken(still, "0,0.03,0.01,0.5,2"), still)
    )
    swings_m = np.array([one.error_ned_m(other) for one, other in zip(plain, shaken, strict=True)])
    assert swings_m == pytest.approx(np.outer([0, 1, -1], [0, 0.03, 0.01]), abs=1e-5)
    with pytest.raises(InputError, match="must be N,E,D,HZ"):
        options.shaken(still, "0.03,1")


def test_rtk():
    found = by_rtk(0, 1, 2)
    assert (found.rows_per_s, found.fixed_share) == pytest.approx((100, 1), rel=0.01)
    assert found.displacement_m <= 0.0035


def test_ppp(data):
    fixed, loose = by_ppp(data, 0, 900, 2, 3)
    assert (fixed.rows_per_s, fixed.fixed_share, loose.fixed_share) == pytest.approx((100, 1, 0), rel=0.01)
    assert fixed.displacement_m <= 0.0062
    assert loose.displacement_m <= 0.0092
    assert fixed.position_m < 0.02
