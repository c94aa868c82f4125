"""Finds the date for files that have only a time of day or of the week."""

import statistics
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import islice

from wayfix.records import GlonassEphemeris, KeplerEphemeris
from wayfix_sim.errors import InputError
from wayfix_sim.formats.ordering import first_record
from wayfix_sim.formats.source import SENSOR_KINDS, Kind, Reading, Source

_MOST_EPHEMERIDES = 5000


def find_date_s(sources: Mapping[Kind, Sequence[Source]], reading: Reading) -> float | None:
    """The start of the first file that has a full date, or else the middle of the ephemerides."""
    for kind in (*SENSOR_KINDS, Kind.BASE):
        for source in sources.get(kind, ()):
            with suppress(InputError):  # it comes again when the file is opened in earnest
                return first_record(source, kind, reading).time_s
    for source in sources.get(Kind.NAVIGATION, ()):
        with suppress(InputError, statistics.StatisticsError):
            records = islice(source.records(Kind.NAVIGATION, reading.fresh()), _MOST_EPHEMERIDES)
            orbits = (each for each in records if isinstance(each, KeplerEphemeris | GlonassEphemeris))
            return statistics.median(each.orbit_time_s for each in orbits)
    return None
