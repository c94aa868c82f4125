"""The figures of docs/aids.md.

python -m tools.beacon_figures walks|rules|forest|settings|moved|car-park|cold-start|moved-inside|tractor
"""

import itertools
import math
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wayfix.aid_records import SignalStrengths
from wayfix.aid_settings import SELECTIONS
from wayfix.aids import selection, signal_strength
from wayfix.aids.beacons import apart_ned_m, moved
from wayfix.arrays import Array
from wayfix.records import Fix, Record, Solution
from wayfix_sim.formats.registry import open_source
from wayfix_sim.formats.source import Kind, Reading
from wayfix_sim.replay import Replay, ReplayOptions
from wayfix_sim.runtime import run_navigator
from wayfix_sim.simulate import Drive, Route, Scenario, car_park, tractor

DATA = Path(os.environ.get("WAYFIX_DATA") or Path(__file__).parents[2] / "shared" / "data")
_FOREST_SCORE = 0.7  # the paper's
_WINDOW_S = 5
_GRID = {
    "_SHADOW_DB": (1.0, 1.5, 2.0),
    "_CENTRE_SPREAD": (2.0, 3.0),
    "_BIAS_DB": (3.5, 4.5),
    "_WALKING_MPS": (0.8, 1.2, 1.6),
}


class Walk:
    """Points are north and east of the first beacon."""

    def __init__(self, folder: Path) -> None:
        files = [folder / "rssi.csv", folder.parent / "beacons.csv"]
        replay = Replay(files, ReplayOptions(rig=folder.parent / "rig.toml"))
        self.name, self.rig = folder.name, replay.plan.rig
        self.scans = [each for each in replay.records() if isinstance(each, SignalStrengths)]
        self._origin = tuple(self.rig["beacons"]["places"][0][1:4])
        self.beacons_m = {
            name: apart_ned_m(self._origin, place) for name, *place in self.rig["beacons"]["places"]
        }
        fixes = open_source(folder / "reference.csv").records(Kind.FIXES, Reading())
        self.truth = np.array([(fix.time_s, *self.point_m(fix)) for fix in fixes if isinstance(fix, Fix)])

    def point_m(self, row: Fix | Solution) -> tuple[float, float, float]:
        return apart_ned_m(self._origin, (row.latitude_deg, row.longitude_deg, row.height_m or 0.0))

    def truth_m(self, times_s: Any) -> Array:
        return np.array([np.interp(times_s, self.truth[:, 0], axis) for axis in self.truth.T[1:]]).T

    def run(self, speed: float = 1.0, skipped: float = 0.0, runtime: str = "cpython", **keys: Any) -> Array:
        """H rms, and the shares inside the bound and covered. A negative speed walks backwards."""
        start_s, random = float(round(self.truth[0, 0])), np.random.default_rng(1)
        scans = [
            each for each in self.scans[:: int(math.copysign(1, speed))] if random.random() < 1 / abs(speed)
        ]
        records = [
            SignalStrengths(start_s + (each.time_s - start_s) / speed, each.rssi_dbm) for each in scans
        ]
        rig = self.rig | {"beacons": self.rig["beacons"] | keys}
        rows = list(run_navigator(rig, records[int(skipped * len(records)) :], runtime=runtime))
        times_s = np.array([start_s + (row.time_s - start_s) * speed for row in rows])
        is_judged = (self.truth[0, 0] <= times_s) & (times_s <= self.truth[-1, 0])
        errors_m = np.hypot(*(np.array([self.point_m(row) for row in rows]) - self.truth_m(times_s)).T[:2])[
            is_judged
        ]
        bounds_m = np.array([row.bound_h_m for row in rows])[is_judged]
        covered = np.isin(self.truth[:, 0], times_s).mean()
        return np.array([math.sqrt(np.mean(errors_m**2)), np.mean(errors_m <= bounds_m), covered])

    def varied(self) -> Array:
        """As it was walked, from a later start and faster, and each of those backwards."""
        cases = ((1, 0), (1, 0.35), (2.5, 0), (-1, 0), (-1, 0.35), (-2, 0))
        return np.array([self.run(*case) for case in cases])

    def named_if_moved(self, name: str) -> set[str]:
        """The beacons called moved, when this one is listed 12 m from its place, toward the hall's middle."""
        way_m = (np.mean(list(self.beacons_m.values()), axis=0) - self.beacons_m[name]) * [1, 1, 0]
        offset_m = tuple((12 * way_m / np.linalg.norm(way_m)).tolist())
        listed = self.rig["beacons"]["places"]
        places = [[each, *(moved(place, offset_m) if each == name else place)] for each, *place in listed]
        return named_beacons(self.rig, places, self.scans)

    def windows(self, step_s: int = _WINDOW_S) -> Iterator[tuple[float, dict[str, list[float]]]]:
        for end_s in np.arange(self.truth[0, 0] + _WINDOW_S, self.truth[-1, 0], step_s):
            window: dict[str, list[float]] = {}
            for scan in (each for each in self.scans if end_s - _WINDOW_S < each.time_s <= end_s):
                for name, rssi_dbm in (pair for pair in scan.rssi_dbm if pair[1] < -5):
                    window.setdefault(name, []).append(rssi_dbm)
            yield end_s - _WINDOW_S / 2, window

    def least_squares_m(self, time_s: float, window: dict[str, list[float]], chosen: Sequence[str]) -> float:
        """The error of the place on a grid that fits these beacons' mean RSSI best."""
        truth_m, table = self.truth_m(time_s), self.rig["beacons"]
        all_m = np.array(list(self.beacons_m.values()))
        axes_m = [
            np.arange(low - 2, high + 2, 0.25)
            for low, high in zip(all_m.min(0)[:2], all_m.max(0), strict=False)
        ]
        grid_m = np.stack(np.meshgrid(*axes_m, truth_m[2:]), axis=-1).reshape(-1, 1, 3)
        loss_db = 10 * np.log10(
            np.linalg.norm(grid_m - np.array([self.beacons_m[name] for name in chosen]), axis=2)
        )
        misfits_db = (
            table["rssi_at_1m_dbm"]
            - table["path_loss_exponent"] * loss_db
            - [np.mean(window[name]) for name in chosen]
        )
        return math.dist(grid_m[(misfits_db**2).sum(axis=1).argmin(), 0], truth_m)


def walks(data: Path = DATA) -> list[Walk]:
    return [Walk(folder) for folder in sorted((data / "istanbul-beacons").iterdir()) if folder.is_dir()]


def forest_share(rssi_dbm: Sequence[float]) -> float:
    from sklearn.ensemble import IsolationForest

    column = np.array(rssi_dbm)[:, None]
    return float(np.mean(-IsolationForest(random_state=0).fit(column).score_samples(column) > _FOREST_SCORE))


def against_forest(some: list[Walk], step_s: int = _WINDOW_S) -> dict[str, float]:
    """Both choose six of the twelve in each window."""
    agreed, shared, errors_m = [], [], []
    for walk in some:
        for time_s, window in walk.windows(step_s):
            names, values = list(window), list(window.values())
            shares = {id(each): forest_share(each) for each in values}
            agreed += [shares[id(each)] == selection.disturbed_share(each) for each in values]
            ours = selection.select(values, 6)
            theirs = selection.select(values, 6, disturbed=lambda each: shares[id(each)])  # noqa: B023
            shared.append(len(set(ours) & set(theirs)) / len(ours))
            errors_m.append(
                [walk.least_squares_m(time_s, window, [names[at] for at in each]) for each in (ours, theirs)]
            )
    ours_m, forest_m = np.sqrt(np.mean(np.square(errors_m), axis=0))
    return {
        "windows": len(agreed),
        "same share": float(np.mean(agreed)),
        "same beacons": float(np.mean(shared)),
        "ours_m": ours_m,
        "forest_m": forest_m,
    }


def parked_run(
    drive: Drive, records: list[Record], runtime: str = "cpython", **tables: Any
) -> list[Solution]:
    """Both halves of a drive whose power was off in between. The second starts from the first's priors."""
    off = drive.scenario.power_off
    assert off
    off_s, rig, rows, priors = drive.scenario.start_time_s + off.start_s + 1, drive.rig | tables, [], None
    for is_later in (False, True):
        half = (
            each
            for each in records
            if not hasattr(each, "time_s") or each.time_s is None or (each.time_s > off_s) == is_later
        )
        run = run_navigator(rig, half, priors=priors, runtime=runtime)
        rows += list(run)
        priors = run.priors
    return rows


def parked_figures(drive: Drive, rows: list[Solution]) -> dict[str, float]:
    errors_m, [inside] = drive.errors_ned_m(rows), drive.scenario.sky.tunnels
    since_s = np.array([row.time_s for row in rows]) - drive.scenario.start_time_s - inside.start_s
    level_m, is_inside = np.hypot(*errors_m.T[:2]), (since_s >= 0) & (since_s < inside.length_s)
    is_handed_over = (np.minimum(abs(since_s), abs(since_s - inside.length_s)) < 10)[1:]
    assert drive.scenario.beacons
    is_wrong = is_inside & (abs(errors_m[:, 2]) > drive.scenario.beacons.floor_height_m / 2)
    return {
        "H 95% inside": float(np.percentile(level_m[is_inside], 95)),
        "H 95%": float(np.percentile(level_m, 95)),
        "seconds on a wrong floor": float(is_wrong.sum() / 10),
        "the last of them": float(max(since_s[is_wrong], default=0.0)),
        "in bound": float(np.mean(level_m <= [row.bound_h_m for row in rows])),
        "largest step": float(np.hypot(*np.diff(errors_m, axis=0).T[:2])[is_handed_over].max()),
    }


def named_beacons(rig: dict[str, Any], places: list[Any], records: Sequence[Record]) -> set[str]:
    """Those that a run with this list of places takes for moved."""
    run = run_navigator(rig | {"beacons": rig["beacons"] | {"places": places}}, records)
    assert list(run)
    return {sentence.split()[1] for _, sentence in run.summary["events"] if sentence.startswith("Beacon ")}


def cold_figures(drive: Drive, records: list[Record], is_moving: bool) -> dict[str, float]:
    """A start inside the car park with no priors: on the way up, or where the car was parked."""
    scenario, [inside] = drive.scenario, drive.scenario.sky.tunnels
    assert scenario.power_off
    off_s = scenario.power_off.start_s + 1
    moving_s = inside.start_s + 30 + 11 * (scenario.seed % 5)  # anywhere around a floor
    from_s, to_s = (moving_s, off_s) if is_moving else (off_s, inside.start_s + inside.length_s)
    span = (each for each in records if from_s < getattr(each, "time_s", 0.0) - scenario.start_time_s < to_s)
    rows = list(run_navigator(drive.rig, span))
    level_m = np.hypot(*drive.errors_ned_m(rows).T[:2])
    return {
        "in bound": float(np.mean(level_m <= [row.bound_h_m for row in rows])),
        "H 95%": float(np.percentile(level_m, 95)),
        "H at the end": float(level_m[-1]),
        "aligned for good after": max(row.time_s for row in rows if not row.attitude_deg) - rows[0].time_s,
    }


def heading_figures(drive: Drive, rows: list[Solution]) -> dict[str, float]:
    aligned = [row for row in rows if row.attitude_deg]
    found_deg = np.array([row.attitude_deg for row in aligned])[:, 2]
    true_deg = np.array([truth.attitude_deg[2] for truth in drive.truths(row.time_s for row in aligned)])
    errors_deg = abs((found_deg - true_deg + 180) % 360 - 180)
    return {
        "aligned after": aligned[0].time_s - drive.scenario.start_time_s,
        "rms": math.sqrt(np.mean(errors_deg**2)),
        "95%": float(np.percentile(errors_deg, 95)),
        "max": float(errors_deg.max()),
    }


def _say(title: str, figures: list[dict[str, float]]) -> None:
    print(title)
    for key in figures[0]:
        values = [each[key] for each in figures]
        print(f"  {key}: median {np.median(values):.3f}, from {min(values):.3f} to {max(values):.3f}")


def _walks() -> None:
    results = {walk.name: walk.varied() for walk in walks()}
    for name, each in [*results.items(), ("mean", np.mean(list(results.values()), axis=0))]:
        print(f"{name}: H, in bound, covered {each[0].round(3)}; varied {each[1:, :2].mean(axis=0).round(3)}")


def _rules() -> None:
    some = walks()
    for rule in SELECTIONS:
        means_m = {
            most: np.mean([walk.run(selection=rule, most=most)[0] for walk in some]) for most in (6, 8, 10)
        }
        print(rule, *(f"of {most}: {mean_m:.2f} m;" for most, mean_m in means_m.items()))


def _moved() -> None:
    cases = [(name, walk.named_if_moved(name)) for walk in walks() for name in walk.beacons_m]
    right, wrong = (
        sum(name in named for name, named in cases),
        sum(len(named - {name}) for name, named in cases),
    )
    print(f"of {len(cases)} moves, {right} named; {wrong} other beacons named")


def _settings() -> None:
    """Each walk is judged with the settings that suit the other four, of those that keep 99% in the bound."""
    some, results, held_out = walks(), {}, []
    for values in itertools.product(*_GRID.values()):
        vars(signal_strength).update(zip(_GRID, values, strict=True))
        results[values] = np.array([walk.varied() for walk in some])
    for at, walk in enumerate(some):
        others = {values: np.delete(each, at, axis=0).mean(axis=(0, 1)) for values, each in results.items()}
        best = min(others, key=lambda values: (others[values][1] < 0.99, others[values][0]))
        held_out.append(results[best][at, 0])
        print(walk.name, dict(zip(_GRID, best, strict=True)), held_out[-1].round(3))
    print("mean", np.mean(held_out, axis=0).round(3))


def _car_park() -> None:
    off, figures = {"enabled": False}, dict[str, list[dict[str, float]]]()
    for seed in range(20, 30):
        scenario = car_park(Scenario(seed=seed))
        assert scenario.beacons
        drive = Drive(replace(scenario, beacons=replace(scenario.beacons, range_rate_hz=5.0)))
        records = list(drive.records(raw=False, fixes=True))
        cases = {
            f"{use} and barometer": {"beacons": drive.rig["beacons"] | {"use": use}}
            for use in ("rssi", "ranges")
        }
        for name, tables in (
            cases | {"barometer": {"beacons": off}, "neither": {"beacons": off, "barometer": off}}
        ).items():
            figures.setdefault(name, []).append(parked_figures(drive, parked_run(drive, records, **tables)))
    for name, each in figures.items():
        _say(name, each)


def _cold_start() -> None:
    figures = []
    for seed in range(20, 40):
        drive = Drive(car_park(Scenario(seed=seed)))
        records = list(drive.records(raw=False, fixes=True))
        figures.append([cold_figures(drive, records, is_moving) for is_moving in (False, True)])
    for at, name in enumerate(("parked", "moving")):
        _say(name, [each[at] for each in figures])


def _moved_inside() -> None:
    """One beacon is listed at the place of the next but one, about 22 m away."""
    right = wrong = false = 0
    for seed in range(20, 40):
        drive = Drive(car_park(Scenario(seed=seed)))
        records, places = list(drive.records(raw=False, fixes=True)), drive.rig["beacons"]["places"]
        at = 3 * seed % (len(places) // 2)
        listed = [*places[:at], [places[at][0], *places[at + 2][1:]], *places[at + 1 :]]
        sound, spoiled = (named_beacons(drive.rig, each, records) for each in (places, listed))
        right, wrong = right + (places[at][0] in spoiled), wrong + len(spoiled - {places[at][0]})
        false += len(sound)
    print(f"of 20 moves, {right} named; {wrong} other beacons named; with the right lists, {false}")


def _tractor() -> None:
    drives = [
        Drive(tractor(Scenario(seed, 200, route=Route(rest_s=20 * (seed % 2))))) for seed in range(10, 20)
    ]
    for name, tables in (("two antennas", {}), ("one", {"heading": {"enabled": False}})):
        runs = (
            run_navigator(each.rig | tables, each.records(raw=False, fixes=True, wheel=False))
            for each in drives
        )
        _say(name, [heading_figures(drive, list(run)) for drive, run in zip(drives, runs, strict=True)])


if __name__ == "__main__":
    jobs: dict[str, Callable[[], None]] = {
        "walks": _walks,
        "rules": _rules,
        "settings": _settings,
        "moved": _moved,
        "cold-start": _cold_start,
        "moved-inside": _moved_inside,
    }
    jobs |= {"forest": lambda: print(against_forest(walks())), "car-park": _car_park, "tractor": _tractor}
    for job in sys.argv[1:] or ["walks"]:
        jobs[job]()
