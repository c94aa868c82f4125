"""Tables that others lay out: mapped by the rig, split over files, or on a clock of their own."""

import json
from pathlib import Path

import pytest

from tests.host_sim.made_up import MONDAY_NOON_TOW, NOON_S, fix_lines, read, write
from tests.host_sim.refusal import refusal
from wayfix_hw.settings import BoardSettings
from wayfix_sim.errors import InputError
from wayfix_sim.formats.ordering import in_order
from wayfix_sim.formats.registry import find_sources, open_source
from wayfix_sim.formats.rig import read_rig
from wayfix_sim.formats.source import Kind, reading_for
from wayfix_sim.options import ReadOptions
from wayfix_sim.replay import Replay, ReplayOptions

EXAMPLES = Path(__file__).parents[4] / "examples"
NOON_UNIX_S = 1714996782
FROM_NOON = {"clock": {"start": "2024-05-06T12:00:00"}}


def records(path, kind, rig=None, **options):
    reading = reading_for(rig or {}, ReadOptions(**options))
    [source] = [each for each in find_sources([path], reading.log_settings).sources if kind in each.kinds]
    return list(in_order(source, kind, reading))


def numbers(sample):
    return pytest.approx((sample.time_s - NOON_S, *sample.accel_mps2, *sample.gyro_radps), abs=1e-5)


@pytest.mark.parametrize(
    "lines",
    [
        ["0 7 36.5", "100\t7   72"],
        ["Logger v2", "0;7;36,5", "100;7;72"],
        ["0, 7, 36.5", "100, 7, 72"],
        ["0 7,5 36,5 1,5", "100 7,5 72,0 1,5"],
        ["0 7 36,5", "100 7 72,0"],
        ["a,speed_mph,c", "0,7,36.5", "100,7,72"],
    ],
)
def test_columns_by_number(tmp_path, lines):
    rig = FROM_NOON | {"columns": {"car*.txt": {"time_ms": 1, "wheel_speed_kmh": 3}}}
    samples = records(write(tmp_path / "CAR_01.TXT", lines), Kind.WHEEL, rig)
    assert [each.time_s - NOON_S for each in samples] == pytest.approx([0, 0.1], abs=1e-6)
    assert [each.speed_mps * 3.6 for each in samples] == pytest.approx([36.5, 72])


def test_columns_by_name_with_counts_and_signs(tmp_path):
    lines = ["Zeit,B1,B2,B3,D1 [°/s],D2 [°/s],D3 [°/s],time", f"{NOON_UNIX_S},0,8192,-16384,0,0,90,5"]
    columns = {
        f"accel_{axis}_g": {"column": f"b{at}", "scale": -1 / 16384} for at, axis in enumerate("xyz", 1)
    }
    columns |= {f"gyro_{axis}": f"D{at}" for at, axis in enumerate("xyz", 1)} | {"unix_s": "Zeit"}
    [sample] = records(write(tmp_path / "log", lines), Kind.IMU, {"columns": columns})
    assert numbers(sample) == (0, 0, -4.903325, 9.80665, 0, 0, 1.570796)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["[columns]", 'sped_kmh = "v"'], "line 2: columns.sped_kmh: is not a quantity"),
        (["[columns]", "speed_kmh = 2"], "number needs its file"),
        (["[columns.log.csv]", "speed_kmh = 2"], "put a file's name in quotes"),
        (['[columns."log.csv"]', "speed_kmh = 0"], "its number from 1"),
        (["[columns]", 'gyro_x = {column = "g", scale = 2}'], "needs the unit in the key"),
        (
            ['[columns."log.csv"]', 'speed_kmh = "Vehicle_Sped"', 'time_ms = "t"', 'lat = "x"'],
            "nearest: Vehicle_Speed",
        ),
        (["[ros]", 'gps = "/fix"'], "line 2: ros.gps: unknown key"),
        (["[clock]", "start = 12"], "line 2: clock.start: must be text"),
        (["[clock]", 'start = "noon"'], "must be a date and time"),
        (["[clock.imu]", "drift_ppm = 40"], "clock.imu.start: must be given too"),
    ],
)
def test_a_mistake_in_the_rig_is_named(tmp_path, lines, message):
    log = write(tmp_path / "log.csv", ["t,x,Vehicle_Speed", "0,1,2"])
    assert message in refusal(
        "replay", log, write(tmp_path / "rig.toml", lines), "-o", tmp_path / "track.csv"
    )


def test_a_rule_that_fits_no_file_is_noted(tmp_path):
    fixes = write(tmp_path / "fixes.csv", fix_lines([MONDAY_NOON_TOW]))
    plan = Replay([fixes], ReplayOptions(rig={"columns": {"accuracy_h_m": "HAcc_"}})).plan
    assert plan.notes == ["under [columns], no file has a column for accuracy_h_m"]


def test_a_board_passes_over_the_hosts_tables(tmp_path):
    lines = [
        "[clock]",
        "start = 2024-05-06T14:00:00+02:00",
        "[ros]",
        'imu = "/imu"',
        '[columns."a.txt"]',
        "time_ms = 1",
    ]
    path = write(tmp_path / "rig.toml", [(EXAMPLES / "esp32.toml").read_text(), *lines])
    deployed = json.loads(json.dumps(read_rig(path, BoardSettings)))
    assert BoardSettings(deployed).kind == "esp32"
    assert reading_for(deployed, ReadOptions()).log_settings.clocks["imu"].start.time_s == NOON_S + 18


@pytest.mark.parametrize(
    ("name", "tick_s", "size", "first"),
    [
        ("millis", 1e-3, 2**16, 60000),
        ("micros", 1e-6, 2**32, 2**32 - 5e6),
        ("ticks_us", 1e-6, 2**30, 2**30 - 5e6),
        ("timestamp", 1e-6, 2**32, 1.2e9),
        ("Time", 1e-3, 2**32, 5000),
        ("elapsedRealtimeNanos", 1e-9, 2**63, 3e14),
        ("t", 1, 2**32, 0),
    ],
)
def test_time_since_boot_in_any_unit_with_wraps(tmp_path, name, tick_s, size, first):
    rows = [f"{(first + step / 10 / tick_s) % size:.1f},1" for step in range(2000)]
    rig = {"clock": {"wheel": FROM_NOON["clock"] | {"start_count_s": first * tick_s, "drift_ppm": 1000}}}
    samples = records(write(tmp_path / "log", [f"{name},speed_mps", *rows]), Kind.WHEEL, rig)
    assert [each.time_s - NOON_S for each in samples] == pytest.approx(
        [step / 10.01 for step in range(2000)], abs=1e-5
    )


@pytest.mark.parametrize(
    ("stamps", "wrap"),
    [(["2147483547", "2147483647", "-2147483549"], None), (["999800", "999900", "0"], 1e6)],
)
def test_signed_and_decimal_counters(tmp_path, stamps, wrap):
    rig = {"clock": FROM_NOON["clock"] | ({"wrap": wrap} if wrap else {})}
    samples = records(
        write(tmp_path / "log", ["millis,speed_mps", *(f"{s},1" for s in stamps)]), Kind.WHEEL, rig
    )
    assert [each.time_s - samples[0].time_s for each in samples] == pytest.approx([0, 0.1, 0.2], abs=1e-5)


def test_a_time_of_day_is_a_clock_that_wraps_at_midnight(tmp_path):
    path = write(tmp_path / "log", ["time,speed_mps", "23:59:59.5,1", "00:00:00.0,1"])
    assert [each.time_s - NOON_S for each in records(path, Kind.WHEEL, FROM_NOON)] == [86399.5, 86400]


def test_a_restart_is_no_wrap(tmp_path):
    rows = [f"{start + 100 * step},1" for start in (400000, 0) for step in range(1000)]
    with pytest.raises(InputError, match="split the file where the logger restarted"):
        records(write(tmp_path / "log", ["millis,speed_mps", *rows]), Kind.WHEEL, FROM_NOON)


def test_inspect_shows_time_since_boot_and_fixes_need_their_start(tmp_path, wayfix):
    path = write(tmp_path / "log", ["millis,lat,lon", "1000,48,11", "2000,48,11"])
    assert "1.0 s since boot to 2.0 s since boot" in wayfix("inspect", path)
    assert "give it as [clock] start" in refusal("replay", path, "-o", tmp_path / "track.csv")


def sensor_logger(folder, platform, files):
    metadata = [
        "version,device name,recording time,platform,appVersion,standardisation",
        f"3,x,y,{platform},1.3,false",
    ]
    write(folder / "Metadata.csv", metadata)
    for name, (lag_s, xyz) in files.items():
        stamps = [
            (NOON_UNIX_S * 10**9 + round((step / 100 + lag_s) * 1e9), step / 100 + lag_s) for step in range(5)
        ]
        rows = [f"{ns},{s},{','.join(map(str, xyz(s)[::-1]))}" for ns, s in stamps]
        write(folder / f"{name}.csv", ["time,seconds_elapsed,z,y,x", *rows])
    return folder


GYRO = {"Gyroscope": (0.004, lambda s: (0.1, 0.2, 0.3)), "Magnetometer": (0, lambda s: (20, 0, 40))}


@pytest.mark.parametrize(
    ("platform", "files"),
    [
        (
            "android",
            {"Accelerometer": (0, lambda s: (s, 0, 0)), "TotalAcceleration": (0, lambda s: (s, 1, 9.8))},
        ),
        ("ios", {"Accelerometer": (0, lambda s: (-s, 0, 0)), "Gravity": (0.001, lambda s: (0, -1, -9.8))}),
        ("ios", {"AccelerometerUncalibrated": (0, lambda s: [-v / 9.80665 for v in (s, 1, 9.8)])}),
    ],
)
def test_sensor_logger(tmp_path, platform, files):
    samples = records(sensor_logger(tmp_path, platform, GYRO | files), Kind.IMU)
    assert len(samples) == 4
    assert numbers(samples[1]) == (0.014, 0.014, 1, 9.8, 0.1, 0.2, 0.3)


def test_a_phones_negative_values_are_not_known(tmp_path):
    names = "time,seconds_elapsed,bearingAccuracy,speedAccuracy,verticalAccuracy,horizontalAccuracy,"
    names += "speed,bearing,altitude,longitude,latitude"
    rows = ["0,-1,-1,-1,-1,-1,90", "1,-1,-1,-1,4,5,-1", "2,9,0.5,3,4,5,90"]
    lines = [names, *(f"{NOON_UNIX_S + int(row[0])}000000000,{row},500,11,48" for row in rows)]
    write(tmp_path / "LocationNetwork.csv", lines[:2])
    write(tmp_path / "Location.csv", lines)
    fixes = records(tmp_path, Kind.FIXES)
    assert [
        (fix.velocity_east_mps, fix.accuracy_h_m, fix.accuracy_v_m, fix.accuracy_mps) for fix in fixes
    ] == [
        (None, None, None, None),
        (None, 4, None, None),
        (5, 4, 3, 0.5),
    ]


def test_a_course_to_the_west_is_known(tmp_path):
    [fix] = read(write(tmp_path / "log", ["unix_s,lat,lon,speed_mps,course", f"{NOON_UNIX_S},48,11,5,-90"]))
    assert fix.velocity_east_mps == -5


@pytest.mark.parametrize(("accel", "gyro"), [("Acceleration ", "Gyroscope "), ("", "")])
def test_phyphox_with_a_pause(tmp_path, accel, gyro):
    def table(name, sensor, unit, values):
        names = ['"Time (s)"', *(f'"{sensor}{axis if sensor else axis.upper()} ({unit})"' for axis in "xyz")]
        write(tmp_path / name, [",".join(names), *(f"{step / 10:.9E},{values}" for step in range(20))])

    table("Accelerometer.csv", accel, "m/s^2", "0,1,9.8")
    table("Linear Accelerometer.csv", accel and "Linear " + accel, "m/s^2", "0,0,0")
    table("Gyroscope.csv", gyro, "rad/s", "0.1,0.2,0.3")
    names = '"Time (s)","Latitude (°)","Longitude (°)","Altitude (m)","Altitude WGS84 (m)",'
    names += '"Speed (m/s)","Direction (°)"'
    write(tmp_path / "Location.csv", [names, "5.0E-1,48,11,450,500,5,90"])
    (tmp_path / "meta").mkdir()
    events = [
        f'"START",0.0E0,{NOON_UNIX_S}.000,"x"',
        f'"PAUSE",1.0E0,{NOON_UNIX_S + 1},"x"',
        f'"START",1.0E0,{NOON_UNIX_S + 60},"x"',
    ]
    write(tmp_path / "meta/time.csv", ['"event","experiment time","system time","system time text"', *events])
    samples, [fix] = records(tmp_path, Kind.IMU), records(tmp_path, Kind.FIXES)
    assert [numbers(samples[at]) for at in (9, 11)] == [(s, 0, 1, 9.8, 0.1, 0.2, 0.3) for s in (0.9, 60.1)]
    assert (fix.time_s, fix.height_m, fix.velocity_east_mps) == (NOON_S + 0.5, 500, 5)


def test_half_an_imu_stops_the_run(tmp_path):
    write(tmp_path / "fixes.csv", fix_lines([MONDAY_NOON_TOW]))
    write(tmp_path / "accel.csv", ["timestamp,x,y,z", f"{NOON_UNIX_S},0,0,1"])
    assert "accel.csv, line 1: there is no column for gyro_x" in refusal(
        "replay", tmp_path, "-o", tmp_path / "t.csv"
    )


def test_a_gap_in_the_accelerometer_is_not_bridged(tmp_path):
    steps = [*range(20), *range(80, 100)]
    write(tmp_path / "a.csv", ["millis,ax_g,ay_g,az_g", *(f"{10 * step},0,0,1" for step in steps)])
    write(tmp_path / "b.csv", ["millis,gx_dps,gy_dps,gz_dps", *(f"{10 * step},0,0,1" for step in range(100))])
    assert [round((each.time_s - NOON_S) * 100) for each in records(tmp_path, Kind.IMU, FROM_NOON)] == steps


def test_rostopic_csv_takes_the_headers_stamp_and_ros_units(tmp_path):
    vectors = [
        f"field.{name}.{axis}" for name in ("angular_velocity", "linear_acceleration") for axis in "xyz"
    ]
    names, recorded = (
        ",".join(["%time,field.header.seq,field.header.stamp", *vectors]),
        f"{NOON_UNIX_S}250000000",
    )
    for stamp, time_s in ((f"{NOON_UNIX_S}000000000", 0), ("0", 0.25)):
        path = write(tmp_path / "log", [names, f"{recorded},1,{stamp},0.1,0.2,0.3,0,1,9.8", ""])
        assert numbers(read(path)[0]) == (time_s, 0, 1, 9.8, 0.1, 0.2, 0.3)
    assert open_source(path).imu_axes == "forward,left,up"
    path = write(
        tmp_path / "log",
        ["%time,field.header.stamp,field.twist.twist.linear.x", f"{recorded},{recorded},4.5"],
    )
    assert read(path)[0].speed_mps == 4.5


def test_euroc(tmp_path):
    names = [f"w_RS_S_{axis} [rad s^-1]" for axis in "xyz"] + [f"a_RS_S_{axis} [m s^-2]" for axis in "xyz"]
    lines = [",".join(["#timestamp [ns]", *names]), f"{NOON_UNIX_S}005000000,0.1,0.2,0.3,0,1,9.8"]
    assert numbers(read(write(tmp_path / "data.csv", lines))[0]) == (0.005, 0, 1, 9.8, 0.1, 0.2, 0.3)


def test_kitti(tmp_path):
    (tmp_path / "data").mkdir()
    write(tmp_path / "timestamps.txt", ["2024-05-06 11:59:42.000000000", "2024-05-06 11:59:42.100000000"])
    row = "48 11 500 0 0 1 3 4 5 0 0.5 0 1 9.8 7 7 7 0.1 0.2 0.3 7 7 7 0.03 0.01 4 11 6 6 6"
    for index in range(2):
        write(tmp_path / f"data/{index:010d}.txt", [row])
    assert numbers(records(tmp_path, Kind.IMU)[1]) == (0.1, 0, 1, 9.8, 0.1, 0.2, 0.3)
    fix = records(tmp_path, Kind.FIXES)[0]
    assert (fix.height_m, fix.velocity_east_mps, fix.velocity_down_mps, fix.accuracy_h_m) == (
        500,
        4,
        -0.5,
        0.03,
    )
    assert Replay([tmp_path]).plan.settings.imu.axes == "forward,left,up"


def test_kf_gins_with_the_example_rig(tmp_path):
    rig = read_rig(EXAMPLES / "kf-gins.toml")
    rows = [f"{MONDAY_NOON_TOW + step / 100:.3f}  0.001 0.002 0.003  0 0.01 -0.098" for step in range(5)]
    write(tmp_path / "ADIS16465.txt", rows)
    write(tmp_path / "GNSS-RTK.txt", [f"{MONDAY_NOON_TOW}.000  48.0 11.0 500.0 0.01 0.01 0.04"])
    sample = records(tmp_path, Kind.IMU, rig, date="2024-05-06")[0]
    assert (*sample.accel_mps2, *sample.gyro_radps) == pytest.approx((0, 1, -9.8, 0.1, 0.2, 0.3), rel=1e-4)
    [fix] = records(tmp_path, Kind.FIXES, rig, date="2024-05-06")
    assert (fix.time_s, fix.height_m, fix.accuracy_h_m, fix.accuracy_v_m) == pytest.approx(
        (NOON_S, 500, 0.01, 0.04), abs=1e-6
    )


def test_milliseconds_since_the_gps_epoch(tmp_path):
    lines = ["millisSinceGpsEpoch,latDeg,lngDeg,heightAboveWgs84EllipsoidM", "1399032018000,48.0,11.0,547.0"]
    [fix] = read(write(tmp_path / "log", lines))
    assert (fix.time_s, fix.height_m) == (NOON_S + 18, 547)
