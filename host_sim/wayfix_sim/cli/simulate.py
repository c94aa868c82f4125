"""`wayfix simulate`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wayfix_sim.cli.output import say, say_facts
from wayfix_sim.errors import InputError

if TYPE_CHECKING:
    from wayfix_sim.simulate import Scenario

Seed = Annotated[int, typer.Option(metavar="N", min=0, help="Decides the route and every error.")]
REPLAYED = ("rover.obs", "brdc.nav", "imu.csv", "wheel.csv")

_SPAN = "START:LENGTH"
_REPEATED = ", in seconds from the start. May be repeated."


def simulate(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.")],
    seed: Seed = 0,
    duration: Annotated[float, typer.Option(metavar="S", help="The drive's length in seconds.")] = 300,
    start: Annotated[
        str | None, typer.Option(metavar="T", help="An ISO date and time (GPS time unless it names a zone).")
    ] = None,
    place: Annotated[str | None, typer.Option(metavar="LAT,LON[,HEIGHT]", help="Where it starts.")] = None,
    nav: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take the orbits from a RINEX navigation file.")
    ] = None,
    systems: Annotated[str, typer.Option(metavar="GRECJ", help="The systems, by letter.")] = "GRECJ",
    bands: Annotated[int, typer.Option(metavar="N", min=1, max=3, help="How many frequencies.")] = 1,
    rate: Annotated[float, typer.Option(metavar="HZ", help="GNSS epochs per second.")] = 1,
    imu_rate: Annotated[float, typer.Option(metavar="HZ", help="IMU samples per second.")] = 50,
    rest: Annotated[
        float, typer.Option(metavar="S", help="The first standstill; 0 starts on the move.")
    ] = 20,
    speed: Annotated[float, typer.Option(metavar="M/S", help="The cruising speed.")] = 12,
    reverse_after: Annotated[
        float | None, typer.Option(metavar="S", help="Back round a corner once, after this many seconds.")
    ] = None,
    canyon: Annotated[
        list[str] | None, typer.Option(metavar=_SPAN, help="A street canyon" + _REPEATED)
    ] = None,
    tunnel: Annotated[list[str] | None, typer.Option(metavar=_SPAN, help="A tunnel" + _REPEATED)] = None,
    open_sky: Annotated[bool, typer.Option("--open-sky", help="No default canyon and tunnel.")] = False,
    slip: Annotated[list[str] | None, typer.Option(metavar=_SPAN, help="A wheel slip" + _REPEATED)] = None,
    base: Annotated[bool, typer.Option("--base", help="Write a base station's observations too.")] = False,
    flawless: Annotated[bool, typer.Option("--flawless", help="No noise or other random errors.")] = False,
    scene: Annotated[
        str, typer.Option(metavar="town|car-park|tractor", help="A car park sets its own duration and sky.")
    ] = "town",
    uwb: Annotated[bool, typer.Option("--uwb", help="The car park's beacons give ranges, not RSSI.")] = False,
    shake: Annotated[
        str | None, typer.Option(metavar="N,E,D,HZ[,START]", help="The antenna swings by these metres.")
    ] = None,
) -> None:
    """Write a simulated drive, with its truth, as ordinary files."""
    from dataclasses import replace

    from wayfix_sim.simulate import Drive, Imu, Receiver, Route, Scenario, Sky, Wheel, options
    from wayfix_sim.simulate.files import BASE_NAME, FILE_NAMES, aid_names, write_drive
    from wayfix_sim.simulate.folder import claimed

    duration = options.number("--duration", duration, 1, 7 * 86400)
    if reverse_after is not None:
        options.number("--reverse-after", reverse_after, 0, duration)
    sky = Sky(options.spans("--canyon", canyon, duration), options.spans("--tunnel", tunnel, duration))
    scenario = Scenario(
        seed=seed,
        duration_s=duration,
        route=Route(
            rest_s=options.number("--rest", rest, 0, 7 * 86400),
            cruise_mps=options.number("--speed", speed, 0.5, 70),
            reverse_after_s=reverse_after,
        ),
        sky=sky if canyon or tunnel or open_sky else Sky.of_town(duration),
        receiver=Receiver(options.number("--rate", rate, 0.001, 100), options.systems(systems), bands),
        imu=Imu(options.number("--imu-rate", imu_rate, 10, 2000)),
        wheel=Wheel(slips=options.spans("--slip", slip, duration)),
    )
    scenario = options.in_scene(scenario, scene, uwb)
    if shake:
        scenario = options.shaken(scenario, shake)
    if start:
        scenario = replace(scenario, start_time_s=options.start_time_s(start))
    if place:
        scenario = options.placed(scenario, place)
    if nav:
        scenario = options.with_orbits(scenario, nav, keep_start=bool(start))
    drive = Drive(scenario.flawless() if flawless else scenario)
    if next(drive.epochs(), None) is None:
        raise InputError(nav or output, "no satellite is ever in view; change --systems, --place or --tunnel")

    say_scenario(scenario)
    names = [*FILE_NAMES, *([BASE_NAME] if base else []), *aid_names(scenario)]
    with claimed(output, names) as scratch:
        write_drive(drive, scratch, with_base=base)
    say(f"Wrote {output}: {', '.join(names)}")
    more = "".join(f" {_quoted(output / name)}" for name in aid_names(scenario))
    say_commands(output, "Next", more + (f" --base {_quoted(output / BASE_NAME)}" if base else ""))


def say_scenario(scenario: "Scenario") -> None:
    from wayfix.geodesy.timescales import WEEK_S
    from wayfix_sim.times import describe_span

    start_s, receiver = scenario.start_time_s, scenario.receiver
    orbits = "nominal" if scenario.navigation is None else "broadcast"
    facts = [
        ("time", describe_span(start_s, start_s + scenario.duration_s)),
        ("place", f"{scenario.latitude_deg:g}, {scenario.longitude_deg:g}"),
        ("GNSS", f"{receiver.systems} at {receiver.rate_hz:g} Hz, on {orbits} orbits"),
    ]
    sky, offs = scenario.sky, [scenario.power_off] if scenario.power_off else []
    for name, spans in (("street canyon", sky.canyons), ("tunnel", sky.tunnels), ("power off", offs)):
        facts += [(name, f"{s.length_s:g} s from tow {(start_s + s.start_s) % WEEK_S:.10g}") for s in spans]
    say(f"Simulating a drive, seed {scenario.seed}")
    say_facts(facts)


def _quoted(path: Path) -> str:
    return shlex.quote(f"./{path}" if str(path).startswith("-") else str(path))


def say_commands(folder: Path, title: str, more: str = "") -> None:
    """How to replay and score the files in a folder."""

    def path(name: str) -> str:
        return _quoted(folder / name)

    say(title)
    files = " ".join(map(path, REPLAYED)) + more
    say(f"  wayfix replay {files} --rig {path('rig.toml')} -o {path('track.csv')}")
    say(f"  wayfix score {path('track.csv')} --reference {path('reference.csv')}")
