"""Long work is written as generators that pause, so that a board's loop can go on between the parts."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import TypeVar

    Result = TypeVar("Result")


def whole(work: "Generator[None, None, Result]") -> "Result":
    """Its result, without pauses."""
    try:
        while True:
            next(work)
    except StopIteration as end:
        result: Result = end.value
        return result
