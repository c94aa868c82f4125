"""Records in, solutions out, on either runtime."""

from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any

from wayfix.navigator import Navigator
from wayfix.records import Epoch, Record, Solution
from wayfix_sim.runtime.micropython import MicroPython

RUNTIMES = ("cpython", "micropython")
PRECISIONS = ("double", "single")

Watch = Callable[[dict[str, Any]], None]
_WATCH_INTERVAL_S = 0.95

# Samples and observations per request. MicroPython collects nothing within one, so this bounds its heap.
_CHUNK_SIZE = 200

_GUEST_SOURCE = """
from wayfix.navigator import Navigator

def start(rig, priors):
    global navigator
    navigator = Navigator(rig, priors, None)

def push_all(records):
    return [solution for record in records for solution in navigator.push(record)]
"""


class Run:
    """Iterate it once for the solutions. `summary` and `priors` are empty until that has ended."""

    def __init__(
        self,
        rig: dict[str, Any] | None,
        records: Iterable[Record],
        priors: dict[str, Any] | None,
        runtime: str,
        watch: Watch | None = None,
        precision: str = "double",
    ) -> None:
        if runtime not in RUNTIMES:
            raise ValueError(f"the runtime must be one of {', '.join(RUNTIMES)}, not {runtime!r}")
        if precision not in PRECISIONS or (precision, runtime) == ("single", "micropython"):
            raise ValueError(f"the precision must be double, or single on cpython, not {precision!r}")
        self.summary: dict[str, Any] = {}
        self.priors: dict[str, Any] = {}
        self._watch, self._watched_s = watch, 0.0
        # Made for either runtime, so that a bad rig raises the core's own error, and at once.
        self._navigator: Any = Navigator(rig, priors, None)
        if precision == "single":
            from wayfix_sim.runtime.single import SingleNavigator

            self._navigator = SingleNavigator(rig, priors)
        self._solutions = (
            self._on_cpython(records) if runtime == "cpython" else self._on_micropython(rig, records, priors)
        )

    def __iter__(self) -> Iterator[Solution]:
        return self._solutions

    def close(self) -> None:
        """Give up early, and stop MicroPython."""
        self._solutions.close()

    def _watched(self, solutions: list[Solution], details: Callable[[], dict[str, Any]]) -> list[Solution]:
        if self._watch and solutions and abs(solutions[-1].time_s - self._watched_s) > _WATCH_INTERVAL_S:
            self._watched_s = solutions[-1].time_s
            self._watch(details())
        return solutions

    def _on_cpython(self, records: Iterable[Record]) -> Generator[Solution, None, None]:
        for solutions in filter(None, map(self._navigator.push, records)):
            yield from self._watched(solutions, self._navigator.details)
        yield from self._navigator.finish()
        self.summary, self.priors = self._navigator.summary(), self._navigator.priors()

    def _on_micropython(
        self, rig: dict[str, Any] | None, records: Iterable[Record], priors: dict[str, Any] | None
    ) -> Generator[Solution, None, None]:
        with MicroPython() as python:
            python.run(_GUEST_SOURCE)
            python.apply("start", rig, priors)
            for chunk in _chunks(records):
                solutions = python.apply("push_all", chunk)
                yield from self._watched(solutions, lambda: python.fetch("navigator.details()"))
            yield from python.fetch("navigator.finish()")
            self.summary, self.priors = python.fetch("navigator.summary(), navigator.priors()")


def run_navigator(
    rig: dict[str, Any] | None,
    records: Iterable[Record],
    *,
    priors: dict[str, Any] | None = None,
    runtime: str = "cpython",
    watch: Watch | None = None,
    precision: str = "double",
) -> Run:
    """Stream records through a new navigator. `watch` gets its details about once a second of data.

    A bad rig raises SettingsError here. RuntimeUnavailableError comes with the first step of iteration.
    """
    return Run(rig, records, priors, runtime, watch, precision)


def _chunks(records: Iterable[Record]) -> Iterator[list[Record]]:
    chunk: list[Record] = []
    size = 0
    for record in records:
        chunk.append(record)
        size += 1 + (len(record.observations) if isinstance(record, Epoch) else 0)
        if size >= _CHUNK_SIZE:
            yield chunk
            chunk, size = [], 0
    yield chunk
