"""`wayfix fetch`."""

from pathlib import Path
from typing import Annotated

import typer

from wayfix_sim.cli.output import say


def fetch(
    port: Annotated[str, typer.Option("--port", metavar="PORT", help="The board's serial port.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="Where the drives go.")
    ] = Path("logs"),
) -> None:
    """Copy the logs that are new off a Teensy or an ESP32."""
    from wayfix_sim.board.fetch import fetch_logs
    from wayfix_sim.board.link import Link

    with Link(port) as link:
        if not fetch_logs(link, output, say):
            say(f"The board has no log that {output} lacks")
