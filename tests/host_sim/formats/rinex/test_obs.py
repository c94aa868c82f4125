import gzip

import pytest

from tests.host_sim.made_up import NOON_S, epoch_line, header, labelled, obs_lines, read, types, values, write
from wayfix.records import HALF_CYCLE_UNKNOWN, LOCK_LOST, Epoch, Observation
from wayfix_sim.errors import InputError
from wayfix_sim.formats.registry import open_source
from wayfix_sim.formats.source import Reading


@pytest.fixture
def path(tmp_path):
    return tmp_path / "rover.obs"


def mixed(version=3.04, *more):
    return [
        *header(
            version, "OBSERVATION DATA", "M", types("G", "C1C", "L1C", "D1C", "S1C", "C2W", "L2W"),
            types("R", "C1C"), types("C", "C1X"), labelled("  2 R01  1 R10 -7", "GLONASS SLOT / FRQ #"),
            *more,
        ),
        epoch_line(0.999, 3),
        "G 5" + values(2.1e7, (1.1e8, 3), -250.5, 44, 0.0, (8.5e7, 4)),
        "R10" + values(2.2e7),
        "C63" + values(2.3e7),
    ]  # fmt: skip


def test_values_flags_and_channels(path):
    observations = [
        Observation("G05", "1C", 2.1e7, 1.1e8, -250.5, 44, LOCK_LOST | HALF_CYCLE_UNKNOWN),
        Observation("G05", "2W", None, 8.5e7),
        Observation("R10", "1C", 2.2e7, channel=-7),
        Observation("C63", "1X", 2.3e7),
    ]
    assert read(write(path, mixed())) == [Epoch(NOON_S + 0.999, observations)]


def test_version_302_calls_b1i_band_1(path):
    assert read(write(path, mixed(3.02)))[0].observations[-1].signal == "2X"


def test_unwanted_systems_and_bands_are_left_out(path):
    (epoch,) = read(write(path, mixed()), Reading(systems="GC", first_band_only=True))
    assert [(each.satellite, each.signal) for each in epoch.observations] == [("G05", "1C"), ("C63", "1X")]


def test_scale_factors(path):
    scales = [labelled(body, "SYS / SCALE FACTOR") for body in ("G   10   1 L1C", "R  100")]
    first, _, glonass, _ = read(write(path, mixed(3.04, *scales)))[0].observations
    assert (first.code_m, first.phase_cycles, glonass.code_m) == (2.1e7, 1.1e7, 2.2e5)


@pytest.mark.parametrize(("system", "behind_s"), [("GPS", 0), ("GAL", 0), ("BDT", 14), ("GLO", 18)])
def test_time_systems(path, system, behind_s):
    first = labelled(f"{'  2024     5     6    12     0    0.0000000':<48}{system}", "TIME OF FIRST OBS")
    assert read(write(path, obs_lines([0], first)))[0].time_s == NOON_S + behind_s


def test_events_change_the_header_and_give_no_epoch(path):
    height = labelled(f"{1.5:14.4f}{0.2:14.4f}{0.1:14.4f}", "ANTENNA: DELTA H/E/N")
    lines = [
        *obs_lines([0]),
        *(">" + " " * 30 + "4  2", types("G", "S1C", "C1C"), height),
        *(epoch_line(0.5, 0, flag=5), epoch_line(0.7, 1, flag=6), "G05" + values(1, 2)),
        *(epoch_line(1, 1, flag=1), "G05" + values(40, 2e7)),
    ]
    _, last = read(write(path, lines), reading := Reading())
    assert last.observations == [Observation("G05", "1C", 2e7, cn0_dbhz=40, lock=LOCK_LOST)]
    assert reading.marker_offsets == [(NOON_S, (0, 0, 0)), (NOON_S + 1, (-0.1, -0.2, 1.5))]


def version_2():
    names = "".join(f"{name:>6}" for name in ("L1", "L2", "C1", "P1", "P2", "S1"))
    satellites = "".join(f"G{number:2d}" for number in range(1, 13))
    lines = header(2.11, "OBSERVATION DATA", "M", labelled("     6" + names, "# / TYPES OF OBSERV"))
    for second in range(3):
        lines += [f" 24  5  6 12  0{second:11.7f}  0 13{satellites}", " " * 32 + "R 3"]
        lines += [values(1e8, 8e7, 2e7, None, 2.1e7), values(45)] * 12 + [values(None, None, None, 2.2e7), ""]
    return lines


def test_version_2_wraps_satellites_and_values(path):
    observations = read(write(path, version_2()))[2].observations
    assert observations[:2] == [
        Observation("G01", "1C", 2e7, 1e8, None, 45),
        Observation("G01", "2W", 2.1e7, 8e7),
    ]
    assert observations[24:] == [Observation("R03", "1P", 2.2e7)]


def test_version_2_never_gives_one_satellite_anothers_values(path):
    lines = version_2()
    del lines[7:9]
    assert [epoch.time_s - NOON_S for epoch in read(write(path, lines)) if epoch.observations] == [1, 2]


def test_damage_inside_is_counted_and_the_rest_is_read(path):
    lines = obs_lines(range(5))
    lines[4] = lines[4].replace("000", "0#0")
    lines[6:7] = []
    lines.insert(8, "noise")
    epochs = read(write(path, lines), reading := Reading())
    assert [len(epoch.observations) for epoch in epochs] == [0, 0, 1, 1, 1]
    assert sorted(reading.first_lines.values()) == [5, 6, 9]


@pytest.mark.parametrize(("lost", "place"), [(8, "line 7"), (66, "line 6"), (80, "line 6"), (290, "line 2")])
def test_a_cut_off_file_is_refused(path, lost, place):
    path.write_text(write(path, obs_lines(range(2))).read_text()[:-lost])
    with pytest.raises(InputError, match=f"{place}: the file is cut off"):
        read(path)


def test_files_joined_end_to_end_and_no_last_line_end(path):
    path.write_text("\n".join(obs_lines([0]) + obs_lines([1])))
    assert len(read(path, reading := Reading())) == 2
    assert not reading.problems


@pytest.mark.parametrize(
    ("plain", "compact"),
    [
        ("AJAC3550.21O", "AJAC3550.21D"),
        ("KOSG0010.95O", "KOSG0010.95D"),
        ("VLNS0010.22O", "VLNS0010.22D"),
        ("delf0010.21o", "delf0010.21d"),
        ("ACOR00ESP_R_20213550000_01D_30S_MO.rnx", "ACOR00ESP_R_20213550000_01D_30S_MO.crx"),
    ],
)
def test_real_files_equal_their_compact_form(data, plain, compact):
    epochs = read(data / "rinex-samples" / plain)
    assert epochs and epochs == read(data / "rinex-samples" / compact)


def _sample_lines(data, name):
    content = (data / "rinex-samples" / name).read_bytes()
    return (gzip.decompress(content) if name.endswith(".gz") else content).decode().splitlines()


def test_a_real_version_2_file_without_its_blank_lines(data, path):
    lines = _sample_lines(data, "AJAC3550.21O")
    filled = [line for line in lines if line.strip()]
    assert len(lines) - len(filled) == 96
    assert read(write(path, filled)) == read(write(path, lines))


def test_version_2_without_blank_lines_in_the_middle_and_at_the_end(path):
    lines = version_2()
    lines[8] = ""
    whole = read(write(path, lines))
    assert read(write(path, [line for line in lines if line]), reading := Reading()) == whole
    assert reading.remarks() == ["epochs whose blank lines were missing: 3 (first at line 4)"]
    with pytest.raises(InputError, match="cut off"):
        read(write(path, lines[:-2]))


def test_version_3_with_blank_lines_between(path):
    lines = obs_lines(range(3))
    assert read(write(path, [line + "\n" for line in lines])) == read(write(path, lines))


def _shifted(line, shift, where):
    """The whole line, only its content, or only its label, moved as far as its blanks allow."""

    def moved(text):
        return " " * shift + text if shift > 0 else text[min(-shift, len(text) - len(text.lstrip())) :]

    if where == "line":
        return moved(line)
    if where == "content":
        return moved(line[:60]).rstrip().ljust(60) + line[60:]
    return line[:60].rstrip().ljust(60 + shift) + line[60:]


@pytest.mark.parametrize("where", ["line", "content", "label"])
@pytest.mark.parametrize("shift", [-2, -1, 1, 2])
@pytest.mark.parametrize(
    "name",
    ["ACOR00ESP_R_20213550000_01D_30S_MO.rnx", "AJAC3550.21O", "cbw10010.21n.gz", "../field-cases/sky.nav"],
)
def test_header_lines_a_column_or_two_off(data, path, name, shift, where):
    lines = _sample_lines(data, name)
    end = next(at for at, line in enumerate(lines) if "END OF HEADER" in line) + 1

    def held(header):
        records = read(write(path, header + lines[end:]), reading := Reading())
        return records, open_source(path).details(), reading.marker_offsets, reading.problems

    assert held([_shifted(line, shift, where) for line in lines[:end]]) == held(lines[:end])
