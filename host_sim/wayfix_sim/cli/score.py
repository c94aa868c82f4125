"""`wayfix score`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wayfix_sim.cli.options import From, Outages, To
from wayfix_sim.cli.output import LIMIT_MISSED, complain, say, say_facts

if TYPE_CHECKING:
    from wayfix_sim.score import Score

_LIMIT_HELP = (
    "Exit with status 1 if a figure misses it. At most, in metres: hrms, h95, hmax, vrms, rms3d, outage, "
    "bound, vbound; in degrees rms: heading, roll, pitch; in m/s rms: velocity; in seconds: first, aligned; "
    "in epochs: wrongfixes. At least, in percent: coverage, within, vwithin, fixed, referenced. "
    "May be repeated."
)


def score(
    track: Annotated[Path, typer.Argument(metavar="TRACK", help="A track, or any file of positions.")],
    reference: Annotated[
        str, typer.Option(metavar="FILE|X,Y,Z", help="The truth: a file of positions, or a fixed point.")
    ],
    start: From = None,
    end: To = None,
    outages: Outages = None,
    limits: Annotated[
        list[str] | None, typer.Option("--limit", metavar="NAME=VALUE", help=_LIMIT_HELP)
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
) -> None:
    """Compare a track with a reference."""
    import dataclasses
    import json

    from wayfix_sim import score as scoring

    checks = [scoring.Limit.parse(text) for text in limits or ()]
    result = scoring.score(track, reference, start=start, end=end, outages=outages or ())
    misses = [miss for check in checks if (miss := check.miss(result))]
    if as_json:
        print(json.dumps(dataclasses.asdict(result) | {"missed_limits": misses}, indent=2))
    else:
        say(f"{track} against {reference}")
        say_score(result)
    for miss in misses:
        complain(f"limit missed: {miss}")
    if misses:
        raise typer.Exit(LIMIT_MISSED)


def say_score(result: "Score") -> None:
    up = "" if result.mean_up_m is None else f", up {result.mean_up_m:.3f}"
    facts = [
        ("coverage", f"{result.coverage_percent:.2f}% ({result.covered} of {result.epochs} epochs)"),
        ("compared", f"{result.compared} times, {result.method}"),
        ("H rms", f"{result.h_rms_m:.3f} m"),
        ("H 95%", f"{result.h_95_m:.3f} m"),
        ("H max", f"{result.h_max_m:.3f} m, at tow {result.h_max_tow_s:.1f}"),
    ]
    if result.v_rms_m is not None:
        facts += [("vertical rms", f"{result.v_rms_m:.3f} m"), ("3D rms", f"{result.rms_3d_m:.3f} m")]
    facts.append(("mean offset", f"north {result.mean_north_m:.3f}, east {result.mean_east_m:.3f}{up} m"))
    facts += _motion_facts(result)
    if result.within_bound_percent is not None:
        median = f"median bound {result.median_bound_m:.3f} m"
        facts.append(("within bound", f"{result.within_bound_percent:.2f}%; {median}"))
    if result.within_bound_v_percent is not None:
        median = f"median bound {result.median_bound_v_m:.3f} m"
        facts.append(("within V bound", f"{result.within_bound_v_percent:.2f}%; {median}"))
    say_facts(facts + _outage_facts(result))
    for remark in result.remarks:
        say(f"Note: {remark}")


def _motion_facts(result: "Score") -> list[tuple[str, str]]:
    facts = []
    angles = {"roll": result.roll_rms_deg, "pitch": result.pitch_rms_deg, "heading": result.heading_rms_deg}
    if known := [f"{name} {angle:.2f}" for name, angle in angles.items() if angle is not None]:
        facts.append(("attitude rms", ", ".join(known) + " deg"))
    if result.velocity_rms_mps is not None:
        facts.append(("velocity rms", f"{result.velocity_rms_mps:.3f} m/s"))
    if result.fixed_percent or result.wrong_fixes:
        facts.append(("fixed", f"{result.fixed_percent:.2f}% of the epochs; {result.wrong_fixes} wrong"))
    if result.first_position_s is not None:
        aligned = "" if result.alignment_s is None else f"; aligned after {result.alignment_s:.1f} s"
        facts.append(("first position", f"after {result.first_position_s:.1f} s{aligned}"))
    return facts


def _outage_facts(result: "Score") -> list[tuple[str, str]]:
    facts = []
    for outage in result.outages:
        largest = "no position" if outage.h_max_m is None else f"largest H {outage.h_max_m:.3f} m"
        covered = f"{outage.covered} of {outage.epochs} epochs"
        facts.append((f"outage {outage.start_tow_s:.10g}", f"{largest} ({outage.length_s:g} s, {covered})"))
    if result.outage_mean_h_max_m is not None:
        facts.append(("outage mean", f"{result.outage_mean_h_max_m:.3f} m, of {len(facts)} largest H"))
    elif facts:
        facts.append(("outage mean", "none: the track covers less than 90% of an outage"))
    return facts
