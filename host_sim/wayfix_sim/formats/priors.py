"""The priors file: JSON that the core reads and writes as a dict."""

import json
from pathlib import Path
from typing import Any

from wayfix.priors_format import PriorsError, check_priors
from wayfix_sim.errors import InputError
from wayfix_sim.formats.atomic import atomic_text
from wayfix_sim.formats.opening import read_pieces
from wayfix_sim.formats.text import head_lines

_LARGEST_BYTES = 1 << 20


def read_priors(path: Path) -> dict[str, Any]:
    content = b""
    for piece in read_pieces(path):
        if len(content := content + piece) > _LARGEST_BYTES:
            raise InputError(path, f"is not a file of wayfix priors: it has over {_LARGEST_BYTES} bytes")
    try:
        priors: dict[str, Any] = json.loads("\n".join(head_lines(content)))
        check_priors(priors)
    except json.JSONDecodeError as error:
        raise InputError(
            path, "is not a whole JSON file of priors: " + error.msg, f"line {error.lineno}"
        ) from None
    except PriorsError as error:
        raise InputError(path, str(error)) from None
    except (ValueError, RecursionError):
        raise InputError(path, "is not a file of wayfix priors") from None
    return priors


def check_replaceable(path: Path) -> None:
    """Before a long run: the priors can be saved here, and would not replace a file of another kind."""
    if not path.parent.is_dir():
        raise InputError(path, "cannot be written: its folder does not exist")
    if path.exists() and (path.is_dir() or path.stat().st_size):
        try:
            read_priors(path)
        except InputError as error:
            raise InputError(path, f"will not be replaced by priors: {error.cause}") from None


def write_priors(path: Path, priors: dict[str, Any]) -> None:
    with atomic_text(path) as stream:
        json.dump(priors, stream, indent=1, allow_nan=False)
        stream.write("\n")
