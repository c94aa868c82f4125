"""`wayfix vapour`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wayfix_sim.cli.options import takes_options
from wayfix_sim.cli.output import say, say_facts
from wayfix_sim.errors import InputError
from wayfix_sim.options import ReplayOptions

if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector
    from wayfix_sim.vapour import Study
    from wayfix_sim.weather.seasons import SeasonalFit

_ROW = "{:<12}{:>7}{:>9}{:>9}{:>10}{:>8}{:>8}  {}"
_TERMS = ("mean", "annual cosine", "annual sine", "half-yearly cosine", "half-yearly sine")


@takes_options("pressure_hpa", "temperature_c")
def vapour(
    options: ReplayOptions,
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="A GPT grid; PPP tracks; RINEX meteorological files."),
    ],
    place: Annotated[
        str | None, typer.Option(metavar="LAT,LON,H|X,Y,Z", help="By default that of the tracks.")
    ] = None,
    date: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="Perhaps with a time. Without tracks, today.")
    ] = None,
    settle: Annotated[
        float, typer.Option(metavar="MINUTES", min=0, help="Left out at a track's start, as PPP converges.")
    ] = 20.0,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="The tracks' series, as CSV.")
    ] = None,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the place's weather.json for a board.")
    ] = None,
) -> None:
    """Show zenith delay and precipitable water, from a weather grid and from PPP tracks."""
    import time

    from wayfix.geodesy.timescales import from_unix
    from wayfix_sim.formats.atomic import atomic_text, refuse_to_overwrite
    from wayfix_sim.formats.weather.record import write_record
    from wayfix_sim.vapour import SAME_PLACE_M, study, write_series
    from wayfix_sim.weather.seasons import record_of_year

    where, time_s = _typed_place(place), _typed_time_s(date)
    found = study(files, 60 * settle, options.pressure_hpa, options.temperature_c)
    for path in filter(None, (output, record)):
        refuse_to_overwrite(path, found.paths)
    if output and record and output.resolve() == record.resolve():
        raise InputError(record, "is named by both -o and --record; choose two names")
    if output and not found.series:
        raise InputError("-o", "writes the series of PPP tracks, and none is given")
    of_tracks = found.common_place() if found.series else None
    where = where or of_tracks
    if where is None and (record or date or not found.series):
        raise InputError("--place", "is needed: give LAT,LON,HEIGHT or ECEF X,Y,Z, or tracks of one place")
    fit = _say_tracks(found) if found.series else None
    if fit and where and of_tracks and _apart_m(where, of_tracks) > SAME_PLACE_M:
        found.notes.append("the seasonal correction is not applied: --place is far from the tracks")
        fit = None
    if where and (date or not found.series):
        _say_air(found, time_s or from_unix(time.time()), where, fit)
    if output:
        with atomic_text(output) as stream:
            write_series(stream, found.series)
        say(f"Wrote {output}")
    if record and where:
        write_record(record, record_of_year(found.atmosphere.climate, where, fit))
        say(f"Wrote {record}{', with the seasonal correction' if fit else ''}")
        say("  A board reads it as weather.json in its folder, and replay as one of its files")
    for note in found.notes + found.atmosphere.remarks():
        say(f"Note: {note}")


def _apart_m(one: "Vector", other: "Vector") -> float:
    from wayfix.geodesy.earth import to_ecef

    return math.dist(to_ecef(*one), to_ecef(*other))


def _typed_place(text: str | None) -> "Vector | None":
    import re

    from wayfix_sim.formats.tables.fixes import checked_place, place_from_ecef

    if text is None:
        return None
    try:
        words = re.split(r"[,;\s]+", text.replace("\N{MINUS SIGN}", "-").strip(" \t\r\n()[]"))
        x, y, z = map(float, words)
        is_ecef = max(abs(x), abs(y)) > 360 or abs(z) > 1e6
        latitude_deg, longitude_deg, height_m = (place_from_ecef if is_ecef else checked_place)(x, y, z)
        if height_m is None or not -500 <= height_m <= 20000:
            raise ValueError(text)
    except ValueError:
        cause = "is neither latitude,longitude,height nor ECEF X,Y,Z in metres, below 20 km"
        raise InputError("--place", f"{text!r} {cause}") from None
    return math.radians(latitude_deg), math.radians(longitude_deg), height_m


def _typed_time_s(date: str | None) -> float | None:
    from wayfix_sim.times import parse_date_and_time

    try:
        return None if date is None else parse_date_and_time(date, "gps") + (0 if ":" in date else 43200)
    except ValueError as error:
        raise InputError("--date", f"{error}; give it as 2024-05-06 or 2024-05-06T12:00") from None


def _day(time_s: float) -> str:
    from wayfix.geodesy.timescales import to_calendar

    return "{}-{:02}-{:02}".format(*to_calendar(time_s))


def _say_air(found: "Study", time_s: float, place: "Vector", fit: "SeasonalFit | None") -> None:
    from wayfix.gnss.troposphere import zenith_delay_m

    air = found.atmosphere.at_antenna(time_s, place)
    air = fit.applied_to(air, time_s) if fit else air
    dry_m, degrees = air.dry_m(place), ",".join(f"{math.degrees(each):.4f}" for each in place[:2])
    say(f"At {degrees},{place[2]:.0f} on {_day(time_s)}{', with the seasonal correction' if fit else ''}")
    say_facts(
        [
            ("pressure", f"{air.pressure_hpa:.2f} hPa"),
            ("temperature", f"{air.temperature_c:.2f} C"),
            ("zenith delay", f"{dry_m + air.wet_m:.3f} m: dry {dry_m:.3f}, wet {air.wet_m:.3f}"),
            ("its sigma", f"{air.sigma_m:.3f} m"),
            ("precipitable water", f"{air.water_mm:.1f} mm"),
            ("standard atmosphere", f"{zenith_delay_m(place[0], place[2]):.3f} m"),
        ]
    )


def _say_tracks(found: "Study") -> "SeasonalFit | None":
    say("Means of the zenith delay in metres, and of precipitable water in millimetres")
    say(_ROW.format("day", "rows", "PPP", "model", "standard", "PPP", "model", "track"))
    for series in found.series:
        mean = series.mean()
        cells = [f"{value:.3f}" for value in mean[1:4]] + [f"{value:.1f}" for value in mean[4:6]]
        say(_ROW.format(_day(series.rows[0].time_s), len(series.rows), *cells, series.path))
    try:
        fit = found.fit()
    except ValueError as error:
        say(f"No seasonal fit: {error}")
        return None
    say(f"Seasonal correction to the model's water, from {fit.days} days, in millimetres")
    terms = zip(_TERMS, fit.terms_mm, fit.sigmas_mm, strict=True)
    facts = [(name, f"{term:+.2f}, sigma {sigma:.2f}") for name, term, sigma in terms]
    spread = f"{fit.before_rms_mm:.2f} before, {fit.after_rms_mm:.2f} after"
    say_facts([*facts, ("rms of the days", f"{spread}, {fit.left_out_rms_mm:.2f} for a day left out")])
    if fit.left_out_rms_mm >= fit.before_rms_mm:
        say("It predicts a day that is left out no better than the model alone, and is not applied")
        return None
    return fit
