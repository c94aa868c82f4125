"""The `Weather` record of one place, as the JSON that `wayfix vapour --record` writes and a board reads."""

import json
import re
from functools import cached_property
from pathlib import Path
from typing import Self

from wayfix.corrections import Weather
from wayfix_hw import record_json
from wayfix_sim.errors import InputError
from wayfix_sim.formats.atomic import atomic_text
from wayfix_sim.formats.opening import read_head
from wayfix_sim.formats.text import head_lines
from wayfix_sim.formats.weather.source import WeatherSource

_START = re.compile(r'\s*\[\s*"Weather"')


class WeatherRecordFile(WeatherSource):
    format_name = "weather record"

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        return cls(path) if _START.match("".join(head_lines(head[:200]))) else None

    @cached_property
    def record(self) -> Weather:
        try:
            return record_json.decode_weather("\n".join(head_lines(read_head(self.path))).encode())
        except ValueError as error:
            raise InputError(self.path, f"{error}; write it again with wayfix vapour --record") from None

    def details(self) -> dict[str, str]:
        record = self.record
        return {"place": f"{record.latitude_deg:.4f},{record.longitude_deg:.4f},{record.height_m:.0f}"}


def write_record(path: Path, record: Weather) -> None:
    with atomic_text(path) as stream:
        stream.write(json.dumps(json.loads(record_json.encode(record))) + "\n")
