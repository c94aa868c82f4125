"""`wayfix orbits`."""

import math
from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wayfix_sim.cli.options import Date, From, Systems, To
from wayfix_sim.cli.output import say

if TYPE_CHECKING:
    from wayfix_sim.orbits.comparison import CompareOptions

_ROW = "{:<14}{:>8}" + " {:>8}" * 6
_NAMES = "broadcast, ssr, b2b, has, precise, or a centre as its SP3 names it."


def orbits(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Ephemerides, corrections, products and ANTEX.")
    ],
    source: Annotated[str | None, typer.Option(metavar="NAME", help="Test only this one: " + _NAMES)] = None,
    against: Annotated[str | None, typer.Option(metavar="NAME", help="The reference; else the best.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Every difference, as CSV.")
    ] = None,
    step: Annotated[float, typer.Option(metavar="SECONDS", help="The time between samples.")] = 300.0,
    systems: Systems = None,
    satellites: Annotated[str | None, typer.Option(metavar="G01,C19", help="Only these.")] = None,
    common: Annotated[bool, typer.Option("--common", help="Only the samples that all sources have.")] = False,
    inertial: Annotated[
        bool, typer.Option("--inertial", help="Along and cross of the orbit in space.")
    ] = False,
    start: From = None,
    end: To = None,
    date: Date = None,
    predict: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Instead, predict a source's clocks this far.")
    ] = None,
    fit: Annotated[float, typer.Option(metavar="SECONDS", help="The past that --predict fits.")] = 7200.0,
) -> None:
    """Compare broadcast, corrected and precise orbits and clocks."""
    from wayfix_sim.formats.atomic import refuse_to_overwrite
    from wayfix_sim.inventory import SYSTEM_NAMES
    from wayfix_sim.orbits.comparison import CompareOptions, compare
    from wayfix_sim.orbits.figures import sum_up

    options = CompareOptions(
        source=source,
        against=against,
        step_s=step,
        systems=systems,
        satellites=satellites,
        common=common,
        inertial=inertial,
        start=start,
        end=end,
        date=date,
    )
    if predict is not None:
        _predict(files, options, predict, fit, output)
        return
    comparison = compare(files, options)
    if output:
        refuse_to_overwrite(output, comparison.paths)
        comparison.write(output)
    for name, differences in comparison.differences.items():
        say(f"{name} against {comparison.reference}, rms")
        say(_ROW.format("", "samples", "radial", "along", "cross", "clock", "scatter", "SISRE"))
        say(_ROW.format("", "", "m", "m", "m", "ns", "ns", "m"))
        for key, figures in sum_up(differences).items():
            label = f"{SYSTEM_NAMES[key]} ({figures.satellites})" if key in SYSTEM_NAMES else "  " + key
            cells = ("-" if math.isnan(value) else f"{value:.3f}" for value in astuple(figures)[2:])
            say(_ROW.format(label, figures.samples, *cells))
        say()
    for note in comparison.notes:
        say(f"Note: {note}")
    say(f"Wrote {output}" if output else "Add -o FILE for every difference as CSV")


def _predict(
    files: list[Path], options: "CompareOptions", ahead_s: float, fit_s: float, output: Path | None
) -> None:
    from wayfix_sim.formats.atomic import refuse_to_overwrite
    from wayfix_sim.inventory import SYSTEM_NAMES
    from wayfix_sim.orbits.prediction import predict_clocks

    prediction = predict_clocks(files, options, ahead_s, fit_s)
    if output:
        refuse_to_overwrite(output, prediction.paths)
        prediction.write(output)
    say(f"{prediction.source}: clocks predicted from up to {fit_s:g} s of their past, rms in ns")
    say(f"{'starts':>22}" + "".join(f"{horizon_s:>8g} s" for horizon_s in prediction.horizons_s))
    for key, (starts, figures_ns) in prediction.rms_ns().items():
        say(
            f"{SYSTEM_NAMES.get(key, '  ' + key):<14}{starts:>8}"
            + "".join(f"{ns:>10.3f}" for ns in figures_ns)
        )
    if output:
        say(f"Wrote {output}")
