"""`wayfix inspect`."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wayfix_sim.cli.options import takes_options
from wayfix_sim.cli.output import BAD_INPUT, complain, say, say_facts
from wayfix_sim.errors import InputError, UnknownFormatError, UnusedFormatError
from wayfix_sim.options import READ_FLAGS, ReplayOptions

if TYPE_CHECKING:
    from wayfix_sim.formats.source import Reading

_LIST_WIDTH = 84


@takes_options(*READ_FLAGS)
def inspect(
    options: ReplayOptions,
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Logs, rig files, or folders of them.")
    ],
    rig: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For CAN logs, columns and topics.")
    ] = None,
) -> None:
    """Say what files hold: messages, span, rate, gaps, signals, damage, and what is missing."""
    from wayfix_sim.formats.registry import files_in, stops_a_run
    from wayfix_sim.formats.rig import read_anchored_rig
    from wayfix_sim.formats.source import reading_for
    from wayfix_sim.formats.unread import reason_of

    reading = reading_for(read_anchored_rig(rig) if rig else {}, options)
    has_failed = False
    for named in files:
        for path in files_in(named) if os.path.isdir(named) else [named]:
            try:
                _inspect_file(path, reading)
            except InputError as error:
                if isinstance(error, UnknownFormatError) and not stops_a_run(error, path == named):
                    is_known = isinstance(error, UnusedFormatError)
                    say(f"{path}: {'' if is_known else 'unknown format; '}{reason_of(error)}")
                else:
                    complain(error)
                    has_failed = True
    if has_failed:
        raise typer.Exit(BAD_INPUT)


def _inspect_file(path: Path, reading: "Reading") -> None:
    from wayfix_sim.formats.details import is_details
    from wayfix_sim.formats.registry import is_rig, open_source
    from wayfix_sim.formats.rig import read_rig
    from wayfix_sim.inventory import Facts, take_inventory

    facts: Facts = []
    if is_details(path) and path.is_file():
        say(f"{path}: a track's details, which `wayfix report` reads")
        return
    if is_rig(path):
        rig = read_rig(path)
        if "board" in rig:
            from wayfix_sim.board.rig import read_board_rig

            read_board_rig(path)
        for name, table in rig.items():
            facts += [(f"{name}.{key}", str(value)) for key, value in table.items()]
        say(f"{path}: rig")
        say_facts(facts)
        return
    source = open_source(path, reading.log_settings)
    say(f"{path}: {source.format_name}")
    try:
        take_inventory(source, facts, reading)
    finally:
        say_facts(line for fact in facts for line in _folded(*fact))


def _folded(name: str, value: str) -> Iterator[tuple[str, str]]:
    """A long list, broken at its commas."""
    line, *items = value.split("), ")
    for item in items:
        if len(line) + len(item) > _LIST_WIDTH:
            yield name, line + "),"
            name, line = "", item
        else:
            line += "), " + item
    yield name, line
