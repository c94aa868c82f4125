"""`wayfix demo`."""

from pathlib import Path
from typing import Annotated

import typer

from wayfix_sim.cli.output import progress_bar, say, say_facts
from wayfix_sim.cli.score import say_score
from wayfix_sim.cli.simulate import REPLAYED, Seed, say_commands, say_scenario

_DURATION_S = 360.0


def demo(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to leave the files in.")
    ] = Path("wayfix-demo"),
    seed: Seed = 0,
) -> None:
    """Simulate, replay and report on a drive. Needs no files."""
    from wayfix.geodesy.timescales import WEEK_S
    from wayfix_sim.formats.details import details_path
    from wayfix_sim.replay import Replay, ReplayOptions
    from wayfix_sim.report import report
    from wayfix_sim.score import score
    from wayfix_sim.simulate import Drive, Scenario, Sky
    from wayfix_sim.simulate.files import FILE_NAMES, write_drive
    from wayfix_sim.simulate.folder import claimed

    scenario = Scenario(seed=seed, duration_s=_DURATION_S, sky=Sky.of_town(_DURATION_S))
    names = (*FILE_NAMES, "track.csv", details_path(Path("track.csv")).name, "report.html")
    with claimed(output, names) as scratch:
        say_scenario(scenario)
        write_drive(Drive(scenario), scratch)
        run = Replay([scratch / name for name in REPLAYED], ReplayOptions(rig=scratch / "rig.toml"))
        say(f"Replaying it in {run.plan.choice()}")
        with progress_bar("Replaying") as progress:
            summary = run.write(scratch / "track.csv", progress)
        title = "A simulated drive through a street canyon and a tunnel"
        report(
            scratch / "track.csv", scratch / "report.html", reference=scratch / "reference.csv", title=title
        )
    say_facts((status, f"{count} rows") for status, count in summary.statuses.items())

    tunnels = [
        f"{(scenario.start_time_s + start_s) % WEEK_S}:{length_s}"
        for start_s, length_s in scenario.sky.tunnels
    ]
    say("Against the simulated truth (H is horizontal error; the outage is the tunnel)")
    say_score(score(output / "track.csv", output / "reference.csv", outages=tunnels))
    say("This drive is simulated: expect larger errors from a real one.")
    say(f"Wrote {output}: {', '.join(names)}")
    say_commands(output, "To do it by hand")
    say(f"Open {output / 'report.html'} in a browser to see how the drive went.")
