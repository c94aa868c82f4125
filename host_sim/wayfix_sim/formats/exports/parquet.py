"""The track's table as Parquet, with the CSV's columns and values."""

import io
from collections.abc import Iterable
from itertools import islice
from typing import BinaryIO

from wayfix.records import Solution
from wayfix_sim.formats.exports.frames import Frame
from wayfix_sim.formats.track_csv import column_names, write_track_csv

_GROUP_ROWS = 20_000
_TYPES = {"gps_week": "int32", "satellites": "int32", "status": "string", "faults": "string"}
_TYPES["fixed_ambiguities"] = "int32"


def write_parquet(stream: BinaryIO, track: Iterable[Solution], frame: Frame | None) -> None:
    import pyarrow
    from pyarrow import csv, parquet

    schema = pyarrow.schema([(name, _TYPES.get(name, "float64")) for name in column_names(frame)])
    rows, options = iter(track), csv.ConvertOptions(column_types=schema)
    with parquet.ParquetWriter(stream, schema) as writer:
        while group := list(islice(rows, _GROUP_ROWS)):
            write_track_csv(text := io.StringIO(), group, frame)  # so that the columns are stated once
            writer.write_table(csv.read_csv(io.BytesIO(text.getvalue().encode()), convert_options=options))
        if frame:
            writer.add_key_value_metadata({"wayfix.frame": frame.statement})
