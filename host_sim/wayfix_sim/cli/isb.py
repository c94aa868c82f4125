"""`wayfix isb`."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wayfix_sim.cli.options import takes_options
from wayfix_sim.cli.output import progress_bar, say
from wayfix_sim.errors import InputError
from wayfix_sim.options import ReplayOptions

if TYPE_CHECKING:
    from wayfix_sim.isb import IsbFigures
    from wayfix_sim.replay import Replay

_PAIR_ROW = "{:<24}{:<18}{:>8}{:>9}{:>8}{:>8}  {}"
_ROW = "{:<9}{:<12}{:>7}{:>9}{:>8}{:>8}{:>9}{:>7}  {}"


def _row(figures: "IsbFigures") -> str:
    from wayfix.geodesy.timescales import to_calendar

    day = "all days" if figures.day_s is None else "{}-{:02}-{:02}".format(*to_calendar(figures.day_s))
    ratio = figures.test_ratio
    numbers = (figures.mean_m, figures.deviation_m, figures.range_m, figures.change_m, ratio)
    verdict = "too few epochs" if ratio is None else "stable" if ratio < 1 else "not stable"
    cells = ("-" if number is None else f"{number:.2f}" for number in numbers)
    return _ROW.format(figures.group, day, figures.epochs, *cells, verdict)


def _between_receivers(run: "Replay", output: Path | None) -> None:
    if output:
        raise InputError("-o", "there is no series with --base; replay --save-priors stores these biases")
    with progress_bar("Solving") as progress:
        fixed = sum(solution.status == "fixed" for solution in run.solutions(progress))
    pairs = run.summary.priors.get("pairs")
    if not pairs:
        raise InputError(
            run.plan.paths[0], f"no bias shows: it takes two systems and fixed epochs, and {fixed} were fixed"
        )
    for pair, section in pairs.items():
        say(f"Biases between {pair}: code in metres, phase in cycles")
        say(_PAIR_ROW.format("bias", "against", "samples", "mean", "sigma", "test", "verdict"))
        for name, bias in sorted(section["values"].items()):
            numbers = (f"{bias[key]:.3f}" for key in ("value", "sigma", "test_ratio"))
            verdict = (
                "stable" if bias["stable"] else "too few samples" if bias["test_ratio"] < 1 else "not stable"
            )
            say(_PAIR_ROW.format(name, bias["against"], bias["samples"], *numbers, verdict))


@takes_options("base", "base_position", "mask_deg", "systems", "bands", "ionosphere", "start", "end")
def isb(
    options: ReplayOptions,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Observations and ephemerides.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Each epoch's biases, as CSV.")
    ] = None,
) -> None:
    """Show how a receiver's inter-system biases behave."""
    from wayfix_sim.formats.atomic import atomic_text, refuse_to_overwrite
    from wayfix_sim.isb import IsbStatistics, write_series
    from wayfix_sim.replay import Replay

    if options.base:
        _between_receivers(Replay(files, replace(options, mode="rtk")), output)
        return
    options = replace(options, mode="single", isb_model="white", base_position=None)
    run, statistics = Replay(files, options), IsbStatistics()
    with ExitStack() as stack:
        solutions = run.solutions(stack.enter_context(progress_bar("Solving")))
        if output:
            refuse_to_overwrite(output, run.plan.paths)
            solutions = write_series(stack.enter_context(atomic_text(output)), solutions)
        for solution in solutions:
            statistics.add(solution)
        rows = [_row(figures) for figures in statistics.figures()]
        if not rows:
            raise InputError(
                files[0], "no epoch has GPS and another system with ephemerides, so no bias shows"
            )
    say("Biases against GPS, in metres (1 m is 3.34 ns)")
    say(_ROW.format("group", "day", "epochs", "mean", "std", "range", "change", "test", "verdict"))
    for row in rows:
        say(row)
    say(f"Wrote {output}" if output else "Add -o FILE for each epoch's biases as CSV")
