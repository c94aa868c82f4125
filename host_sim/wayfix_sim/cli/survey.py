"""`wayfix survey`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wayfix_sim.cli.options import takes_options
from wayfix_sim.cli.output import progress_bar, say
from wayfix_sim.errors import InputError
from wayfix_sim.options import ReplayOptions

if TYPE_CHECKING:
    from wayfix_sim.survey import Survey


def _say_table(title: str, rows: Sequence[Sequence[str]], alignments: str) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    say(title)
    for row in rows:
        cells = (f"{cell:{side}{width}}" for cell, side, width in zip(row, alignments, widths, strict=True))
        say("  " + "  ".join(cells).rstrip())


def _say_baselines(result: "Survey") -> None:
    from wayfix_sim.survey.drawing import describe_length

    rows = [["from", "to", "length", "in common", "status", "fixed epochs", "use", "north", "east", "down"]]
    for each in result.baselines:
        misclosure_m = each.misclosure_ned_m
        rows.append(
            [
                each.base,
                each.rover,
                describe_length(each.length_m),
                str(each.observations),
                each.status,
                f"{each.fixed_epochs} of {each.epochs}",
                "check" if each.is_check else "tree",
                *(["-"] * 3 if misclosure_m is None else (f"{part:+z.3f}" for part in misclosure_m)),
            ]
        )
    _say_table(f"Baselines by {result.rule}, with their misclosures in metres", rows, "<<>><><>>>")
    if all(each.misclosure_ned_m is None for each in result.baselines):
        say("  Nothing checks them: a misclosure takes a loop, or two known stations.")


def _say_stations(result: "Survey") -> None:
    rows = [["station", "status", "latitude", "longitude", "height", "north", "east", "down", "antenna up"]]
    for each in result.stations:
        latitude_deg, longitude_deg, height_m = each.geodetic
        metres = (f"{value:z.3f}" for value in (height_m, *each.sigma_ned_m, each.antenna_height_m))
        rows.append([each.name, each.status, f"{latitude_deg:.9f}", f"{longitude_deg:.9f}", *metres])
    _say_table("Markers, with ellipsoidal heights and standard deviations in metres", rows, "<<>>>>>>>")
    say(result.statement)
    lines = [
        [
            each.name,
            "--base-position {:.4f},{:.4f},{:.4f}".format(*each.base_position_ecef_m),
            "position = [{:.4f}, {:.4f}, {:.4f}]".format(*each.antenna_ecef_m),
        ]
        for each in result.stations
        if each.status != "known"
    ]
    if lines:
        _say_table("As a base: for replay with these files, and for [board.base] in a rig", lines, "<<<")


def _check_outputs(output: Path, drawing: Path | None, files: list[Path]) -> None:
    """Before the work, which may take minutes."""
    from wayfix_sim.formats.atomic import refuse_to_overwrite

    if drawing and drawing.suffix.lower() != ".svg":
        raise InputError(drawing, "the drawing is SVG, so its name must end in .svg")
    if output.suffix.lower() == ".svg":
        raise InputError(output, "-o is the table of stations, as CSV; --drawing names the drawing")
    for path in filter(None, (output, drawing)):
        refuse_to_overwrite(path, files)
        if os.path.isdir(path) or not os.path.isdir(path.parent):
            cause = "it is a folder" if os.path.isdir(path) else "its folder does not exist"
            raise InputError(path, f"cannot be written: {cause}")


@takes_options("mask_deg", "systems", "bands", "ambiguities", "start", "end", "date")
def survey(
    options: ReplayOptions,
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Observations, ephemerides, products, or folders.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The stations, as CSV.")],
    known: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=X,Y,Z", help="A marker to hold, by the start of its name. May be repeated."
        ),
    ] = None,
    baselines: Annotated[
        str, typer.Option(metavar="density|shortest|observations", help="How baselines are chosen.")
    ] = "density",
    antenna: Annotated[
        list[str] | None, typer.Option(metavar="NAME=TYPE", help="A station's antenna, as ANTEX names it.")
    ] = None,
    height: Annotated[
        list[str] | None, typer.Option(metavar="NAME=METRES", help="A station's antenna above its marker.")
    ] = None,
    checks: Annotated[bool, typer.Option(help="Solve more baselines, to close loops.")] = True,
    drawing: Annotated[
        Path | None, typer.Option(metavar="FILE.svg", help="The network; by default beside the output.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option("--jobs", "-j", min=1, metavar="N", help="Processes; by default one a core.")
    ] = None,
) -> None:
    """Find the coordinates of standing receivers, such as your own base."""
    from wayfix_sim import survey as surveys
    from wayfix_sim.formats.atomic import refuse_to_overwrite
    from wayfix_sim.survey.drawing import is_drawing

    _check_outputs(output, drawing, files)
    with progress_bar("Surveying") as progress:
        result = surveys.survey(
            files,
            known or (),
            baselines=baselines,
            antennas=antenna or (),
            heights=height or (),
            checks=checks,
            options=options,
            jobs=jobs,
            progress=progress,
        )
    for note in result.notes:
        say(f"Note: {note}")
    if result.baselines:
        _say_baselines(result)
    _say_stations(result)
    for warning in result.warnings:
        say(f"Warning: {warning}")
    refuse_to_overwrite(output, result.paths)
    surveys.write_stations(output, result)
    say(f"Wrote {output}")
    if not drawing and result.baselines and output.is_file() and not output.is_symlink():
        drawing = output.with_suffix(".svg")
        if drawing.exists() and not is_drawing(drawing):
            say(f"Note: {drawing} is no survey's drawing and is left alone; give --drawing FILE.svg")
            return
    if drawing:
        surveys.write_drawing(drawing, result)
        say(f"Wrote {drawing}")
