"""GeoJSON (RFC 7946), whose heights are ellipsoidal."""

import json
import math
from collections.abc import Iterable
from typing import Any, TextIO

from wayfix.records import Solution
from wayfix_sim.formats.exports.rows import signed_longitude_deg, stretches, utc_text


def write_geojson(stream: TextIO, track: Iterable[Solution]) -> None:
    stream.write('{"type":"FeatureCollection","features":[')
    for index, rows in enumerate(stretches(track)):
        stream.write((",\n" if index else "\n") + json.dumps(_feature(rows), separators=(",", ":")))
    stream.write("\n]}\n")


def _metres(value: float | None) -> float | None:
    return round(value, 3) if value is not None and math.isfinite(value) else None


def _feature(rows: list[Solution]) -> dict[str, Any]:
    places = [
        [round(signed_longitude_deg(row), 9), round(row.latitude_deg, 9), round(row.height_m, 3)]
        for row in rows
    ]
    times = [utc_text(row.time_s) for row in rows]
    bounds = {name: [_metres(getattr(row, name)) for row in rows] for name in ("bound_h_m", "bound_v_m")}
    shape, coordinates = ("LineString", places) if len(rows) > 1 else ("Point", places[0])
    return {
        "type": "Feature",
        "geometry": {"type": shape, "coordinates": coordinates},
        "properties": {
            "status": rows[0].status,
            "start": times[0],
            "end": times[-1],
            "coordinateProperties": {"times": times, **bounds},
            "faults": rows[0].faults,
        },
    }
