"""The simulated town drive with real PPP-B2b messages, pinned at what is reached; and the heap."""

from tools.b2b.town import TownDrive
from tools.b2b_drive import navigate
from tools.budget.carrier_loads import PppLoad, RtkLoad
from tools.budget.memory import measure_memory


def test_the_town_drive_with_imu_and_wheel(data):
    errors = navigate(TownDrive(data), imu=True, wheel=True)
    assert (errors.rms_ned_m() < (0.18, 0.28, 0.28)).all()  # the paper's real drive has 0.35, 0.29 and 0.41
    assert errors.share_in_bound() >= 0.99


def test_ppp_fits_its_heap(data):
    memory = measure_memory(65, PppLoad(data), takes_apart=False)
    assert (memory.solution.status, memory.solution.satellites) == ("ppp", 12)
    assert memory.exceeded(PppLoad.budget) == []


def test_rtk_fits_its_heap():
    memory = measure_memory(35, RtkLoad(bands=2), takes_apart=False)
    assert memory.solution.status == "fixed"
    assert memory.exceeded(RtkLoad.budget) == []
