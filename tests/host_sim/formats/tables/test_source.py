import math
import re

import pytest

from tests.host_sim.made_up import FIX_HEADER, IMU_HEADER, NOON_S, imu_lines, read, stamp, write
from wayfix.records import Fix, ImuSample
from wayfix_sim.errors import InputError
from wayfix_sim.formats.ordering import first_record
from wayfix_sim.formats.registry import open_source
from wayfix_sim.formats.source import Kind, Reading

CLEAN = "\n".join(imu_lines(80)) + "\n"
PRETTY = "Week,TOW [s],AccX (g),AccY (g),AccZ (g),Gyro X (°/s),Gyro Y (°/s),Gyro Z (°/s)"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows": CLEAN.replace(IMU_HEADER, PRETTY).replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r").encode(),
    "decimal commas": ("sep=;\n" + GERMAN).encode(),
    "thousands": GERMAN.replace("2313;129", "2.313;129.").encode(),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', GERMAN).replace(";", ",").encode(),
    "title and blank rows": ("Drive 7, time and speed\n,,\n" + CLEAN.replace("\n", ",\n\n,,,\n")).encode(),
    "capitals and blanks": CLEAN.upper().replace(",", " , ").encode(),
    "spaces and a commented header": ("# " + CLEAN.replace(",", "  ")).encode(),
    "units row": CLEAN.replace(
        IMU_HEADER, "week,tow,ax,ay,accel_z_g,gx,gy,gz\n-,s,g,g,g,dps,dps,dps"
    ).encode(),
    "no units": CLEAN.replace(IMU_HEADER, "week,tow,ax,ay,az,gx,gy,gz").encode(),
    "typographic minus": CLEAN.replace("-", "\u2212").encode(),
    "zeros after a power cut": CLEAN.encode() + bytes(100_000),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log.csv"


def test_units_come_from_the_names(path):
    accel, gyro = [9.80665 * g for g in (0.012, -0.005, -1.002)], map(math.radians, (0.25, -0.125, 0.5))
    assert read(write(path, imu_lines(1))) == [ImuSample(NOON_S, tuple(accel), tuple(gyro))]


@pytest.mark.parametrize("form", SAVED_AS)
def test_files_as_people_save_them(path, form):
    expected = read(write(path, imu_lines(80)))
    path.write_bytes(SAVED_AS[form])
    assert read(path, reading := Reading()) == expected
    assert not reading.problems


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("unix_utc_ms", "1714996782250"),
        ("timestamp", "1714996782250000000"),
        ("gps_time", "1399032000.25"),
        ("time", "2024-05-06T11:59:42.25Z"),
        ("time", "2024-05-06 20:59:42.250+09:00"),
        ("Time (UTC)", "06.05.2024 11:59:42.25"),
        ("time_gps", "2024/05/06 12:00:00.25 PM"),
        ("date,utc", "2024-05-06,11:59:42.25"),
        ("week,iTOW", "2313,129600250"),
        ("week,tow", "265,129600.25"),
        ("tow", "129600.25"),
    ],
)
def test_ways_to_write_a_time(path, names, cells):
    (sample,) = read(write(path, [f"{names},Speed (km/h)", f"{cells},36"]), Reading(near_s=NOON_S - 1000))
    assert (sample.time_s - NOON_S, sample.speed_mps) == pytest.approx((0.25, 10), abs=1e-6)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["time,speed_mps", "2024-05-06 12:00:00,1"], "line 2: .*UTC, GPS or local.*time_utc"),
        (["utc,speed_mps", "05/06/2024 12:00:00,1"], "line 2: .*day/month or month/day"),
        (["time_s,speed_mps", "12.5,1"], "count from an unknown start"),
        (["week,tow,speed_mps", "265,5,1"], "line 2: .*modulo 1024"),
        (["week,tow,speed", "2313,5,1"], "line 1: column 'speed' has no unit"),
        (["week,tow,pulse_rate_hz", "2313,5,1"], "metres_per_pulse"),
        (["week,tow,lat,lon", "2313,5,4807.038,1131.0"], "line 2: .*in degrees"),
        (["week,tow,speed_mps", "2313,5,1,5"], "line 2: the row has 4 values"),
        (["week,tow,ax,ay,az,gx,gy,turn"], "no column for gyro_z.*not understood: turn"),
        (["week,tow,ax,ay,az,gx,gy,gz", "2313,5,0,0,1,0.1,0.2,0.1"], "deg/s or rad/s"),
        ([IMU_HEADER.replace("_g,", "_mps2,"), *imu_lines(9)[1:]], "nowhere near 1 g.*look like g"),
        ([IMU_HEADER.replace("dps", "radps")] + [f"2313,{t},0,0,1,0,0,25" for t in range(200)], "are deg/s"),
        ([IMU_HEADER, *imu_lines(900)[:0:-1]], "time runs backwards"),
    ],
)
def test_what_is_ambiguous_or_wrong_says_how_to_state_it(path, lines, message):
    with pytest.raises(InputError, match=message):
        read(write(path, lines))


def test_repeated_unordered_empty_and_wild_rows_are_counted(path):
    lines = imu_lines(600)
    expected = read(write(path, lines))
    lines[10], lines[14] = lines[14], lines[10]
    lines[20:20] = [lines[19], "2313,129600.001,NaN,0,1,0,0,0", "2313,,0,0,1,0,0,0", "2313,12#,0,0,1,0,0,0"]
    lines[40:40] = ["2313,500000,0,0,1,0,0,0", "2313,129600.5,0,0,1e30,0,0,0"]
    assert read(write(path, lines), reading := Reading()) == expected
    assert reading.problems == {
        "steps back in time": 3,
        "records with a repeated time dropped": 1,
        "rows with an empty or NaN value skipped": 2,
        "unreadable rows skipped": 1,
        "records far out of order dropped": 1,
        "samples beyond any sensor's range skipped": 1,
    }


def test_a_cut_off_row_is_refused(path):
    path.write_text(CLEAN[:-20])
    with pytest.raises(InputError, match="line 81: the file is cut off"):
        read(path)


def test_increments_become_rates(path):
    names = "week,tow,dvx,dvy,dvz,dtheta_x_rad,dtheta_y_rad,dtheta_z_rad"
    samples = read(write(path, [names] + [f"2313,{t / 100},0,0,-0.098,0,0,0.002" for t in (0, 1, 2, 4, 5)]))
    assert samples[3].accel_mps2 + samples[3].gyro_radps == pytest.approx((0, 0, -9.8, 0, 0, 0.2), rel=1e-4)


@pytest.mark.parametrize(
    ("names", "cells", "speeds"),
    [
        ("front_left_mps,front_right_mps,rear_left_mps,rear_right_mps", ["9,9,4,6"], [5]),
        ("pulse_rate_hz", ["10"], [5]),
        ("pulse_count", ["65530", "65534", "2", "2"], [4, 4, 0]),
        ("pulses", ["4", "5", "4", "5", "4"], [5, 4, 5, 4]),
    ],
)
def test_wheel_columns(path, names, cells, speeds):
    lines = [f"week,tow,{names}"] + [f"{stamp(index / 2)},{cell}" for index, cell in enumerate(cells)]
    assert [each.speed_mps for each in read(write(path, lines), Reading(metres_per_pulse=0.5))] == speeds


def test_fix_columns(path):
    names = "week,tow,Latitude,lng,alt,geoid_m,hAcc (mm),vAcc,Speed (km/h),Course,vel_up"
    lines = [names, "2313,129600,48,350,500,47,1500,3,36,0,1", "2313,129601,0,0,0,0,0,0,0,0,0"]
    assert read(write(path, lines)) == [Fix(NOON_S, 48, -10, 547, 1.5, 3, 10, 0, -1)]
    assert read(write(path, [FIX_HEADER, "2313,129600,48,11,"])) == [Fix(NOON_S, 48, 11, None)]
    (fix,) = read(write(path, ["week,tow,ecef_x_m,ecef_y_m,ecef_z_m", "2313,0,0,6378147,0"]))
    assert (fix.latitude_deg, fix.longitude_deg, fix.height_m) == pytest.approx((0, 90, 10))


def test_one_file_may_hold_several_kinds(path):
    write(path, [IMU_HEADER + ",speed_mps", imu_lines(1)[1] + ",3"])
    assert read(path, kind=Kind.WHEEL)[0].speed_mps == 3
    assert read(path, kind=Kind.IMU)[0].time_s == NOON_S


def test_a_column_that_was_never_filled_is_named(tmp_path):
    header, *rows = imu_lines(5)
    path = write(tmp_path / "imu.csv", [header, *(row.rpartition(",")[0] + "," for row in rows)])
    with pytest.raises(InputError, match="columns without a value: gyro_z"):
        first_record(open_source(path), Kind.IMU, Reading())
