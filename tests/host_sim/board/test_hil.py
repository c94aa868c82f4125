import inspect
from xml.etree import ElementTree

import pytest

from wayfix import aid_records, corrections
from wayfix.records import Record, Restart
from wayfix_hw import record_json
from wayfix_sim.board.emulated import EmulatedBoard
from wayfix_sim.board.hil import Outcome
from wayfix_sim.cli import main
from wayfix_sim.runtime.micropython import board_sources

NAVIGATOR = "wayfix/navigator.py"


def hil(tmp_path, *arguments):
    """The exit status, the report's properties, and its failure."""
    report = tmp_path / "hil.xml"
    with pytest.raises(SystemExit) as stop:
        main(["hil", "--junit", str(report), *map(str, arguments)])
    root = ElementTree.parse(report) if report.exists() else ElementTree.Element("none")
    properties = {each.get("name"): each.get("value") for each in root.iter("property")}
    return stop.value.code, properties, root.findtext(".//failure")


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hil") / "drive"
    with pytest.raises(SystemExit):
        main(["simulate", "-o", str(folder), "--duration", "10", "--systems", "G", "--open-sky"])
    return folder


def test_two_and_a_half_minutes_through_tokyo(data, tmp_path):
    files = [
        data / "tokyo-drive" / name for name in ("rover.obs", "brdc.nav", "imu.csv", "wheel.csv", "rig.toml")
    ]
    status, facts, failure = hil(tmp_path, *files, "--from", 364620, "--to", 364790)
    assert (status, failure) == (0, None)
    assert int(facts["solutions compared"]) > 1650
    assert {"time per epoch", "least free heap"} <= facts.keys()


def test_the_board_decodes_a_receivers_own_log(data, tmp_path, capsys):
    status, facts, failure = hil(tmp_path, data / "backyard-walk/rover.ubx")
    assert (status, failure) == (0, None)
    assert int(facts["solutions compared"]) > 300
    assert "the receiver's own bytes" in capsys.readouterr().out


def test_corrections_and_antennas_reach_the_board(data, tmp_path, capsys):
    status, facts, failure = hil(tmp_path, *(data / "aira-rts").iterdir(), "--to", 483900)
    assert (status, failure) == (0, None)
    assert int(facts["solutions compared"]) > 2
    assert "Chose ppp mode" in capsys.readouterr().out


def test_beacons_reach_the_board(data, tmp_path):
    folder = data / "istanbul-beacons"
    status, facts, failure = hil(tmp_path, folder / "straight-01/rssi.csv", folder / "beacons.csv")
    assert (status, failure, facts["solutions compared"]) == (0, None, "59")


@pytest.mark.parametrize("module", [aid_records, corrections])
def test_every_kind_of_record_can_be_sent(module):
    kinds = [each for each in vars(module).values() if getattr(each, "__module__", "") == module.__name__]
    assert len(kinds) > 4
    for kind in (each for each in kinds if isinstance(each, type) and issubclass(each, Record)):
        fields = dict.fromkeys(inspect.signature(kind).parameters, (1.0, 2.0))
        record = kind(**fields | ({"ephemeris": Restart(1.0)} if "ephemeris" in fields else {}))
        assert record_json.decode(record_json.encode(record)) == record


def test_a_boards_log_is_sent_as_it_is(tmp_path, request):
    status, facts, _ = hil(tmp_path, request.config.rootpath / "tests/hw/samples/log-1.wfl")
    assert status == 0
    assert int(facts["solutions compared"]) > 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("solution.height_m += 0.002", "0.002 m from the laptop"),
        ("solution.height_m = float('nan')", "nan m from the laptop"),
        ("solution.status = 'other'", "status is other"),
        ("solutions.pop()", "the board has no solution"),
        ("raise MemoryError('too little')", "MemoryError: too little"),
    ],
)
def test_an_altered_board_fails(change, message, drive, tmp_path):
    source = board_sources()[NAVIGATOR].read_text()
    source += f"""
push = Navigator.push
def altered(self, record):
    solutions = push(self, record)
    for solution in list(solutions):
        {change}
    return solutions
Navigator.push = altered
"""
    with EmulatedBoard({NAVIGATOR: source}) as board:
        status, _, failure = hil(tmp_path, drive, "--port", board.port)
    assert status == 1
    assert message in failure


def test_a_board_without_wayfix_or_a_wrong_port_is_bad_usage(drive, tmp_path, capsys):
    with EmulatedBoard(is_blank=True) as board:
        assert hil(tmp_path, drive, "--port", board.port)[0] == 2
    assert "run wayfix deploy" in capsys.readouterr().err
    assert hil(tmp_path, drive, "--port", tmp_path / "no port")[0] == 2
    assert "no port: cannot be opened" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("rest", "failure"),
    [
        ((), ""),
        ((3.01, ""), ""),
        ((3.1, ""), "bound is 3.1 m, not 3 m"),
        ((3, "imu-a"), "are imu-a, not none"),
    ],
)
def test_bounds_and_faults_are_compared_where_the_board_tells_them(rest, failure):
    outcome, row = Outcome(1e-3), (1e9, 48.0, 11.0, 500.0, "filter")
    outcome.compare((*row, 3.0, ""), (*row, *rest))
    assert outcome.failure.endswith(failure) and bool(outcome.failure) == bool(failure)
