"""Time scales. Every `time_s` in wayfix is GPS seconds since 1980-01-06, so weeks never wrap.

A double resolves such a time to 0.24 microseconds, in which a satellite's range changes by 0.2 mm.
In single precision it is an exact number, and a time of day or of week must be made as one too.
"""

from wayfix.exact import seconds

DAY_S = 86400
WEEK_S = 604800
BEIDOU_BEHIND_GPS_S = 14
BEIDOU_FIRST_GPS_WEEK = 1356
GALILEO_FIRST_GPS_WEEK = 1024
MOSCOW_AHEAD_OF_UTC_S = 10800
GPS_EPOCH_UNIX_S = 315964800

_GPS_EPOCH_JULIAN_DAY = 2444245

# UTC gained a leap second just before each of these months (IERS Bulletin C).
_LEAP_MONTHS = (
    (1981, 7), (1982, 7), (1983, 7), (1985, 7), (1988, 1), (1990, 1), (1991, 1), (1992, 7), (1993, 7),
    (1994, 7), (1996, 1), (1997, 7), (1999, 1), (2006, 1), (2009, 1), (2012, 7), (2015, 7), (2017, 1),
)  # fmt: skip


def from_calendar(
    year: int, month: int, day: int, hour: int = 0, minute: int = 0, second: float = 0.0
) -> float:
    """Seconds from 1980-01-06 to a calendar date, on the date's own time scale."""
    early = 1 if month < 3 else 0  # years start in March, so that the leap day comes last
    years = year + 4800 - early
    days_to_month = (153 * (month + 12 * early - 3) + 2) // 5
    julian_day = day + days_to_month + 365 * years + years // 4 - years // 100 + years // 400 - 32045
    return seconds(julian_day - _GPS_EPOCH_JULIAN_DAY) * DAY_S + (hour * 3600 + minute * 60) + second


def to_calendar(time_s: float) -> "tuple[int, int, int, int, int, float]":
    """Year, month, day, hour, minute and second: the inverse of `from_calendar`."""
    days = int(time_s // DAY_S)
    of_day_s = time_s - days * DAY_S
    count = days + _GPS_EPOCH_JULIAN_DAY + 32044
    centuries = (4 * count + 3) // 146097
    count -= 146097 * centuries // 4
    years = (4 * count + 3) // 1461
    count -= 1461 * years // 4
    months = (5 * count + 2) // 153
    return (
        100 * centuries + years - 4800 + months // 10,
        months + 3 - 12 * (months // 10),
        count - (153 * months + 2) // 5 + 1,
        int(of_day_s // 3600),
        int(of_day_s % 3600 // 60),
        float(of_day_s % 60),
    )


_LEAPS_UTC_S = tuple(int(from_calendar(year, month, 1)) for year, month in _LEAP_MONTHS)


def leap_seconds(time_s: float) -> int:
    """GPS time minus UTC, at a GPS time."""
    count = len(_LEAPS_UTC_S)
    while count and time_s < _LEAPS_UTC_S[count - 1] + count:
        count -= 1
    return count


def from_utc(utc_s: float) -> float:
    """GPS time of a UTC date that was counted with `from_calendar`."""
    count = len(_LEAPS_UTC_S)
    while count and utc_s < _LEAPS_UTC_S[count - 1]:
        count -= 1
    return utc_s + count


def from_unix(unix_utc_s: float) -> float:
    return from_utc(unix_utc_s - GPS_EPOCH_UNIX_S)


def from_week(week: int, tow_s: float) -> float:
    return seconds(week) * WEEK_S + tow_s


def to_week(time_s: float) -> "tuple[int, float]":
    """GPS week and seconds of week."""
    week = int(time_s // WEEK_S)
    return week, time_s + seconds(-week) * WEEK_S


def nearest(partial_s: float, period_s: float, near_s: float) -> float:
    """The time closest to `near_s` that equals `partial_s` modulo the period (a day, a week, 1024 weeks)."""
    return seconds(0, ((near_s - partial_s) / period_s + 0.5) // 1) * period_s + partial_s
