"""Builds the wheel, installs it alone in a new environment outside the checkout, and uses it as a user would.

Usage: python -m tools.check_wheel [URL], where a URL such as git+file://... replaces the wheel.
"""

import json
import os
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

_PACKAGES = ("wayfix", "wayfix_hw", "wayfix_sim")
_DRIVE = ("drive/rover.obs", "drive/brdc.nav", "drive/imu.csv", "drive/wheel.csv", "drive/rig.toml")
_DATA = Path(os.environ.get("WAYFIX_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")
_EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


class User:
    def __init__(self, home: Path) -> None:
        self.home = home
        venv.create(home / "venv", symlinks=True)

    def run(self, *command: str | Path, status: int = 0, says: str = "") -> str:
        environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
        environment["PATH"] = os.pathsep.join([str(self.home / "venv/bin"), os.defpath])
        done = subprocess.run(command, cwd=self.home, env=environment, capture_output=True, text=True)
        said = done.stdout + done.stderr
        if done.returncode != status or says not in said or "Traceback" in said:
            sys.exit(f"{' '.join(map(str, command))}: expected {status} and {says!r}, but:\n{said}")
        return done.stdout

    def install(self, requirement: str) -> None:
        python = self.home / "venv/bin/python"
        self.run(sys.executable, "-m", "pip", "--python", python, "install", "--no-compile", requirement)

    def numpy_version(self) -> str:
        return self.run("python", "-c", "import numpy; print(numpy.__version__)").strip()

    def replay(self, *arguments: str | Path, status: int = 0, says: str = "") -> None:
        self.run("wayfix", "replay", "-o", "track.csv", *arguments, status=status, says=says)


def _build(user: User) -> Path:
    user.run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir=.", _EXAMPLES.parent)
    (wheel,) = user.home.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    for wanted in (*(f"{package}/py.typed" for package in _PACKAGES), "/LICENSE"):
        if not any(name.endswith(wanted) for name in names):
            sys.exit(f"the wheel lacks {wanted}")
    return wheel


def _use_simulated(user: User) -> None:
    user.run("wayfix", "--version", says="wayfix 0.")
    user.run("wayfix", "demo", says=".html")
    user.run("wayfix", "simulate", "-o", "drive", "--duration=60", "--base", "--open-sky")
    user.replay(*_DRIVE, "--base=drive/base.obs", says="rtk mode")
    user.replay(*_DRIVE, "--fixes=drive/fixes.csv", "--smooth", says="fixes, IMU and wheel")
    scored = user.run("wayfix", "score", "track.csv", "--reference=drive/reference.csv", "--json")
    if not json.loads(scored)["h_rms_m"] < 5:
        sys.exit(f"the simulated drive is replayed badly: {scored}")


def _use_recordings(user: User) -> None:
    if not _DATA.is_dir() and not os.environ.get("CI"):
        print(f"No recordings in {_DATA}: their formats are not checked")
        return
    user.replay(_DATA / "boulder-day", "--to=600", says="ppp mode")  # Hatanaka, SP3, clocks, ANTEX
    user.replay(_DATA / "backyard-walk/rover.ubx")
    user.replay(*(_DATA / "phone-2016").glob("*2016_*.txt"), _DATA / "phone-2016/hour2350.16n")
    highway = _DATA / "california-highway"
    user.run("wayfix", "inspect", highway / "can.log", _DATA / "tokyo-has", _DATA / "aira-rts")


def _lack_extras(user: User) -> None:
    user.replay(*_DRIVE, "--runtime=micropython", status=2, says="[micropython]")
    user.replay(*_DRIVE, "--ionosphere=nequick", status=2, says="--no-deps nequick")
    scheduler = f"--scheduler=unix://{user.home / 'no-scheduler'}"
    user.run("wayfix", "batch", ".", "-o", "fleet", scheduler, status=2, says="[cluster]")
    port = f"--port={user.home / 'no-port'}"
    user.run("wayfix", "deploy", "--rig", _EXAMPLES / "esp32.toml", port, status=2, says="[esp32]")
    user.run("wayfix", "hil", *_DRIVE, port, status=2, says="wayfix[")
    user.run("wayfix", "run", "--rig", _EXAMPLES / "raspberry-pi.toml", "--duration=1", status=2, says="[pi]")


def main(requirement: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as home:
        user = User(Path(home))
        source = requirement or _build(user).as_uri()
        user.install(f"wayfix @ {source}")
        _use_simulated(user)
        _use_recordings(user)
        _lack_extras(user)
        user.install(f"wayfix[micropython] @ {source}")
        user.replay(*_DRIVE, "--runtime=micropython")
        newest = user.numpy_version()
        user.install(f"wayfix[nequick] @ {source}")  # which also brings the oldest numpy that wayfix allows
        user.replay(*_DRIVE, "--smooth")
        user.run("wayfix", "report", "track.csv", "--reference=drive/reference.csv")
        print(f"The installed package works, with numpy {newest} and {user.numpy_version()}")


if __name__ == "__main__":
    main(*sys.argv[1:2])
