"""Feeds the core the air at the vehicle, as it moves and as the measurements go on."""

import math
from collections.abc import Iterable, Iterator

from wayfix.geodesy.earth import is_on_earth
from wayfix.records import Epoch, Record
from wayfix_sim.formats.weather.record import WeatherRecordFile
from wayfix_sim.replay.rough_fix import RoughFix
from wayfix_sim.weather.atmosphere import Atmosphere
from wayfix_sim.weather.seasons import record_of_now

_AGAIN_S = 300.0  # in this time a front, or a drive of 10 km, moves the nominal delay by about a millimetre


def with_weather(records: Iterable[Record], atmosphere: Atmosphere, systems: str) -> Iterator[Record]:
    if isinstance(atmosphere.model, WeatherRecordFile) and not atmosphere.measured:
        yield atmosphere.model.record  # as a board gets it
        yield from records
        return
    # A sensor of unknown height stays at the first fix's, or each fix's error would be a step in the delay.
    rough, due_s, first = RoughFix(systems), -math.inf, None
    for record in records:
        rough.take(record)
        if type(record) is Epoch and record.time_s >= due_s:
            place = rough.place(record, None)
            if place and is_on_earth(place):
                due_s, first = record.time_s + _AGAIN_S, first or place
                yield record_of_now(atmosphere.air(record.time_s, place, first[2]), place)
        yield record
