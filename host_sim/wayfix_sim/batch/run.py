"""A whole batch."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from wayfix_sim.batch import output_folder
from wayfix_sim.batch.baseline import Baseline
from wayfix_sim.batch.executors import on_cluster, on_cores
from wayfix_sim.batch.listing import find_drives
from wayfix_sim.batch.result import DriveResult
from wayfix_sim.batch.summaries import write_index, write_junit, write_table
from wayfix_sim.batch.tolerances import Tolerances
from wayfix_sim.errors import InputError
from wayfix_sim.formats.atomic import atomic_text
from wayfix_sim.report.rendering import plotly_script
from wayfix_sim.score.limits import Limit


def batch(
    source: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    limits: Sequence[str] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    on_result: Callable[[DriveResult], None] | None = None,
    baseline: str | os.PathLike[str] | None = None,
    tolerances: Sequence[str] = (),
) -> list[DriveResult]:
    """What `wayfix batch` does. A bad list raises InputError; a bad drive is a result like the others."""
    drives = find_drives(Path(source), [Limit.parse(text) for text in limits], Path(output))
    if tolerances and baseline is None:
        raise InputError("--tolerance", "needs --baseline")
    earlier = (
        None if baseline is None else Baseline(Path(baseline), Path(output), drives, Tolerances(tolerances))
    )
    output_folder.claim(Path(output))
    folder = Path(output).absolute()
    with atomic_text(folder / output_folder.PLOTLY) as stream:
        stream.write(plotly_script())
    finished = {}
    for result in on_cluster(drives, folder, scheduler) if scheduler else on_cores(drives, folder, jobs):
        if earlier:
            earlier.judge(result)
        finished[result.name] = result
        if on_result:
            on_result(result)
    results = [finished[drive.name] for drive in drives]
    title = Path(source).resolve().name
    write_table(folder / output_folder.SUMMARY, results)
    write_junit(folder / output_folder.JUNIT, results, title)
    write_index(folder / output_folder.INDEX, results, title)
    return results
