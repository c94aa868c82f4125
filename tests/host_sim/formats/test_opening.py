import bz2
import gzip
import io
import lzma
import subprocess
import sys
import zipfile

import hatanaka
import pytest

from tests.host_sim.made_up import obs_lines, read, write
from wayfix_sim.errors import InputError
from wayfix_sim.formats.opening import read_pieces
from wayfix_sim.formats.text import Lines


def zipped(content, names=("a.obs",)):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, content)
    return stream.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": zipped,
    "gz.zip": lambda content: zipped(gzip.compress(content)),
    "crx": hatanaka.rnx2crx,
    "crx.gz": hatanaka.compress,
    "crx.Z": lambda content: hatanaka.compress(content, compression="Z"),
}


@pytest.fixture
def plain(tmp_path):
    return write(tmp_path / "plain", obs_lines(range(3000)))


@pytest.mark.parametrize("packing", PACKERS)
def test_packing_is_told_by_content(plain, tmp_path, packing):
    (packed := tmp_path / "packed").write_bytes(PACKERS[packing](plain.read_bytes()))
    assert read(packed) == read(plain)


@pytest.mark.parametrize("packing", ["gzip", "bzip2", "xz", "zip", "crx", "crx.gz"])
def test_a_cut_off_archive_is_named(plain, tmp_path, packing):
    content = PACKERS[packing](plain.read_bytes())
    (packed := tmp_path / "packed").write_bytes(content[: len(content) * 2 // 3 + 1])
    with pytest.raises(InputError, match=r"packed.*cut off"):
        read(packed)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (bytes(range(256)), "not in a format"),
        (zipped(b"x", ["a", "b"]), "archive of 2 files"),
        (zipped(b"x", ["[Content_Types].xml", "b"]), "save it as CSV"),
    ],
)
def test_what_is_no_log_is_refused(tmp_path, content, cause):
    (path := tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read(path)


def test_limits(tmp_path):
    (path := tmp_path / "file").write_bytes(gzip.compress(b"\n" * 40_000_000))
    with pytest.raises(InputError, match="times its size"):
        sum(map(len, read_pieces(path)))
    path.write_text("short\n" + "x" * 200_000)
    with pytest.raises(InputError, match="line 2: the line is over"):
        list(Lines(path))


def test_python_exits_with_a_compact_file_half_read(tmp_path):
    content = write(tmp_path / "plain", obs_lines(range(30000))).read_bytes()
    (path := tmp_path / "packed").write_bytes(hatanaka.rnx2crx(content))
    program = (
        "import pathlib, sys; from wayfix_sim.formats.opening import read_pieces; "
        "pieces = read_pieces(pathlib.Path(sys.argv[1])); next(pieces)"
    )
    done = subprocess.run([sys.executable, "-c", program, path], capture_output=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, b"")
