"""Whatever goes on a MicroPython board must compile for it, and import on it."""

import ast
import subprocess
import sys
import types

import pytest

from wayfix_sim.runtime.micropython import MicroPython, board_sources

# The Linux board is the one part of wayfix_hw that only CPython runs.
SOURCES = {name: path for name, path in board_sources().items() if "linux" not in name}


@pytest.fixture(scope="module")
def python():
    with MicroPython() as interpreter:
        yield interpreter


def test_both_packages_are_found():
    assert {"wayfix/records.py", "wayfix_hw/__init__.py"} <= SOURCES.keys()


@pytest.mark.parametrize("name", SOURCES)
def test_compiles_with_mpy_cross(name, tmp_path):
    compiled = tmp_path / "module.mpy"
    command = [sys.executable, "-m", "mpy_cross", "-o", compiled, SOURCES[name]]
    done = subprocess.run(command, capture_output=True, text=True)
    assert compiled.exists(), done.stderr
    assert compiled.read_bytes().startswith(b"M")


@pytest.mark.parametrize("name", SOURCES)
def test_imports_in_micropython(name, python):
    module = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
    assert python.run(f"import {module}\nprint({module}.__name__)") == module + "\n"


def unfit_constants(source):
    """Floats that freezing or single precision cannot hold, also those that the compiler folds together."""
    tree = ast.parse(source)
    found = [
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr in ("inf", "nan")
    ]
    pending = [compile(tree, "", "exec")]
    while pending:
        each = pending.pop()
        if isinstance(each, types.CodeType | tuple | frozenset):
            pending += getattr(each, "co_consts", each)
        elif isinstance(each, float) and each and not 1.2e-38 < abs(each) < 3.4e38:
            found.append(each)
    return found


def test_every_constant_can_be_frozen_and_fits_single_precision():
    found = {name: unfit_constants(path.read_text()) for name, path in SOURCES.items()}
    assert {name: constants for name, constants in found.items() if constants} == {}


@pytest.mark.parametrize(
    "source", ["x = 1e300", "x = math.inf", "def f(): return (1, -1e-40)", "x = 1e20 * 1e20", "x = 2.0**-200"]
)
def test_an_unfit_constant_is_found(source):
    assert unfit_constants(source)
