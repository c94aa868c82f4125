"""One stress test: the clean replay, then its cases on all cores."""

import os
import signal
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

from wayfix_sim.cores import usable_cores
from wayfix_sim.errors import InputError
from wayfix_sim.faults import kind_named
from wayfix_sim.options import PathLike, ReplayOptions
from wayfix_sim.replay import Replay
from wayfix_sim.score.comparison import compare
from wayfix_sim.score.reference import Reference, is_point, read_reference
from wayfix_sim.stress.cases import Case, CasePlanner, parse_starts
from wayfix_sim.stress.judging import LEAST_INSIDE_PERCENT, CaseResult, Judge, Together
from wayfix_sim.stress.moments import Moments
from wayfix_sim.stress.rows import Rows, rows_of


@dataclass(frozen=True, kw_only=True)
class StressOptions:
    """With neither `starts` nor `faults`, the usual ones of both are run."""

    reference: Reference | None = None
    starts: str | None = None  # EVERY[:LENGTH]
    faults: Sequence[str] = ()  # "all", KIND, or KIND:START:LENGTH[:SIZE]; each is a case of its own
    fault_every_s: float | None = None
    least_inside_percent: float | None = None
    slack_m: float = 0.0
    heights: bool = True
    jobs: int | None = None


class Stress:
    """Opens and checks the files. Then iterate `results` once. Both raise InputError."""

    def __init__(
        self,
        files: Sequence[PathLike],
        options: ReplayOptions | None = None,
        chosen: StressOptions | None = None,
    ) -> None:
        self._chosen = chosen = chosen or StressOptions()
        self._starts = parse_starts(chosen.starts) if chosen.starts is not None else None
        for kind in {text.partition(":")[0].strip().lower() for text in chosen.faults} - {"all"}:
            kind_named(kind)  # a typing error should not wait for the clean run
        self._files = [each for each in files if not _is_reference(each, chosen.reference)]
        self._replay = Replay(self._files, replace(options or ReplayOptions(), details=False))
        self.plan = self._replay.plan
        first_s = self._replay.feed.clock().first_s
        self._reference = None if chosen.reference is None else read_reference(chosen.reference, first_s)
        self.cases: list[Case] = []  # known once the clean run's result has come
        self.finished: list[CaseResult] = []

    def results(self, progress: Callable[[float], None] | None = None) -> Iterator[CaseResult]:
        """The clean run's, then each case's in order. `progress` is that of the clean run."""
        chosen, started_s = self._chosen, time.monotonic()
        clean = rows_of(self._replay.solutions(progress), self.plan.paths[0])
        if self._reference is not None:  # raises if they have no time in common
            compare(clean.series, self._reference, clean.series.clock.window(None, None))
        judge = Judge(
            self._reference, clean.series, chosen.least_inside_percent, chosen.slack_m, chosen.heights
        )
        self.cases = self._plan_cases(clean)
        self.finished = [replace(judge.judge(self.cases[0], clean), seconds=time.monotonic() - started_s)]
        yield self.finished[0]
        options = replace(self._replay.feed.options, rig=self.plan.rig)  # as calibrated on the clean run
        replays = _in_parallel(partial(_replay_case, self._files, options), self.cases[1:], chosen.jobs)
        for case, (replayed, seconds) in zip(self.cases[1:], replays, strict=True):
            result = judge.judge(case, replayed) if isinstance(replayed, Rows) else replayed
            self.finished.append(replace(result, seconds=seconds))
            yield self.finished[-1]

    def together(self, group: str) -> Together | None:
        return Together.of(self.finished, group)

    def starts_miss(self) -> str:
        """Empty, unless the starts together keep the bound less often than a whole drive must."""
        starts, least = self.together("start"), self._chosen.least_inside_percent
        least = LEAST_INSIDE_PERCENT["clean"] if least is None else least
        if starts is None or starts.inside_percent >= least:
            return ""
        return f"over all starts the bound held {starts.inside_percent:.2f}% of the time, under {least:g}%"

    @property
    def has_failed(self) -> bool:
        return bool(self.starts_miss()) or any(each.outcome in ("failed", "error") for each in self.finished)

    def _plan_cases(self, clean: Rows) -> list[Case]:
        chosen, moments = self._chosen, Moments(clean, self._reference)
        planner = CasePlanner(self.plan, self._replay.feed.clock(), moments, clean.series.interval_s)
        is_usual = self._starts is None and not chosen.faults and chosen.fault_every_s is None
        starts = planner.starts(*self._starts or ()) if is_usual or self._starts else []
        faults = chosen.faults or (["all"] if is_usual or chosen.fault_every_s else [])
        return [planner.clean, *starts, *planner.faults(faults, chosen.fault_every_s)]


def _is_reference(file: PathLike, reference: Reference | None) -> bool:
    """A pattern such as drive/* names the reference among the inputs."""
    if not isinstance(reference, str | os.PathLike) or is_point(os.fspath(reference)):
        return False
    return os.path.realpath(file) == os.path.realpath(reference)


_Replayed = tuple[Rows | CaseResult, float]  # the rows, or why there are none; and the seconds that it took


def _options_of(case: Case, options: ReplayOptions) -> ReplayOptions:
    options = replace(options, end=case.tow(case.last_s))
    if case.group == "start":  # a stored pose is that of the drive's beginning
        priors = options.priors and {key: value for key, value in options.priors.items() if key != "pose"}
        return replace(options, start=case.tow(case.first_s), priors=priors)
    faults, outages = (*options.faults, case.fault), (*options.outages, case.outage)
    return replace(options, faults=list(filter(None, faults)), outages=list(filter(None, outages)))


def _replay_case(files: Sequence[PathLike], options: ReplayOptions, case: Case) -> _Replayed:
    started_s = time.monotonic()
    replayed: Rows | CaseResult
    try:
        replay = Replay(files, _options_of(case, options), calibrates=False)
        replayed = rows_of(replay.solutions(), replay.plan.paths[0])
        if case.fault and not replay.injector.changes()[-1]:
            replayed = CaseResult(case, "skipped", "the fault changes nothing in this drive")
    except InputError as error:  # such as a start inside a tunnel
        replayed = CaseResult(case, "skipped", error.cause)
    except Exception:  # a fault that crashes the navigator is a finding, and must not stop the other cases
        replayed = CaseResult(case, "error", traceback.format_exc())
    return replayed, time.monotonic() - started_s


def _in_parallel(
    work: Callable[[Case], _Replayed], cases: list[Case], jobs: int | None
) -> Iterator[_Replayed]:
    jobs = min(jobs or usable_cores(), len(cases))
    if jobs <= 1:
        yield from map(work, cases)
        return
    # Ctrl-C is for the parent, which then lets the cases in hand finish.
    pool = ProcessPoolExecutor(jobs, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))
    try:
        yield from pool.map(work, cases)
    except BrokenExecutor:
        raise InputError(
            "stress", "a worker was killed, perhaps for want of memory; try fewer --jobs"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)
