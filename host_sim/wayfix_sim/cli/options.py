"""Gives commands the options that `wayfix_sim.options` declares."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from wayfix_sim.options import FLAGS, ReplayOptions

Command = Callable[..., None]


def _typer_option(name: str) -> Any:
    flag = FLAGS[name]
    low, high = flag.limits
    return typer.Option(flag.spelling, metavar=flag.metavar, help=flag.help, min=low, max=high)


def _parameter(name: str) -> inspect.Parameter:
    default = getattr(ReplayOptions, name)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None if default == () else default,
        annotation=Annotated[FLAGS[name].type | None, _typer_option(name)],
    )


def takes_options(*names: str) -> Callable[[Command], Command]:
    """Adds the named options to a command, which gets them as its first argument, a `ReplayOptions`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**typed: Any) -> None:
            given = {name: value for name in names if (value := typed.pop(name)) is not None}
            command(ReplayOptions(**given), **typed)

        parameters = [*list(inspect.signature(command).parameters.values())[1:], *map(_parameter, names)]
        # Typer reads both.
        run.__dict__["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate


# For the commands that read a track or orbits, and so have no `ReplayOptions`.
From = Annotated[str | None, _typer_option("start")]
To = Annotated[str | None, _typer_option("end")]
Date = Annotated[str | None, _typer_option("date")]
Outages = Annotated[list[str] | None, _typer_option("outages")]
Systems = Annotated[str | None, _typer_option("systems")]
