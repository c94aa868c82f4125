"""Each mode gives its stored track. After a change that is meant, renew them with `make references`."""

import pytest

from tools.references import FOLDER
from tools.references.simulations import HEADER, SIMULATIONS, track_text

TOLERANCE = 1e-3  # in each column's own unit: 1 mm, 1 mm/s, 0.001 degrees
RUNS = [
    (name, runtime)
    for name, simulation in SIMULATIONS.items()
    for runtime in ("cpython", "micropython")
    if runtime == "cpython" or not simulation.smooth
]


def is_close(cell, stored):
    try:
        return abs(float(cell) - float(stored)) <= TOLERANCE
    except ValueError:
        return cell == stored


@pytest.mark.parametrize(("name", "runtime"), RUNS)
def test_the_track_is_the_stored_one(name, runtime):
    lines = track_text(name, runtime).splitlines()
    stored_lines = (FOLDER / f"{name}.txt").read_text().splitlines()
    assert lines[:2] == stored_lines[:2]
    for line, stored in zip(lines[2:], stored_lines[2:], strict=True):
        cells = zip(line.split(), stored.split(), strict=True)
        assert all(is_close(*pair) for pair in cells), f"\n       {HEADER}\nstored {stored}\nnow    {line}"
