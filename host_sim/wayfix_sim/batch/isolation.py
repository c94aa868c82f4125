"""Runs each drive in a process of its own, so that not even a crash stops the others."""

import os
import pickle
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from wayfix_sim.batch.drive import Drive
from wayfix_sim.batch.output_folder import drive_folder, is_output_folder
from wayfix_sim.batch.progress import Progress
from wayfix_sim.batch.result import DriveResult
from wayfix_sim.errors import InputError

_WORKER = (sys.executable, "-P", "-m", "wayfix_sim.batch.worker")
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # the drives already fill the cores


def run_drive(drive: Drive, output: Path) -> DriveResult:
    if not is_output_folder(output):
        return DriveResult(drive.name, "error", [f"{output}: the worker does not see this folder"])
    if drive.fault:
        return DriveResult(drive.name, "error", [drive.fault])
    folder = output / drive_folder(drive.name)
    try:
        progress = Progress(drive, folder)
        return progress.result() or _in_process(drive, folder, progress)
    except (InputError, OSError) as error:
        return DriveResult(drive.name, "error", [str(error)])


def _in_process(drive: Drive, folder: Path, progress: Progress) -> DriveResult:
    pipe = subprocess.PIPE
    with (
        tempfile.TemporaryFile() as complaints,
        subprocess.Popen(
            _WORKER, stdin=pipe, stdout=pipe, stderr=complaints, env=os.environ | _ONE_THREAD
        ) as worker,
    ):
        assert worker.stdin and worker.stdout
        with suppress(BrokenPipeError):
            worker.stdin.write(pickle.dumps((drive, folder, progress)))
            worker.stdin.flush()
        answer = worker.stdout.read()
        if worker.wait() == 0:
            result: DriveResult = pickle.loads(answer)
            return result
        complaints.seek(0)
        last_words = complaints.read().decode(errors="replace").strip().splitlines()[-1:]
    return DriveResult(
        drive.name, "error", [f"its process ended with status {worker.returncode}", *last_words]
    )
