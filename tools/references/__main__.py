"""Renews tests/references. Usage: python -m tools.references [simulations | recordings]

The recordings are read from the folder that WAYFIX_DATA names, or from ../shared/data.
"""

import os
import sys
from pathlib import Path

from tools.references import FOLDER
from tools.references.recordings import figure_lines
from tools.references.simulations import SIMULATIONS, track_text


def renew_simulations() -> None:
    for name in SIMULATIONS:
        (FOLDER / f"{name}.txt").write_text(track_text(name))


def renew_recordings() -> None:
    data = Path(os.environ.get("WAYFIX_DATA") or FOLDER.parents[2] / "shared" / "data")
    if not (data / "tokyo-drive").is_dir():
        sys.exit(f"No recordings in {data}: their figures were not renewed. Set WAYFIX_DATA to their folder.")
    lines = []
    for line in figure_lines(data):
        print(line, flush=True)
        lines.append(line + "\n")
    (FOLDER / "recordings.txt").write_text("".join(lines))


if __name__ == "__main__":
    parts = {"simulations": renew_simulations, "recordings": renew_recordings}
    if not set(sys.argv[1:]) <= parts.keys():
        sys.exit(__doc__)
    for part in sys.argv[1:] or parts:
        parts[part]()
