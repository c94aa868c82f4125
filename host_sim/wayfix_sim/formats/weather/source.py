"""What the files of weather share."""

from collections.abc import Iterator

from wayfix.records import Record
from wayfix_sim.formats.source import Kind, Reading, Source


class WeatherSource(Source):
    kinds = (Kind.WEATHER,)

    def records(self, kind: Kind, reading: Reading) -> Iterator[Record]:
        return iter(())
