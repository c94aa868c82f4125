"""Other people's programs and files that tests check wayfix against. Only CI insists on them."""

import os
import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest

EGM96 = Path("/usr/share/proj/egm96_15.gtx")


def _program(*names):
    path = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
    return lambda: next(filter(None, (shutil.which(name, path=path) for name in names)), None)


# How to find each, and how to get it.
_KNOWN = {
    "chromium": (_program("chromium", "chromium-browser", "google-chrome"), "apt install chromium"),
    "convbin": (_program("convbin"), "apt install rtklib"),
    "egm96": (lambda: EGM96.is_file() and EGM96, "apt install proj-data"),
    "evo": (lambda: find_spec("evo"), "pip install evo"),
    "frames": (lambda: find_spec("pyproj"), "pip install 'wayfix[frames]'"),
    "mcap": (lambda: find_spec("mcap_ros2"), "pip install mcap-ros2-support"),
    "gpsbabel": (_program("gpsbabel"), "apt install gpsbabel"),
    "gpsd": (_program("gpsd"), "apt install gpsd"),
    "logs": (lambda: all(map(find_spec, ("asammdf", "pyarrow", "rosbags"))), "pip install 'wayfix[logs]'"),
    "nequick": (lambda: find_spec("nequick"), "pip install --no-deps nequick, with a C compiler"),
    "pos2kml": (_program("pos2kml"), "apt install rtklib"),
    "rnx2rtkp": (_program("rnx2rtkp"), "apt install rtklib"),
}


def missing(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def require(name):
    """Where it is. `@pytest.mark.needs(name)` does the same before a test's fixtures are made."""
    find, remedy = _KNOWN[name]
    return find() or missing(f"needs {name}: {remedy}")
