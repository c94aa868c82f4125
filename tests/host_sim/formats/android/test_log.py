import statistics
from itertools import pairwise

import pytest

from tests.host_sim.made_up import NOON_S, read, write
from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.geodesy.timescales import DAY_S, WEEK_S
from wayfix.records import HALF_CYCLE_UNKNOWN, LOCK_LOST
from wayfix_sim.formats.registry import open_source
from wayfix_sim.formats.source import Kind, Reading

NS = 10**9
NOON_NS = int(NOON_S) * NS
FLIGHT_NS = 80_000_001
RAW = {
    "TimeNanos": 0,
    "FullBiasNanos": -NOON_NS,
    "BiasNanos": 0.0,
    "HardwareClockDiscontinuityCount": 0,
    "Svid": 5,
    "TimeOffsetNanos": 0.0,
    "State": 15,
    "ReceivedSvTimeNanos": (NOON_NS - FLIGHT_NS) % (WEEK_S * NS),
    "ReceivedSvTimeUncertaintyNanos": 20,
    "PseudorangeRateMetersPerSecond": 100.0,
    "AccumulatedDeltaRangeState": 1,
    "AccumulatedDeltaRangeMeters": 1000.0,
    "CarrierFrequencyHz": "",
    "ChipsetElapsedRealtimeNanos": 500 * NS,
    "ConstellationType": 1,
    "CodeType": "",
}
HEADER = [
    "# Raw," + ",".join(RAW),
    "# Fix,Provider,Latitude,Longitude,Altitude,Speed,Accuracy,(UTC)TimeInMs",
    "# Accel,utcTimeMillis,elapsedRealtimeNanos,AccelXMps2,AccelYMps2,AccelZMps2",
    "# Gyro,utcTimeMillis,elapsedRealtimeNanos,GyroXRadPerSec,GyroYRadPerSec,GyroZRadPerSec",
]


def raw(second=0, **changes):
    later = {name: RAW[name] + second * NS for name in ("TimeNanos", "ReceivedSvTimeNanos")}
    return "Raw," + ",".join(map(str, (RAW | later | changes).values()))


@pytest.fixture
def log(tmp_path):
    return lambda *lines: write(tmp_path / "phone.txt", [*HEADER, *lines])


def test_it_agrees_with_the_rinex_that_the_phone_wrote(data):
    theirs = {round(epoch.time_s): epoch for epoch in read(data / "phone-2016/pixel6.23o.gz")}
    pairs = [(epoch, theirs.get(round(epoch.time_s))) for epoch in read(data / "phone-2016/pixel6.txt")]
    compared, signals = 0, set()
    for epoch, peer_epoch in (pair for pair in pairs if pair[1]):
        peers = {(each.satellite, each.signal): each for each in peer_epoch.observations}
        both = [(each, peers.pop((each.satellite, each.signal), None)) for each in epoch.observations]
        both = [(ours, peer) for ours, peer in both if peer]
        assert not peers
        clock_m = statistics.median(
            ours.code_m - peer.code_m for ours, peer in both
        )  # each holds its own bias
        assert abs(clock_m / LIGHT_SPEED_MPS - (epoch.time_s - peer_epoch.time_s)) < 1e-6
        for ours, peer in both:
            assert ours.code_m - clock_m == pytest.approx(peer.code_m, abs=0.01)
            assert ours.cn0_dbhz == pytest.approx(peer.cn0_dbhz, abs=0.01)
            if ours.doppler_hz is not None:  # one that the phone calls unsure is left out
                assert ours.doppler_hz == pytest.approx(peer.doppler_hz, abs=0.01)
                compared += 1
            signals.add(ours.satellite[0] + ours.signal)
    assert compared > 50 and signals == {"G1C", "G5Q", "R1C", "E1C", "E5Q"}


def test_code_phase_and_doppler_share_one_clock(data):
    epochs = read(data / "phone-2016/pseudoranges_log_2016_08_22_14_45_50.txt")[20:]
    steps = {}
    for before, after in pairwise(epochs):
        held = {each.satellite: each for each in before.observations if each.phase_cycles}
        for new in after.observations:
            if (old := held.get(new.satellite)) and new.phase_cycles and not new.lock:
                cycles, wavelength_m = (
                    new.phase_cycles - old.phase_cycles,
                    0.192 if new.signal == "2I" else 0.1903,
                )
                step = new.code_m - old.code_m - cycles * wavelength_m, cycles + new.doppler_hz
                steps.setdefault(new.satellite[0], []).append(step)
    assert set(steps) >= {"G", "E"}
    for code_m, doppler_hz in (zip(*pairs, strict=True) for pairs in steps.values()):
        assert (
            abs(statistics.median(code_m)) < 2 and abs(statistics.median(doppler_hz)) < 2
        )  # the clock: 150 m/s


@pytest.mark.parametrize(
    ("kind", "number", "state", "hertz", "sent_ns", "named"),
    [
        (1, 5, 16384, 1176450050, NOON_NS % (WEEK_S * NS), ("G05", "5Q", None)),
        (3, 7, 227, 1599750020, (NOON_NS + (10800 - 18) * NS) % (DAY_S * NS), ("R07", "1C", -4)),
        (4, 194, 15, "", NOON_NS % (WEEK_S * NS), ("J02", "1C", None)),
        (5, 30, 15, 1561098000, (NOON_NS - 14 * NS) % (WEEK_S * NS), ("C30", "2I", None)),
        (6, 11, 3106, "", NS // 10, ("E11", "1C", None)),
    ],
)
def test_each_system_has_its_time_scale(log, kind, number, state, hertz, sent_ns, named):
    fields = {"ConstellationType": kind, "Svid": number, "State": state, "CarrierFrequencyHz": hertz}
    (each,) = read(log(raw(ReceivedSvTimeNanos=sent_ns - FLIGHT_NS, **fields)))[0].observations
    assert (each.satellite, each.signal, each.channel) == named
    assert each.code_m == pytest.approx(FLIGHT_NS / NS * LIGHT_SPEED_MPS, abs=1e-3)


def test_a_signal_sent_in_the_week_before(log):
    line = raw(FullBiasNanos=-2313 * WEEK_S * NS, ReceivedSvTimeNanos=WEEK_S * NS - FLIGHT_NS)
    assert read(log(line))[0].observations[0].code_m == pytest.approx(FLIGHT_NS / NS * LIGHT_SPEED_MPS)


def test_unsure_measurements_and_damage_are_counted(log):
    unsure = raw(1, State=7), raw(2, State=31), raw(3, ReceivedSvTimeUncertaintyNanos=10**6)
    path = log(raw(-1, FullBiasNanos=""), raw(), *unsure, raw(4, Svid="x"), raw(5)[:40], raw(6))
    epochs = read(path, reading := Reading())
    assert [epoch.time_s - NOON_S for epoch in epochs] == [0, 6]
    assert sorted(reading.problems.values()) == [1, 2, 3]


def test_the_bias_is_held_until_the_clock_restarts(log):
    restarted = {"FullBiasNanos": -NOON_NS - 900, "HardwareClockDiscontinuityCount": 1}
    lines = raw(), raw(1, FullBiasNanos=-NOON_NS - 500), raw(2, **restarted), raw(3, **restarted)
    seen = [epoch.observations[0] for epoch in read(log(*lines))]
    assert [round((each.code_m - seen[0].code_m) / LIGHT_SPEED_MPS * NS) for each in seen] == [0, 0, 900, 900]
    assert [each.lock for each in seen] == [LOCK_LOST, 0, LOCK_LOST, 0]


def test_phase_states(log):
    lines = (raw(at, AccumulatedDeltaRangeState=state) for at, state in enumerate((1, 25, 17, 5, 16, 1)))
    seen = [epoch.observations[0] for epoch in read(log(*lines))]
    assert [each.lock for each in seen] == [LOCK_LOST, 0, HALF_CYCLE_UNKNOWN, LOCK_LOST, 0, LOCK_LOST]
    assert seen[4].phase_cycles is None
    assert (seen[0].phase_cycles, seen[0].doppler_hz) == pytest.approx((5255.035, -525.5035))


def test_only_the_chips_fixes_count(log):
    path = log("Fix,network,1,2,,,50,1714996781000", "Fix,gps,10,20,30,0,3.02,1714996782000")
    (fix,) = read(path)
    assert open_source(path).kinds == (Kind.FIXES,)
    assert (fix.time_s, fix.height_m, fix.velocity_east_mps) == (NOON_S, 30, 0)
    assert fix.accuracy_h_m == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize(("uptime_ns", "late_s"), [(500 * NS, 0.0), ("", 0.7)])
def test_the_imu_is_put_on_gps_time(log, uptime_ns, late_s):
    def line(tag, at_ms, x):  # the phone's own clock is 0.7 s fast
        return f"{tag},{1714996782700 + at_ms},{500 * NS + at_ms * 10**6},{x},0,9"

    lines = line("Accel", 0, 1), line("Accel", 20, 3), line("Gyro", 5, 0.5), line("Gyro", 900, 0.5)
    (sample,) = read(log(*lines, raw(ChipsetElapsedRealtimeNanos=uptime_ns)), kind=Kind.IMU)
    assert sample.time_s - NOON_S == pytest.approx(0.005 + late_s, abs=1e-6)
    assert (*sample.accel_mps2, *sample.gyro_radps) == pytest.approx((1.5, 0, 9, 0.5, 0, 9), abs=1e-3)


def test_a_log_that_a_spreadsheet_rounded_says_so(log):
    source = open_source(log(raw(FullBiasNanos="-1.39903E+18")))
    assert not source.kinds and "unreadable Raw lines skipped: 1 (first at line 5)" in source.advice()[0]


def test_beidous_pilot_gets_its_rinex_name(log):
    sent_ns = RAW["ReceivedSvTimeNanos"] - 14 * NS
    line = raw(ConstellationType=5, CarrierFrequencyHz=1176450050, CodeType="Q", ReceivedSvTimeNanos=sent_ns)
    assert read(log(line))[0].observations[0].signal == "5P"


@pytest.mark.parametrize("phase_m", ["", 0.0])
def test_a_valid_bit_without_a_phase_leaves_the_code(log, phase_m):
    (each,) = read(log(raw(AccumulatedDeltaRangeMeters=phase_m)))[0].observations
    assert each.phase_cycles is None and each.code_m > 2e7


def test_a_wild_time_costs_only_its_line(log):
    path = log(raw(), raw(1, TimeNanos=10**25), raw(2), f"Fix,gps,10,20,30,0,3,{10**25}")
    assert [epoch.time_s - NOON_S for epoch in read(path)] == [0, 2]
    assert open_source(path).kinds == (Kind.OBSERVATIONS,)


@pytest.mark.parametrize("comma", ["", ","])
def test_the_phone_is_named(log, comma):
    assert (
        open_source(log(f"# Version: v9{comma} Manufacturer: Acme{comma} Model: A 1")).receiver == "Acme A 1"
    )


def test_a_huge_number_costs_only_its_line(log):
    path = log(raw(), raw(1, AccumulatedDeltaRangeMeters=1.7e308), raw(2))
    assert [epoch.time_s - NOON_S for epoch in read(path)] == [0, 2]
