"""Files, with the part of `os` that both runtimes have."""

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix_hw.boards.base import Board

DRAFT = ".new"


def make_folders(path: str) -> None:
    parts = path.split("/")
    for count in range(1, len(parts) + 1):
        folder = "/".join(parts[:count])
        if folder and not exists(folder):
            os.mkdir(folder)


def exists(path: str) -> bool:
    try:
        os.stat(path)
    except OSError:
        return False
    return True


def names_in(folder: str) -> "list[str]":
    try:
        return sorted(os.listdir(folder))
    except OSError:
        return []


def free_bytes(folder: str) -> int:
    usage = os.statvfs(folder)
    return usage[1] * usage[4]


def replace(board: "Board", path: str, *pieces: bytes) -> None:
    """Atomic: at any instant, either the old or the new content is whole on the card."""
    with open(path + DRAFT, "wb") as file:
        for piece in pieces:
            file.write(piece)
        board.sync(file)
    os.rename(path + DRAFT, path)


def read(path: str) -> "bytes | None":
    """On FAT, a rename first removes its target: a power cut just then leaves the draft alone."""
    for name in (path, path + DRAFT):
        if exists(name):
            with open(name, "rb") as file:
                return file.read()
    return None
