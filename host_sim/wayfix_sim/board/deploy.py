"""Puts wayfix and a rig on a MicroPython board, and verifies them there."""

import hashlib
import json
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from wayfix_hw.drivers.bmi270 import CONFIG_FILE
from wayfix_hw.firmware import RIG_FILE
from wayfix_hw.settings import BoardSettings
from wayfix_sim.board.link import BoardError, Link
from wayfix_sim.board.rig import require_packages
from wayfix_sim.errors import InputError
from wayfix_sim.formats.rig import Rig
from wayfix_sim.runtime.micropython import board_sources

MAIN = b"from wayfix_hw import firmware\n\nfirmware.main()\n"
_PACKAGES = ("lib/wayfix", "lib/wayfix_hw")
_HELPERS = """
import os, sys
def walk(folder):
    try:
        found = list(os.ilistdir(folder))
    except OSError:
        return []
    paths = []
    for name, kind, *_ in found:
        paths += walk(folder + "/" + name) if kind & 0x4000 else [folder + "/" + name]
    return paths
def make_folders(paths):
    for path in paths:
        try:
            os.mkdir(path)
        except OSError:
            pass
"""
_TRIAL = f"""
import json, wayfix_hw.logger, wayfix_hw.settings
wayfix_hw.settings.BoardSettings(json.load(open("{RIG_FILE}")))
"""


def compile_modules() -> dict[str, bytes]:
    """The .mpy files, by their paths on the board."""
    require_packages("deploy", ["mpy_cross"], "esp32")
    import mpy_cross  # type: ignore[import-untyped]

    compiled = {}
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "module.mpy")
        for name, path in board_sources().items():
            if "linux" not in name:
                compiler = mpy_cross.run("-s", name, "-o", output, path, stderr=subprocess.PIPE, text=True)
                complaint = compiler.communicate()[1]
                if compiler.returncode:
                    raise InputError(path, "mpy-cross refuses it: " + " ".join(complaint.split()))
                compiled[f"lib/{name.removesuffix('.py')}.mpy"] = output.read_bytes()
    return compiled


def rig_files(rig: Rig, settings: BoardSettings | None) -> dict[str, bytes]:
    files = {CONFIG_FILE: settings.imu.config} if settings and settings.imu.config else {}
    if settings and settings.kind == "teensy41":
        files["SKIPSD"] = b""  # or its firmware would mount the card, and look for main.py there
    return files | {RIG_FILE: json.dumps(rig).encode()}


def board_files(rig: Rig, is_frozen: bool, settings: BoardSettings | None = None) -> dict[str, bytes]:
    """main.py comes last, so that a first copy that is cut short starts nothing."""
    modules = {} if is_frozen else compile_modules()
    return modules | rig_files(rig, settings) | {"main.py": MAIN}


def deploy(link: Link, files: dict[str, bytes], tell: Callable[[str], None]) -> None:
    """Files that are already right are not copied again. Logs and saved state are never touched."""
    try:
        link.check_firmware()
        link.run(_HELPERS)
        _check_bytecode(link, files)
        present = link.evaluate(" + ".join(f"walk({folder!r})" for folder in _PACKAGES) + " + os.listdir()")
        _keep_other_main(link, present, tell)
        for path in present:
            if path.startswith("lib/") and path not in files:  # an old .py would even shadow the new .mpy
                link.run(f"os.remove({path!r})")
        folders = sorted({parent.as_posix() for path in files for parent in Path(path).parents[:-1]})
        link.run(f"make_folders({folders!r})")
        copied = sum(_copy(link, path, content, path in present) for path, content in files.items())
        tell(f"Copied {copied} of {len(files)} files; all match by SHA-256")
        _try_out(link, has_modules=any(path.endswith(".mpy") for path in files))
    except BoardError as error:
        raise InputError(link.port, "the board failed: " + " ".join(str(error).split())) from None
    tell("The board imports wayfix and accepts the rig")


def _check_bytecode(link: Link, files: dict[str, bytes]) -> None:
    ours = next((content[1] for path, content in files.items() if path.endswith(".mpy")), None)
    theirs, release = link.evaluate(
        "(getattr(sys.implementation, '_mpy', 0) & 0xFF, sys.implementation.version)"
    )
    if ours not in (None, theirs):
        wanted = f"pip install 'mpy-cross=={release[0]}.{release[1]}.*'"
        raise InputError(link.port, f"the board reads .mpy version {theirs}, not {ours}; try: {wanted}")


def _keep_other_main(link: Link, present: list[str], tell: Callable[[str], None]) -> None:
    if "main.py" in present and link.sha256("main.py") != hashlib.sha256(MAIN).digest():
        names = (f"main.py.old{number or ''}" for number in range(len(present) + 1))
        name = next(name for name in names if name not in present)
        link.run(f"os.rename('main.py', {name!r})")
        present.remove("main.py")
        tell(f"The board's own main.py is kept as {name}")


def _copy(link: Link, path: str, content: bytes, is_present: bool) -> bool:
    digest = hashlib.sha256(content).digest()
    if is_present and link.sha256(path) == digest:
        return False
    link.write_file(path, content)
    if link.sha256(path) != digest:
        raise InputError(link.port, f"{path} differs on the board after copying; is its flash full or worn?")
    return True


def _try_out(link: Link, has_modules: bool) -> None:
    link.reset()
    link.run(_TRIAL)
    if has_modules and not link.evaluate("wayfix_hw.logger.__file__").endswith(".mpy"):
        cause = "the firmware has wayfix frozen in, which hides the copied modules; deploy with --frozen"
        raise InputError(link.port, cause)
