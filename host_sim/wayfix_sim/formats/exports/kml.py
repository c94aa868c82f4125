"""KML 2.2. Lines lie on the ground: at their own height, metres of error would bury them."""

from collections.abc import Iterable
from html import escape
from typing import TextIO

from wayfix.records import Solution
from wayfix_sim.formats.exports.colours import STATUS_COLOURS
from wayfix_sim.formats.exports.geoid import Geoid
from wayfix_sim.formats.exports.rows import signed_longitude_deg, stretches, utc_text


def write_kml(stream: TextIO, track: Iterable[Solution], geoid: Geoid) -> None:
    stream.write(
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n'
        # Viewers read a description as HTML, so it is escaped twice.
        f"<Document><name>wayfix track</name><description>{escape(escape(geoid.statement))}</description>\n"
    )
    for status, rgb in STATUS_COLOURS.items():
        colour = f"<color>ff{rgb[5:7]}{rgb[3:5]}{rgb[1:3]}</color>"
        stream.write(f'<Style id="{status}"><LineStyle>{colour}<width>3</width></LineStyle></Style>\n')
    for rows in stretches(track):
        status, shape = rows[0].status, "LineString" if len(rows) > 1 else "Point"
        style = f"<styleUrl>#{status}</styleUrl>" if status in STATUS_COLOURS else ""
        faults = rows[0].faults and f"<description>Faults: {escape(escape(rows[0].faults))}</description>"
        stream.write(
            f"<Placemark><name>{escape(status)}</name>{faults}"
            f"<TimeSpan><begin>{utc_text(rows[0].time_s)}</begin>"
            f"<end>{utc_text(rows[-1].time_s)}</end></TimeSpan>{style}\n"
            f"<{shape}><altitudeMode>clampToGround</altitudeMode><coordinates>\n"
        )
        for row in rows:
            altitude_m = row.height_m - geoid.height_m(row.latitude_deg, row.longitude_deg)
            stream.write(f"{signed_longitude_deg(row):.9f},{row.latitude_deg:.9f},{altitude_m:.3f}\n")
        stream.write(f"</coordinates></{shape}></Placemark>\n")
    stream.write("</Document>\n</kml>\n")
