"""Rows of numbers in a temporary file. A container is decoded once, however many passes a replay makes."""

import math
import tempfile
import weakref
from array import array
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from wayfix_sim.formats.clocks import is_dated
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.tables.table import FIRST_ROWS, Row, as_text

_BLOCK_ROWS = 2048


class Spool:
    """Each row starts with its time: GPS time, or seconds since boot."""

    def __init__(self, width: int) -> None:
        self.count = 0
        self._width, self._has_dates = width, False
        self._waiting = array("d")
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, row: Iterable[float]) -> None:
        self._waiting.extend(array("d", row))  # whole or not at all
        self._has_dates = self._has_dates or is_dated(self._waiting[-self._width])
        self.count += 1
        if self.count % _BLOCK_ROWS == 0:
            self._flush()

    def rows(self, reading: Reading) -> Iterator[Row]:
        """Of a logger whose clock was set on the way, only those with a date."""
        self._flush()
        reading.is_since_boot = not self._has_dates
        for first in range(0, self.count, _BLOCK_ROWS):
            self._file.seek(first * self._width * 8)
            block = np.frombuffer(self._file.read(_BLOCK_ROWS * self._width * 8)).reshape(-1, self._width)
            reading.advance((first + len(block)) / self.count)
            for row in block.tolist():
                if math.isfinite(row[0]) and abs(row[0]) < 1e10 and is_dated(row[0]) == self._has_dates:
                    yield row
                else:
                    reading.count("rows without a date skipped")

    def first_rows(self) -> list[list[str]]:
        return as_text(islice(self.rows(Reading()), FIRST_ROWS))

    def _flush(self) -> None:
        self._file.seek(0, 2)
        self._file.write(self._waiting)
        del self._waiting[:]
