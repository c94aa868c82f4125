import pytest

from tests.host_sim.batch.fleet import add_drive
from wayfix_sim.batch.listing import find_drives
from wayfix_sim.batch.output_folder import claim, drive_folder
from wayfix_sim.errors import InputError
from wayfix_sim.score import Limit


@pytest.fixture
def drives(tmp_path):
    add_drive(tmp_path / "a")

    def find(text, limits=(), encoding="utf-8"):
        (tmp_path / "fleet.toml").write_text(text, encoding)
        return find_drives(tmp_path / "fleet.toml", list(map(Limit.parse, limits)), tmp_path / "out")

    return find


def limits_of(drive):
    return {name: limit.value for name, limit in drive.limits.items()}


def test_the_nearer_setting_wins(drives, tmp_path):
    (tmp_path / "a/drive.toml").write_text("hmax = 3\nvrms = 3\nrig = 'car.toml'")
    text = "hrms = 1\nh95 = 1\nhmax = 1\nvrms = 1\nmask = 15\n[[drive]]\nfolder = 'a'\nlimits = {vrms = 4}"
    (drive,) = drives(text, ["h95=2", "hmax=2"])
    assert limits_of(drive) == {"hrms": 1, "h95": 2, "hmax": 3, "vrms": 4}
    assert (drive.name, drive.options) == ("a", {"mask_deg": 15})
    assert (drive.paths["rig"], drive.reference) == (
        [f"{tmp_path}/a/car.toml"],
        f"{tmp_path}/a/reference.csv",
    )


def test_a_list_as_people_type_it(drives, tmp_path):
    text = """
        [Drive.Monday]
        Files = 'a\\f*.csv'
        reference = [1, 10.0, 5]
        from = 2024-05-06T12:00:02
        outage = \u201c129603:2\u201d
        isb-model = "white"
        H95 = "3"
        pressure = 990
        [Drive.Monday.limits]
        outage = 1.5
    """
    (drive,) = drives(text, encoding="utf-16")
    assert (drive.name, drive.fault, drive.reference) == ("Monday", "", "1,10.0,5")
    assert drive.paths == {"files": [f"{tmp_path}/a/fixes.csv"]}
    assert drive.options == {
        "start": "2024-05-06 12:00:02",
        "outages": ["129603:2"],
        "isb_model": "white",
        "pressure_hpa": 990,
    }
    assert limits_of(drive) == {"h95": 3, "outage": 1.5}


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ("folder = 'a'\nh96 = 3", "h96: unknown key"),
        ("folder = 'a'\nstatic = 'no'", "static: must be true or false"),
        ("folder = 'a'\ncoverage = 0.99", "coverage is a percentage"),
        ('files = "a\\fixes.csv"', "write paths with /"),
        ("fixes = 'a/fixes.csv'\nh95 = 3", "limits need a reference"),
        ("folder = 'a'\nruntime = 'pypy'", "runtime: must be cpython or micropython"),
        ("h95 = 3", "no files, folder or fixes"),
    ],
)
def test_a_bad_entry_stays_with_its_drive(drives, keys, fault):
    bad, good = drives(f"[[drive]]\nname = 'a'\n{keys}\n[[drive]]\nfolder = 'a'")
    assert fault in bad.fault
    assert (bad.name, good.name, good.fault) == ("a", "a (2)", "")


@pytest.mark.parametrize(
    ("text", "message"),
    [("h95 = 3", "lists no drives"), ("h95 = 3,5", "line 1"), ("drive = 3", "table"), ("hmx = 1", "unknown")],
)
def test_a_bad_list_stops_the_batch(drives, text, message):
    with pytest.raises(InputError, match=message):
        drives(text)


def test_a_folder_of_drives_leaves_out_a_batchs_own_output(tmp_path):
    for name in ("b[1]", "a", ".hidden"):
        add_drive(tmp_path / name)
    claim(tmp_path / "earlier")
    claim(tmp_path)
    (tmp_path / "results").mkdir()
    (tmp_path / "batch.toml").write_text("h95 = 2")
    found = find_drives(tmp_path, [], tmp_path / "out")
    assert [(each.name, limits_of(each)) for each in found] == [("a", {"h95": 2}), ("b[1]", {"h95": 2})]
    assert [each.name for each in find_drives(tmp_path / "a", [], tmp_path / "out")] == ["a"]


def test_no_name_leaves_the_output_folder_or_shares_one():
    names = ["a", "A", "../a", "/a", "..", "a b", "a-b", "nul", "\udcff", "x" * 300]
    folders = [drive_folder(name).removeprefix("results/") for name in names]
    assert len({each.lower() for each in folders}) == len(names)
    assert all(each.replace("-", "").isalnum() and len(each) < 80 for each in folders)
