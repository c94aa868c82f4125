"""The details file, as arrays against time."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from wayfix_sim.errors import InputError
from wayfix_sim.formats.details import details_path, read_details
from wayfix_sim.outages import Outage
from wayfix_sim.score.series import Floats

OUTCOMES = ("used", "down_weighted", "rejected")
_MOST_NAMES = 400


@dataclass
class RunDetails:
    """Each array has a row per snapshot, with NaN where that one lacks the name."""

    choice: str
    mask_deg: float
    files: list[str]
    notes: list[str]
    remarks: list[str]
    events: list[tuple[float, str]]
    counts: dict[str, int]
    totals: dict[str, list[int]]  # of each aid, by OUTCOMES
    outages: list[Outage]
    time_s: Floats
    sky: dict[str, Floats]  # azimuth, elevation, C/N0, code residual, trust
    aids: dict[str, Floats]  # running totals by OUTCOMES, and the test ratio
    learned: dict[str, Floats]  # the value
    isb_m: dict[str, Floats]  # the value and its standard deviation
    beacons: list[tuple[str, float, float, float]] = field(default_factory=list)  # name and place, in degrees

    def limit_to(self, start_s: float, end_s: float) -> None:
        """Leaves out the events and the measurements outside a span, whose snapshots alone were read."""
        self.events = [event for event in self.events if start_s <= event[0] <= end_s]
        if math.isfinite(start_s) or math.isfinite(end_s):
            running = {name: np.nan_to_num(rows[:, :3]) for name, rows in self.aids.items()}
            self.totals = {
                name: (rows[-1] - rows[0] * math.isfinite(start_s)).astype(int).tolist()
                for name, rows in running.items()
            }


def read_run_details(track: Path, first_s: float, last_s: float) -> RunDetails:
    """With the snapshots between two times. Raises InputError."""
    content = read_details(track)
    try:
        return _from_content(content, first_s - 1, last_s + 1)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        raise InputError(details_path(track), "is damaged") from None


def _from_content(content: dict[str, Any], first_s: float, last_s: float) -> RunDetails:
    run, summary = content["run"], content["run"]["summary"]
    snapshots = [each for each in content["snapshots"] if first_s <= each["time_s"] <= last_s]
    outages = [Outage(float(a), float(b), float(every or math.inf)) for a, b, every in content["outages"]]
    if not all(math.isfinite(each.start_s) and each.every_s > max(each.length_s, 0.1) for each in outages):
        raise ValueError("no replay takes such an outage")
    keys = (*OUTCOMES, "test_ratio")
    aids = [{name: [aid[key] for key in keys] for name, aid in each["aids"].items()} for each in snapshots]
    return RunDetails(
        choice=str(run["choice"]),
        mask_deg=float(run["mask_deg"]),
        files=list(map(str, run["files"])),
        notes=list(map(str, run["notes"])),
        remarks=list(map(str, run["remarks"])),
        events=[(float(time_s), str(text)) for time_s, text in summary["events"]],
        counts={name: int(count) for name, count in summary["counts"].items() if count},
        totals={name: [int(aid[key]) for key in OUTCOMES] for name, aid in summary["aids"].items()},
        outages=outages,
        time_s=np.array([each["time_s"] for each in snapshots], float),
        sky=_by_name([{name: values[:5] for name, *values in each["sky"]} for each in snapshots], 5),
        aids=_by_name(aids, 4),
        learned=_by_name([each["learned"] for each in snapshots], 1),
        isb_m=_by_name([each["isb_m"] for each in snapshots], 2),
        beacons=[(str(name), float(a), float(b), float(c)) for name, a, b, c in run.get("beacons", [])],
    )


def _by_name(snapshots: list[dict[str, Any]], width: int) -> dict[str, Floats]:
    names = dict.fromkeys(name for each in snapshots for name in each)
    if len(names) > _MOST_NAMES:
        raise ValueError("too many names")
    arrays = {str(name): np.full((len(snapshots), width), math.nan) for name in names}
    for index, snapshot in enumerate(snapshots):
        for name, values in snapshot.items():
            arrays[name][index] = values
    return arrays
