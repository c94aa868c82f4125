"""Instructions on an emulated core, and the smallest heap, on MicroPython builds that the user supplies."""

import itertools
import json
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tools.budget.load import Load
from wayfix_hw import entries
from wayfix_sim.board.deploy import compile_modules

MACHINES = {"mps2-an385": 0x21000000, "mps2-an500": 0x60000000}  # where each has 16 MB to spare
HEAP_STEP_KIB = 8

_HERE = Path(__file__).parent
_PASS_US = 5000  # the loop's rest: what arrives within one is taken in one pass
_TRIAL_S = 70
_MOST_HEAP_KIB = 1024
_INDEX_BYTES = 32768
_PATIENCE_S = 1800


class BudgetError(Exception):
    """A figure cannot be measured."""


@dataclass(frozen=True)
class Instructions:
    per_s: float
    longest_pass: float
    longest_at_s: int
    start_up: float
    status: str
    is_frozen: bool


def _passes(packed: bytes) -> Iterator[bytes]:
    """A saved ephemeris has a pass to itself, as on a board."""
    at, held, last = 0, b"", None
    while entry := entries.unpack(packed, at):
        size = len(entry.payload) + entries.OVERHEAD_BYTES
        turn = -1 - at if entry.kind == entries.RECORD else entry.ticks // _PASS_US
        if held and turn != last:
            yield held
            held = b""
        at, held, last = at + size, held + packed[at : at + size], turn
    yield held


def _framed(seconds: Iterator[bytes]) -> tuple[bytes, int]:
    """The player's file, and the length of its longest pass."""
    passes = [(second, each) for second, packed in enumerate(seconds) for each in _passes(packed)]
    framed = b"".join(struct.pack("<HH", len(each), second) + each for second, each in passes)
    return framed, max(len(each) for _, each in passes)


def compile_all() -> dict[str, bytes]:
    """wayfix and the benchmark's own modules as .mpy files, by their paths."""
    files = compile_modules()
    with tempfile.TemporaryDirectory() as folder:
        for name in ("guest", "player"):
            out = Path(folder, name)
            command = [sys.executable, "-m", "mpy_cross", "-s", name, "-o", out, _HERE / f"{name}.py"]
            subprocess.run(command, check=True)
            files[f"lib/budget_{name}.mpy"] = out.read_bytes()
    return files


def _script(library: str, *arguments: object) -> str:
    return (
        f"import sys\nsys.path[:] = ['.frozen', {library!r}]\n"
        f"import budget_player\nbudget_player.play(*{arguments!r})\n"
    )


def _figures(said: str) -> dict[str, Any] | None:
    """None if the heap did not suffice."""
    if "figures {" in said:
        found: dict[str, Any] = json.loads(said.split("figures ")[1].splitlines()[0])
        return found
    if "MemoryError" in said:
        return None
    raise BudgetError("MicroPython failed: " + said.strip()[-1500:])


def _run(command: list[str], text: str = "") -> str:
    try:
        done = subprocess.run(command, input=text.encode(), capture_output=True, timeout=_PATIENCE_S)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BudgetError(f"{command[0]}: {error}") from None
    return (done.stdout + done.stderr).decode(errors="replace")


def emulate(firmware: Path, machine: str, files: dict[str, bytes], script: str) -> str:
    """What the script prints on the emulated core, which sees the files under its root."""
    starts = itertools.accumulate(map(len, files.values()), initial=_INDEX_BYTES)
    index = "".join(f"\n/{path} {at:8} {len(data):8}" for (path, data), at in zip(files.items(), starts))  # noqa: B905
    image = index.encode().ljust(_INDEX_BYTES) + b"".join(files.values())
    mount = f"import vfs\nvfs.mount(Card({MACHINES[machine]}, {len(index)}, {len(image)}), '/')\n"
    steps = (_HERE / "card.py").read_text() + mount, script, "import machine\nmachine.reset()"
    with tempfile.NamedTemporaryFile() as file:
        file.write(image)
        file.flush()
        command = ["qemu-system-arm", "-machine", machine, "-kernel", str(firmware), "-icount", "shift=0"]
        command += ["-semihosting", "-display", "none", "-monitor", "none", "-serial", "stdio"]
        command += ["-device", f"loader,file={file.name},addr={MACHINES[machine]},force-raw=on"]
        return _run(command, "\r\x01" + "".join(step + "\x04" for step in steps))  # by the raw REPL


def count_instructions(
    firmware: Path, machine: str, modules: dict[str, bytes], load: Load, span_s: int
) -> Instructions:
    duration_s = load.warm_up_s + span_s
    rig, seconds = load.make(duration_s)
    passes, most_bytes = _framed(seconds)
    script = _script("/lib", rig, "/passes", most_bytes, load.warm_up_s, duration_s)
    found = _figures(emulate(firmware, machine, modules | {"passes": passes}, script))
    if found is None:
        raise BudgetError(f"{firmware} has too small a heap for this load")
    return Instructions(
        1000 * found["steady_us"] / span_s,
        1000 * found["longest_us"],
        found["longest_at_s"],
        1000 * found["start_up_us"],
        found["status"],
        found["is_frozen"],
    )


def smallest_heap(
    micropython: Path, modules: dict[str, bytes], load: Load, duration_s: int
) -> tuple[int, dict[str, Any]]:
    """In KiB, with the figures of that run. Short trials bisect, and whole runs then go up step by step."""
    rig, seconds = load.make(duration_s)
    passes, most_bytes = _framed(seconds)
    with tempfile.TemporaryDirectory() as folder:
        for path, content in (modules | {"passes": passes}).items():
            Path(folder, path).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, path).write_bytes(content)

        def attempt(size_kib: int, until_s: int) -> dict[str, Any] | None:
            with tempfile.TemporaryDirectory() as card:
                own = rig | {"board": rig["board"] | {"folder": card}}
                script = _script(f"{folder}/lib", own, f"{folder}/passes", most_bytes, 0, until_s)
                return _figures(_run([str(micropython), "-X", f"heapsize={size_kib}K", "-c", script]))

        low_kib, high_kib = 0, _MOST_HEAP_KIB
        while high_kib - low_kib > HEAP_STEP_KIB:
            middle_kib = (low_kib + high_kib) // 2
            survives = attempt(middle_kib, min(_TRIAL_S, duration_s))
            low_kib, high_kib = (low_kib, middle_kib) if survives else (middle_kib, high_kib)
        for size_kib in range(high_kib, _MOST_HEAP_KIB + 1, HEAP_STEP_KIB):
            if found := attempt(size_kib, duration_s):
                return size_kib, found
    raise BudgetError(f"no heap up to {_MOST_HEAP_KIB} KiB survives")
