"""`wayfix convert`."""

from pathlib import Path
from typing import Annotated

import typer

from wayfix_sim.cli.options import takes_options
from wayfix_sim.cli.output import say, say_facts
from wayfix_sim.options import READ_FLAGS, ReplayOptions


@takes_options(*READ_FLAGS)
def convert(
    options: ReplayOptions,
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="One drive's logs or folder, in any order.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write into.")],
    rig: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For CAN, ticks, columns and topics.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files there, but never an input.")] = False,
) -> None:
    """Write logs as RINEX 3, and as IMU, wheel and fix CSV."""
    from wayfix_sim import convert as conversion

    result = conversion.convert(files, output, options, rig=rig, force=force)
    for note in result.notes:
        say(f"Note: {note}")
    say("Wrote")
    facts = [(str(path), f"{count} records") for path, count in result.records.items()]
    say_facts(
        facts + [(str(path), f"the receiver's {size} bytes") for path, size in result.copied_bytes.items()]
    )
