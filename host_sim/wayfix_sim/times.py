"""Times as people type and read them."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache

from wayfix.geodesy import timescales
from wayfix.geodesy.timescales import DAY_S, WEEK_S
from wayfix_sim.errors import InputError

FIRST_DATE_S = 1e8  # GPS time in 1983. No logger has been up for that long, and no drive is older

_DATE_AND_TIME = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})"
    r"(?:(?:T|,? +|_)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d*)?))? *([AP]M)?)?"
    r" *(Z|UTC|GMT|GPST?|[+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)


class AmbiguousTimeError(ValueError):
    """A date or time that can be read in two ways. The message says how to state it."""


@lru_cache(maxsize=8)
def _midnight_s(text: str) -> float:
    first, month, last = (int(part) for part in re.split(r"[-/.]", text))
    year, day = (first, last) if first > 31 else (last, first)
    if first <= 31 and "." not in text:  # with dots, the day always comes first
        if day != month and day <= 12 and month <= 12:
            raise AmbiguousTimeError(f"{text} could be day/month or month/day; write it as year-month-day")
        day, month = max(day, month), min(day, month)
    date(year, month, day)  # raises for a day that does not exist
    if not 1980 <= year < 2200:
        raise ValueError(f"{text} is not a date in the age of GPS")
    return timescales.from_calendar(year, month, day)


def parse_date_and_time(text: str, scale: str | None) -> float:
    """GPS time of a written date. `scale`, "gps" or "utc", holds where the text names no zone."""
    match = _DATE_AND_TIME.fullmatch(text.strip())
    if not match:
        raise ValueError(f"{text!r} is not a date and time")
    day, hours, minutes, seconds, half, zone = match.groups("")
    hour, minute, second = int(hours or 0), int(minutes or 0), float(seconds.replace(",", ".") or 0)
    if half:
        hour = hour % 12 + (12 if half.upper() == "PM" else 0)
    if hour > 24 or minute > 59 or second >= 61:
        raise ValueError(f"{text!r} is not a time of day")
    minute_s = _midnight_s(day) + hour * 3600 + minute * 60
    if zone:
        scale = "gps" if zone.upper().startswith("GPS") else "utc"
    if zone[:1] in ("+", "-"):
        minute_s -= int(zone[0] + "1") * (int(zone[1:3]) * 3600 + int(zone[3:].lstrip(":") or 0) * 60)
    if scale is None:
        raise AmbiguousTimeError(
            f"{text.strip()} could be UTC, GPS or local time; name the column time_utc or time_gps, "
            "or end each time with Z or its offset"
        )
    # The seconds come last, so that 23:59:60 is the leap second itself.
    return (timescales.from_utc(minute_s) if scale == "utc" else minute_s) + second


def typed_date_s(date: str | None) -> float | None:
    """`--date`. A day alone stands for its noon, to which every time of that day is nearest."""
    if date is None:
        return None
    try:
        return parse_date_and_time(date, "gps") + (0 if ":" in date else DAY_S / 2)
    except ValueError as error:
        raise InputError("--date", f"{error}; give the UTC day of the log's start, as 2024-05-06") from None


@lru_cache(maxsize=8)
def typed_zone_s(zone: str | None) -> float | None:
    """`--can-zone`: how far the log's clock is ahead of UTC."""
    if zone is None:
        return None
    match = re.fullmatch(r"(?:UTC|GMT|Z)?(?:([-+]?)(0?\d|1[0-4])(?::?([0-5]\d))?)?", zone.strip().upper())
    if not match:
        raise InputError("--can-zone", f"{zone!r} is not an offset from UTC, such as +02:00 or -7")
    sign, hours, minutes = match.groups("")
    return int(sign + "1") * (int(hours or 0) * 3600 + int(minutes or 0) * 60)


def describe_time(time_s: float) -> str:
    """For example "2020-11-05 05:15:09.6 (tow 364509.6)", in GPS time."""
    if time_s < FIRST_DATE_S:
        return f"{time_s:.1f} s since boot"
    time_s = round(time_s, 1)
    moment = datetime(1980, 1, 6) + timedelta(seconds=time_s, milliseconds=1)
    return f"{moment.isoformat(' ', 'milliseconds')[:-2]} (tow {time_s % WEEK_S:.1f})"


def describe_span(first_s: float, last_s: float) -> str:
    return f"{describe_time(first_s)} to {describe_time(last_s)}"


@dataclass(frozen=True)
class LogClock:
    """Gives a typed time its week. `find_last_s` may read the whole log, so it is asked only at need."""

    first_s: float
    find_last_s: Callable[[], float]

    def resolve(self, typed: str | float, option: str) -> float:
        """GPS time of seconds of week, or of an ISO date and time (GPS time, unless it names a zone)."""
        try:
            tow_s = float(typed)
        except ValueError:
            try:
                return parse_date_and_time(str(typed), "gps")
            except ValueError as error:
                example = "seconds of week, or a date and time such as 2024-05-06T12:00:00"
                raise InputError(option, f"{error}; give {example}") from None
        if not 0 <= tow_s <= 10 * WEEK_S:
            raise InputError(option, f"{typed} is not seconds of week, which run from 0 to {WEEK_S}")
        week_start_s = self.first_s // WEEK_S * WEEK_S
        time_s = week_start_s + tow_s
        if time_s >= self.first_s - 3600:
            return time_s
        last_s = self.find_last_s()
        runs_into_next_week = last_s >= week_start_s + WEEK_S
        is_nearer_next_week = time_s + WEEK_S - last_s < self.first_s - time_s
        return time_s + WEEK_S if runs_into_next_week and is_nearer_next_week else time_s

    def window(self, start: str | float | None, end: str | float | None) -> tuple[float, float]:
        """`--from` and `--to` as GPS times, infinite where not given."""
        start_s = -math.inf if start is None else self.resolve(start, "--from")
        end_s = math.inf if end is None else self.resolve(end, "--to")
        if end_s < start_s:
            raise InputError("--to", f"{describe_time(end_s)} is before --from, {describe_time(start_s)}")
        return start_s, end_s
