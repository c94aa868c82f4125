"""Output that appears whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from wayfix_sim.errors import InputError, cause_of


@contextmanager
def atomic_text(path: str | os.PathLike[str]) -> Iterator[TextIO]:
    """Write UTF-8 text beside `path`, and rename it on success. Any failure leaves `path` as it was."""
    try:
        if Path(path).exists() and not Path(path).is_file():  # a pipe or a device must not be renamed over
            with open(path, "w", encoding="utf-8", newline="") as stream:
                yield stream
        else:
            with _replacing(Path(os.path.realpath(path))) as stream:
                yield stream
    except OSError as error:
        raise _unwritable(path, error) from error


def _unwritable(path: str | os.PathLike[str], error: OSError) -> InputError:
    return InputError(path, "cannot be written: " + cause_of(error))


@contextmanager
def _replacing(target: Path) -> Iterator[TextIO]:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError("it is read-only")
    draft = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.part")
    try:
        with open(draft, "x", encoding="utf-8", newline="") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(folder, "is not a folder; choose another name with -o") from None
    except OSError as error:
        raise _unwritable(folder, error) from error


@contextmanager
def atomic_files(folder: Path, names: Iterable[str]) -> Iterator[Path]:
    """Gives a scratch folder to write `names` in. They move to `folder`, in order, once all are written."""
    make_folder(folder)
    try:
        with tempfile.TemporaryDirectory(prefix=".part-", dir=folder) as scratch:
            try:
                yield Path(scratch)
            except InputError as error:  # the user knows nothing of the scratch folder
                error.path = error.path.replace(os.fspath(Path(scratch)), os.fspath(folder))
                raise
            for name in names:
                os.replace(Path(scratch, name), folder / name)
    except OSError as error:
        raise _unwritable(folder, error) from error


def refuse_to_overwrite(output: Path, inputs: Iterable[Path]) -> None:
    """Raise if the output is one of the inputs, under any name."""
    if os.path.exists(output) and any(os.path.exists(path) and output.samefile(path) for path in inputs):
        raise InputError(output, "is one of the input files; choose another name for the output")
