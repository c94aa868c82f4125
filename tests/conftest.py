import os
from pathlib import Path

import pytest

from tests.outside import missing, require

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    for mark in item.iter_markers("needs"):
        require(*mark.args)


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings. Without it a test skips, except in CI."""
    folder = Path(os.environ.get("WAYFIX_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")
    if not (folder / "tokyo-drive").is_dir():
        missing(f"no recordings in {folder}; set WAYFIX_DATA to their folder")
    return folder


@pytest.fixture
def wayfix(capsys):
    """Runs a command that must succeed, and returns what it printed."""
    from wayfix_sim.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert stop.value.code == 0, printed.err
        return printed.out

    return run
