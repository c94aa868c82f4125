"""GPX 1.1. A point's elements stand in the order that its schema demands."""

from collections.abc import Iterable
from html import escape
from typing import TextIO

from wayfix.records import Solution
from wayfix_sim.formats.exports.geoid import Geoid
from wayfix_sim.formats.exports.rows import signed_longitude_deg, utc_text, with_gaps

# GPX has no word for dead reckoning, and its "none" makes readers drop the point.
_FIXES = {"dead-reckoning": "", "beacon": ""} | dict.fromkeys(
    ("differential", "float", "fixed"), "<fix>dgps</fix>"
)


def write_gpx(stream: TextIO, track: Iterable[Solution], geoid: Geoid) -> None:
    stream.write(
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<gpx version="1.1" creator="wayfix" xmlns="http://www.topografix.com/GPX/1/1">\n'
        f"<trk><name>wayfix track</name><desc>{escape(geoid.statement)}</desc>\n<trkseg>\n"
    )
    for row, follows_gap in with_gaps(track):
        if follows_gap:
            stream.write("</trkseg>\n<trkseg>\n")
        geoid_m = round(geoid.height_m(row.latitude_deg, row.longitude_deg), 3)
        faults = row.faults and f"<desc>Faults: {escape(row.faults)}</desc>"
        hdop = "" if row.hdop is None else f"<hdop>{row.hdop:.2f}</hdop>"
        stream.write(
            f'<trkpt lat="{row.latitude_deg:.9f}" lon="{signed_longitude_deg(row):.9f}">'
            f"<ele>{row.height_m - geoid_m:.3f}</ele><time>{utc_text(row.time_s)}</time>"
            f"<geoidheight>{geoid_m:.3f}</geoidheight>{faults}<type>{escape(row.status)}</type>"
            f"{_FIXES.get(row.status, '<fix>3d</fix>')}<sat>{row.satellites}</sat>{hdop}</trkpt>\n"
        )
    stream.write("</trkseg>\n</trk>\n</gpx>\n")
