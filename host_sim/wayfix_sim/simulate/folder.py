"""An output folder in which only our own earlier files are ever replaced."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from wayfix_sim.errors import InputError
from wayfix_sim.formats.atomic import atomic_files

_LIST_NAME = ".wayfix-simulated"


@contextmanager
def claimed(folder: Path, names: Sequence[str]) -> Iterator[Path]:
    """Gives a scratch folder to write `names` in. They move to `folder` once all are written."""
    listing = folder / _LIST_NAME
    ours = set(listing.read_text("ascii", "replace").split()) if listing.is_file() else set()
    for name in names:
        if name not in ours and os.path.lexists(folder / name):
            raise InputError(folder / name, "would be overwritten; choose another folder with -o")
    with atomic_files(folder, (_LIST_NAME, *names)) as scratch:
        yield scratch
        (scratch / _LIST_NAME).write_text("\n".join(sorted(ours.union(names))) + "\n", "utf-8")
