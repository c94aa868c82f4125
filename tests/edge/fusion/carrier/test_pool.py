"""Who gives up a slot."""

import pytest

from wayfix.fusion.carrier.phase import Pool
from wayfix.fusion.engine import Engine
from wayfix.settings import Settings

KINDS = ["phase", "clock"]


def epoch(pool, time_s, **elevations_rad):
    """Returns who got slots, and which of them have to start anew."""
    claims = {name: pool.claim(name, KINDS, rad, time_s) for name, rad in elevations_rad.items()}
    pool.last_epoch_s = time_s
    new = [name for name, slots in claims.items() if slots and any(slot.is_new for slot in slots)]
    for name in new:
        for slot in claims[name]:
            pool.start(slot, 0.0, 1.0)
    return [name for name, slots in claims.items() if slots], new


@pytest.fixture
def pool():
    full = Pool(Engine(Settings({"gnss": {"mode": "ppp", "slots": 7}}), {}).ins)
    assert epoch(full, 1, G01=1.2, G02=0.8, G03=0.4, G04=0.3)[0] == ["G01", "G02", "G03"]
    return full


def test_a_satellite_gets_all_its_slots_or_none(pool):
    assert [slot.satellite for slot in pool.slots].count("G04") == 0


def test_a_slightly_higher_newcomer_waits(pool):
    assert epoch(pool, 2, G01=1.2, G02=0.8, G04=0.5, G03=0.4) == (["G01", "G02", "G03"], [])


def test_a_clearly_higher_newcomer_displaces_the_lowest(pool):
    assert epoch(pool, 2, G04=1.4, G01=1.2, G02=0.8, G03=0.4) == (["G04", "G01", "G02"], ["G04"])


def test_whoever_has_been_out_of_sight_longest_goes_first(pool):
    epoch(pool, 2, G02=0.8, G03=0.4)
    epoch(pool, 3, G02=0.8)
    assert epoch(pool, 4, G02=0.8, G04=0.3) == (["G02", "G04"], ["G04"])
    assert epoch(pool, 5, G02=0.8, G03=0.4, G04=0.3) == (["G02", "G03", "G04"], [])


def test_a_slot_knows_how_long_it_lay_idle(pool):
    epoch(pool, 2, G01=1.2)
    assert [slot.span_s for slot in pool.claim("G02", KINDS, 0.8, 9)] == [8, 8]
