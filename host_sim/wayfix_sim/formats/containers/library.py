"""What the containers share: their libraries need an unpacked file, and raise errors of every kind."""

import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from wayfix_sim.errors import InputError, cause_of
from wayfix_sim.formats.opening import read_pieces

LARGEST_BLOCK_BYTES = 1 << 28  # of what a library holds in memory at once, such as a bag's chunk


def require_library(path: Path, format_name: str, module: str) -> None:
    if not find_spec(module):
        cause = f"is {format_name}, which needs {module}; add that with: pip install 'wayfix[logs]'"
        raise InputError(path, cause)


@contextmanager
def library_errors(path: Path, what: str, advice: str = "") -> Iterator[None]:
    """On a damaged file these libraries raise nearly anything, their dependencies' errors included."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno:  # such as a full disk under a temporary file
            raise InputError(path, "cannot be read: " + cause_of(error)) from error
        detail = " ".join(cause_of(error).split())[:160].rstrip(".")
        raise InputError(path, f"the {what} is damaged or cut off ({detail}){advice}") from error


class PlainFile:
    """The file itself, or an unpacked copy that lasts as long as this object."""

    def __init__(self, path: Path, head: bytes, pieces: Iterable[bytes] | None = None) -> None:
        self.path = path
        with open(path, "rb") as raw:
            if pieces is None and raw.read(len(head)) == head:
                return
        folder = tempfile.mkdtemp(prefix="wayfix-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self.path = Path(folder, "unpacked")
        with open(self.path, "wb") as copy:
            copy.writelines(pieces or read_pieces(path))
