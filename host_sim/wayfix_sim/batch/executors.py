"""Where drives run: on this computer's cores, or on a Dask cluster. Results come as they finish."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from wayfix_sim.batch.drive import Drive
from wayfix_sim.batch.isolation import run_drive
from wayfix_sim.batch.result import DriveResult
from wayfix_sim.cores import usable_cores
from wayfix_sim.errors import InputError, cause_of

_CONNECT_S = 15


def on_cores(drives: list[Drive], output: Path, jobs: int | None) -> Iterator[DriveResult]:
    pool = ThreadPoolExecutor(jobs or usable_cores())  # each thread only waits for its drive's process
    try:
        for future in as_completed([pool.submit(run_drive, drive, output) for drive in drives]):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def on_cluster(drives: list[Drive], output: Path, address: str) -> Iterator[DriveResult]:
    """The scheduler gives a lost worker's drives to another."""
    dask = _import_dask()
    try:
        client = dask.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError("--scheduler", f"no Dask scheduler at {address}: {cause_of(error)}") from error
    with client:
        names = {client.submit(run_drive, drive, output, pure=False): drive.name for drive in drives}
        for future in dask.as_completed(names, loop=client.loop):
            try:
                result = future.result()
            except Exception as error:  # Dask passes on whatever befell the worker
                cause = f"the cluster could not run it: {type(error).__name__}: {error}"
                result = DriveResult(names[future], "error", [cause])
            yield result


def _import_dask() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler", "needs Dask; install wayfix with its extra [cluster]") from None
    return distributed
