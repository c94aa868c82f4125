"""`wayfix deploy`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wayfix_sim.cli.output import say
from wayfix_sim.errors import InputError, cause_of

if TYPE_CHECKING:
    from wayfix_hw.settings import BoardSettings


def deploy(
    rig: Annotated[Path, typer.Option(metavar="FILE", help="The vehicle and its [board] table (TOML).")],
    port: Annotated[
        str | None, typer.Option("--port", metavar="PORT", help="The board's serial port.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Where the systemd unit, or a board's files, go."),
    ] = None,
    frozen: Annotated[bool, typer.Option("--frozen", help="The firmware has wayfix built in.")] = False,
) -> None:
    """Put wayfix on a Teensy, an ESP32 or a Pico, or write the systemd unit for a Linux board."""
    from wayfix_sim.board import deploy as copying
    from wayfix_sim.board.abilities import Abilities
    from wayfix_sim.board.link import Link
    from wayfix_sim.board.rig import read_board_rig

    values, settings = read_board_rig(rig)
    if settings.kind == "linux":
        if port or frozen:
            raise InputError(
                rig, "is for a Linux board; --port and --frozen need a microcontroller as kind in [board]"
            )
        _write_unit(rig, settings, output or Path())
    elif bool(port) == bool(output):
        raise InputError("deploy", "give either the board's --port, or -o DIR to write its files there")
    elif port:
        files = copying.board_files(values, frozen, settings)
        with Link(port) as link:
            link.check_kind(settings.kind)
            fits, text = Abilities.of(link, frozen).judge(values)
            say(("The firmware has " if fits else "Warning: the firmware has ") + text)
            say(f"Copying {sum(map(len, files.values())) / 1000:.0f} kB to {port}")
            copying.deploy(link, files, say)
    elif output:
        _write_files(output, copying.board_files(values, frozen, settings))
        say(f"Wrote {output}; its content belongs in the root of the board's flash")


def _write_files(folder: Path, files: dict[str, bytes]) -> None:
    from wayfix_sim.formats.atomic import atomic_text

    try:
        main = folder / "main.py"
        if "main.py" in files and main.exists() and main.read_bytes() != files["main.py"]:
            raise InputError(main, "is not from wayfix deploy; choose another folder")
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with atomic_text(folder / name) as stream:
                stream.buffer.write(content)
    except OSError as error:
        raise InputError(folder, "cannot be written: " + cause_of(error)) from error


def _write_unit(rig: Path, settings: "BoardSettings", folder: Path) -> None:
    from wayfix_sim.board.systemd import MARK, unit_text
    from wayfix_sim.formats.opening import read_head

    unit = folder / "wayfix.service"
    if unit.exists() and not read_head(unit).startswith(MARK.encode()):
        raise InputError(unit, "is not from wayfix deploy; move it away, or choose another folder with -o")
    _write_files(folder, {unit.name: unit_text(rig, settings).encode()})
    say(f"Wrote {unit}. To start it now, and at every boot:")
    say(f"  sudo cp {shlex.quote(str(unit))} /etc/systemd/system/")
    say("  sudo systemctl daemon-reload && sudo systemctl enable --now wayfix")
