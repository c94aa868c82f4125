"""The one error that a user's files or options can cause."""

import os


class InputError(Exception):
    """Bad input. `path` is the file (or the option) at fault, and `place` a line or a time in it."""

    def __init__(self, path: str | os.PathLike[str], cause: str, place: str | None = None) -> None:
        super().__init__(path, cause, place)
        self.path = os.fspath(path)
        self.cause = cause
        self.place = place

    def __str__(self) -> str:
        return f"{self.path}, {self.place}: {self.cause}" if self.place else f"{self.path}: {self.cause}"


class UnknownFormatError(InputError):
    """No reader knows the file. It stops a run if the user named it, or if its name is an input's."""


class UnreadInputError(UnknownFormatError):
    """Its content is evidently meant as input, so it stops a run even from inside a folder."""


class UnusedFormatError(UnknownFormatError):
    """It is of a known kind that holds nothing for wayfix, so it never stops a run."""


def cause_of(error: BaseException) -> str:
    """An operating-system or library error in a few words, without the path that it may repeat."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return text[0].lower() + text[1:]
