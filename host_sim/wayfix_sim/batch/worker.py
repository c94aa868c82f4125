"""The process that replays, scores and reports one drive. `isolation` starts it."""

import os
import pickle
import signal
import sys
import threading
import time
from pathlib import Path
from typing import Any

from wayfix_sim.batch.drive import FILE_LISTS, Drive
from wayfix_sim.batch.output_folder import INDEX, PLOTLY, REPORT, TRACK
from wayfix_sim.batch.progress import Progress
from wayfix_sim.batch.result import DriveResult
from wayfix_sim.errors import InputError
from wayfix_sim.formats.priors import read_priors
from wayfix_sim.formats.source import SENSOR_KINDS, Kind, names_of
from wayfix_sim.replay import Replay, ReplayOptions
from wayfix_sim.report.findings import Findings, gather
from wayfix_sim.report.page import write_page
from wayfix_sim.runtime import RuntimeUnavailableError
from wayfix_sim.score.figures import LEAST_REFERENCED_PERCENT
from wayfix_sim.score.limits import FIGURES, Limit


def _replay(drive: Drive, track: Path) -> None:
    paths: dict[str, Any] = {key: each if key in FILE_LISTS else each[0] for key, each in drive.paths.items()}
    if "priors" in paths:
        paths["priors"] = read_priors(Path(paths["priors"]))
    reference = Path(drive.reference).resolve() if drive.reference else None
    files = [each for each in paths.pop("files", []) if Path(each).resolve() != reference]
    run = Replay(files, ReplayOptions(**paths, **drive.options))
    fed = [source.path.resolve() for source in run.plan.used.get(Kind.FIXES, [])]
    if reference and reference in fed and "fixes" not in paths:
        raise InputError(reference, "is the reference, but would be replayed as fixes; name the fixes")
    summary = run.write(track)
    for kind, sources in run.plan.used.items():
        if kind in SENSOR_KINDS and summary.fed.get(kind.value) == 0:
            raise InputError(names_of(sources), f"gave no {kind.value} data in the span replayed")


def _misses(drive: Drive, found: Findings) -> dict[str, str]:
    """By the limit's name. A reference that checks little of the drive is one, unless the user allows it."""
    if not found.score:
        return {}
    misses = {name: miss for name, limit in drive.limits.items() if (miss := limit.miss(found.score))}
    if "referenced" not in drive.limits and Limit("referenced", LEAST_REFERENCED_PERCENT).miss(found.score):
        misses["referenced"] = (
            f"{found.reference_name} covers only {found.score.referenced_percent:.1f}% of the track, so most "
            "of it is unchecked; allow that with the limit referenced=0, or give from and to"
        )
    return misses


def work(drive: Drive, folder: Path, progress: Progress) -> DriveResult:
    started_s = time.monotonic()
    if not progress.has_track():
        folder.mkdir(parents=True, exist_ok=True)
        _replay(drive, folder / TRACK)
        progress.save()
    span = {key: drive.options[key] for key in ("start", "end", "outages") if key in drive.options}
    (found,) = gather([folder / TRACK], drive.reference, **span)
    misses = _misses(drive, found)
    alerts = [f"Limit missed: {miss}." for miss in misses.values()]
    verdict = write_page(
        folder / REPORT,
        [found],
        title=drive.name,
        alerts=alerts,
        plotly_url=f"../../{PLOTLY}",
        index_url=f"../../{INDEX}",
    )
    figures = {key: getattr(found.score, key, None) for key in FIGURES.values()}
    result = DriveResult(
        drive.name,
        "failed" if misses else "passed",
        list(misses.values()),
        {key: value for key, value in figures.items() if value is not None},
        {name: limit.value for name, limit in drive.limits.items()},
        list(misses),
        len(found.track.time_s),
        time.monotonic() - started_s,
        faults=sorted({row.name for row in found.faults}),
        warnings=verdict.attention[len(alerts) :],
    )
    progress.save(result)
    return result


def _remove_outdated(folder: Path, progress: Progress, error: Exception) -> None:
    """After bad input they would pass for this run's. A full disk is no reason to lose them."""
    if isinstance(error, OSError) or (isinstance(error, InputError) and Path(error.path).parent == folder):
        return
    (folder / REPORT).unlink(missing_ok=True)
    if not progress.has_track():
        (folder / TRACK).unlink(missing_ok=True)


def _stop_with_parent() -> None:
    """Standard input closes when the parent dies, however it dies."""
    os.read(sys.stdin.fileno(), 1)
    signal.raise_signal(signal.SIGTERM)


def main() -> None:
    drive, folder, progress = pickle.load(sys.stdin.buffer)
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("stopped"))  # so that half-written files are removed
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    try:
        result = work(drive, folder, progress)
    except (InputError, RuntimeUnavailableError, OSError) as error:
        _remove_outdated(folder, progress, error)
        result = DriveResult(drive.name, "error", [str(error)])
    pickle.dump(result, answers)
    answers.flush()


if __name__ == "__main__":
    main()
