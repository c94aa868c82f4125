"""Stored outputs of the navigator, in tests/references, so that any change in its output shows as a diff."""

from pathlib import Path

FOLDER = Path(__file__).resolve().parents[2] / "tests" / "references"
