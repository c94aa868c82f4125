import errno
from pathlib import Path

import pytest

from wayfix_sim.errors import InputError
from wayfix_sim.formats.atomic import atomic_files, atomic_text, refuse_to_overwrite


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space left"), InputError)],
)
def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, failure, seen):
    path = tmp_path / "out.csv"
    path.write_text("good")
    with pytest.raises(seen), atomic_text(path) as stream:
        stream.write("half")
        raise failure
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "good"


def test_files_appear_together_and_a_failure_names_the_users_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"^out.b: full"), atomic_files(Path("out"), "ab") as scratch:
        (scratch / "a").write_text("new")
        raise InputError(scratch / "b", "full")
    assert not list(Path("out").iterdir())


def test_it_writes_through_a_link_and_keeps_the_mode(tmp_path):
    target, link = tmp_path / "real.csv", tmp_path / "link.csv"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    with atomic_text(link) as stream:
        stream.write("new")
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (True, "new", 0o640)
    with pytest.raises(InputError, match="one of the input files"):
        refuse_to_overwrite(link, [target])


@pytest.mark.parametrize("name", ["no/such/folder.csv", "."])
def test_an_unwritable_path_is_named(tmp_path, name):
    with pytest.raises(InputError, match="cannot be written"), atomic_text(tmp_path / name):
        pass
