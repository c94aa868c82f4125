"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

_TIME = "seconds of week, or an ISO date and time (GPS time unless it names a zone)."

From = Annotated[str | None, typer.Option("--from", metavar="T", help="Start here: " + _TIME)]
To = Annotated[str | None, typer.Option("--to", metavar="T", help="Stop here: " + _TIME)]
Date = Annotated[
    str | None,
    typer.Option("--date", metavar="YYYY-MM-DD", help="The UTC day on which a log without a date starts."),
]
CanZone = Annotated[
    str | None, typer.Option("--can-zone", metavar="+HH:MM", help="The zone of a CAN log in local time.")
]
Outages = Annotated[
    list[str] | None,
    typer.Option(
        "--outage",
        metavar="START:LENGTH[:EVERY]",
        help="A span without GNSS, in seconds of week and seconds. May be repeated.",
    ),
]
Base = Annotated[
    list[Path] | None,
    typer.Option("--base", metavar="FILE", help="A base's RINEX, RTCM 3, UBX or SBF. May be repeated."),
]
BasePosition = Annotated[
    str | None,
    typer.Option(
        "--base-position",
        metavar="X,Y,Z",
        help="In ECEF metres: the marker's, where the base's header gives an antenna height.",
    ),
]
Ambiguities = Annotated[
    str | None,
    typer.Option("--ambiguities", metavar="off|continuous|instant", help="How RTK fixes whole cycles."),
]
Mask = Annotated[float | None, typer.Option("--mask", metavar="DEG", help="The elevation mask.")]
Systems = Annotated[
    str | None,
    typer.Option("--systems", metavar="GRECJ", help="GPS, GLONASS, Galileo, BeiDou and QZSS, by letter."),
]
Bands = Annotated[int | None, typer.Option("--bands", metavar="N", help="How many frequencies to use.")]
Ionosphere = Annotated[
    str | None,
    typer.Option(
        "--ionosphere",
        metavar="MODEL",
        help="auto, klobuchar, klobuchar-beidou, bdgim, nequick, ionex, free or off.",
    ),
]
