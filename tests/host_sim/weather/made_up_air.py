"""Grids and meteorological files with invented values."""

import math

from wayfix.geodesy.timescales import from_calendar, to_calendar

PLACE = math.radians(48.0), math.radians(11.0), 540.0  # at the grids' ground
NOON_S = from_calendar(2024, 5, 6, 12)
HEADER = "%  lat    lon   p:a0    A1   B1   A2   B2  T:a0    A1   B1   A2   B2"


def point(latitude, longitude, columns=34, pressure_pa=(95000, 0, 0, 0, 0), humidity=(7, 0, 0, 0, 0)):
    still = (0, 0, 0, 0)
    values = [latitude, longitude, *pressure_pa, 285, *still, *humidity, -6.5, *still, 40, 500]
    values += [1.2, *still, 0.5, *still, 2.5, *still, 275, *still, *[0.1] * 20]
    return " ".join(f"{value:8.2f}" for value in values[:columns])


def grid_text(columns=34, latitudes=(52.5, 47.5), longitudes=(7.5, 12.5), **values):
    rows = [point(north, east, columns, **values) for north in latitudes for east in longitudes]
    return "\n".join([HEADER, *rows]) + "\n"


def met_text(rows, types=("PR", "TD", "HR"), version=3.05, sensor=None):
    """A row is a time and its values, with None for a blank."""
    header = [(f"{version:9.2f}           METEOROLOGICAL DATA", "RINEX VERSION / TYPE")]
    for at in range(0, len(types), 9):
        names = "".join(f"{name:>6}" for name in types[at : at + 9])
        header.append((f"{'' if at else len(types):>6}{names}", "# / TYPES OF OBSERV"))
    if sensor:
        header.append(("".join(f"{value:14.4f}" for value in sensor) + " PR", "SENSOR POS XYZ/H"))
    lines = [text.ljust(60) + label for text, label in [*header, ("", "END OF HEADER")]]
    for time_s, *values in rows:
        year, *rest = to_calendar(time_s)
        cells = [" " * 7 if value is None else f"{value:7.1f}" for value in values]
        epoch = f" {year % 100 if version < 3 else year:02}" + "".join(f"{int(each):3}" for each in rest)
        lines += [epoch + "".join(cells[:8])] + ["    " + "".join(cells[8:])] * (len(cells) > 8)
    return "\n".join(lines) + "\n"


def written(folder, name, text):
    (folder / name).write_text(text)
    return folder / name
