import math
from collections import defaultdict

from wayfix_sim.formats.rinex.nav_records import kepler_ephemeris
from wayfix_sim.inputs.ephemeris_choice import turns


def ephemeris(satellite, time_s, sent_s=None, message="LNAV"):
    record = kepler_ephemeris(satellite, time_s, defaultdict(float, {11: time_s}), message)
    record.sent_time_s = sent_s
    return record


def test_the_nearest_reference_time_and_of_equals_the_later_sent():
    first, stale, second = ephemeris("C20", 0), ephemeris("C20", 3600, 10), ephemeris("C20", 3600, 20)
    assert list(turns([second, stale, first])) == [(-math.inf, first), (1814, second)]


def test_a_gps_upload_replaces_the_set_just_after_it():
    first, old, upload = ephemeris("G05", 0), ephemeris("G05", 7200, 0), ephemeris("G05", 7184, 2400)
    assert list(turns([first, old, upload])) == [(-math.inf, first), (3592, upload)]


def test_galileo_waits_for_the_reference_time_and_prefers_inav():
    first, second = (ephemeris("E11", time_s, message="INAV") for time_s in (0, 600))
    fnav = [ephemeris("E11", time_s, 99, "FNAV") for time_s in (0, 1200, 18000)]
    assert list(turns([*fnav, first, second])) == [(-math.inf, first), (600, second), (15000, fnav[2])]
