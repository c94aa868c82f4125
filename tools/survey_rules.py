"""The tables of docs/survey.md on simulated networks: the three rules, and time against size."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

from wayfix_sim.simulate import Receiver, Scenario, Sky
from wayfix_sim.simulate.network import Site, marker_ecef_m, scattered_sites, write_network
from wayfix_sim.survey import Survey, survey
from wayfix_sim.survey.stations import ned_axes
from wayfix_sim.survey.tree import RULES


def _run(
    scenario: Scenario, sites: list[Site], folder: Path, rule: str, checks: bool
) -> tuple[Survey, float]:
    """And its seconds of CPU."""
    files = [folder / "brdc.nav", *(folder / f"{site.name}.obs" for site in sites)]
    known, start_s = {sites[0].name: marker_ecef_m(scenario, sites[0])}, time.process_time()
    return survey(files, known, baselines=rule, checks=checks, jobs=1), time.process_time() - start_s


def _rule_row(scenario: Scenario, sites: list[Site], result: Survey) -> str:
    truths_m = {site.name: marker_ecef_m(scenario, site) for site in sites[1:]}
    errors_m = np.array([ned_axes(at) @ (result[name].ecef_m - at) for name, at in truths_m.items()])
    in_sigmas = np.abs(errors_m / [result[name].sigma_ned_m for name in truths_m])
    tree = result.baselines
    cells = (
        result.rule,
        f"{sum(each.length_m for each in tree) / 1000:.1f}",
        f"{np.mean([each.observations for each in tree]):.0f}",
        f"{sum(each.status == 'fixed' for each in tree)} of {len(tree)}",
        f"{np.sqrt(np.mean(np.sum(errors_m**2, axis=1))):.4f}",
        f"{np.linalg.norm(errors_m, axis=1).max():.4f}",
        f"{np.sqrt(np.mean(in_sigmas**2)):.1f}; {in_sigmas.max():.1f}",
    )
    return "| " + " | ".join(cells) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--minutes", type=float, default=10.0)
    parser.add_argument("--spacing", type=float, default=2000.0, help="metres between neighbours, roughly")
    parser.add_argument("--sizes", type=int, nargs="*", default=[8, 15, 30, 60], help="stations to time")
    given = parser.parse_args()
    receiver = Receiver(rate_hz=1 / 30, systems="GE", bands=2)
    scenario = Scenario(
        seed=given.seed, duration_s=60 * given.minutes, receiver=receiver, sky=Sky(turbulence=1)
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder, sites = Path(scratch), scattered_sites(scenario, 30, given.spacing)
        write_network(scenario, sites, folder)
        print("| Rule | Tree, km | In common, mean | Fixed | 3D rms, m | 3D max, m | Sigmas: rms; max |")
        for rule in RULES:
            print(_rule_row(scenario, sites, _run(scenario, sites, folder, rule, False)[0]), flush=True)
        print("| Stations | Baselines, with checks | CPU, s | CPU for a station, s |")
        for count in given.sizes:
            write_network(scenario, sites := scattered_sites(scenario, count, given.spacing), folder)
            result, spent_s = _run(scenario, sites, folder, "density", True)
            print(
                f"| {count} | {len(result.baselines)} | {spent_s:.1f} | {spent_s / count:.2f} |", flush=True
            )


if __name__ == "__main__":
    main()
