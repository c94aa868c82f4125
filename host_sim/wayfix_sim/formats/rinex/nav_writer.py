"""Writes ephemerides as a mixed RINEX 3.04 navigation file (tables A5 to A14 of the standard)."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path

from wayfix.geodesy import timescales
from wayfix.records import GlonassEphemeris, Ionosphere, KeplerEphemeris, Record
from wayfix_sim.formats.rinex.writer import header_last, header_line, leap_seconds_line, opening_lines

_IONOSPHERE_LABELS = {
    "klobuchar": ("GPSA", "GPSB"),
    "klobuchar-qzss": ("QZSA", "QZSB"),
    "klobuchar-beidou": ("BDSA", "BDSB"),
    "nequick": ("GAL",),
}
_GALILEO_SOURCES = {"INAV": 0x201, "FNAV": 0x102}  # the signal, and the pair of bands that the clock is for
_UNKNOWN_TIME = 0.9999e9


def write_navigation(
    path: Path, records: Iterable[Record], *, comments: Iterable[str] = (), created: datetime | None = None
) -> int:
    """Write the ephemerides among the records, each once, and return their number.

    The header takes the last coefficients of each ionosphere model. BDGIM and B-CNAV1 have no place in
    this version.
    """
    models: dict[str, Ionosphere] = {}
    written: set[tuple[object, ...]] = set()
    last_time_s = None
    with header_last(path) as (header, body):
        for record in records:
            if isinstance(record, Ionosphere):
                models[record.model] = record
            elif isinstance(record, KeplerEphemeris) and record.message == "CNV1":
                continue
            elif isinstance(record, KeplerEphemeris | GlonassEphemeris) and _identity(record) not in written:
                written.add(_identity(record))
                body.write(_kepler(record) if isinstance(record, KeplerEphemeris) else _glonass(record))
                last_time_s = record.orbit_time_s
        header += opening_lines("N: GNSS NAV DATA", comments, created)
        header += [line for model in models.values() for line in _ionosphere_lines(model)]
        if last_time_s is not None:
            header.append(leap_seconds_line(last_time_s))
    return len(written)


def _identity(ephemeris: KeplerEphemeris | GlonassEphemeris) -> tuple[object, ...]:
    """A receiver reports the same ephemeris again every time that it is sent."""
    issue = (ephemeris.message, ephemeris.issue) if isinstance(ephemeris, KeplerEphemeris) else None
    return ephemeris.satellite, ephemeris.orbit_time_s, ephemeris.health, issue


def _ionosphere_lines(model: Ionosphere) -> Iterator[str]:
    for index, label in enumerate(_IONOSPHERE_LABELS.get(model.model, ())):
        values = (*model.coefficients, 0.0)[4 * index : 4 * index + 4]
        yield header_line(f"{label:4} " + "".join(f"{value:12.4E}" for value in values), "IONOSPHERIC CORR")


def _entry(satellite: str, own_time_s: float, rows: Sequence[Sequence[float]]) -> str:
    year, *rest = timescales.to_calendar(round(own_time_s))
    date = f"{satellite} {year:4d}" + "".join(f" {int(part):02d}" for part in rest)
    # An exponent of three digits would push the columns apart.
    lines = ("".join(f"{value if abs(value) > 1e-99 else 0.0:19.12E}" for value in row) for row in rows)
    return date + "\n    ".join(lines) + "\n"


def _kepler(orbit: KeplerEphemeris) -> str:
    system = orbit.satellite[0]
    behind_s = timescales.BEIDOU_BEHIND_GPS_S if system == "C" else 0
    week, of_week_s = timescales.to_week(orbit.orbit_time_s - behind_s)
    sent_s = (
        _UNKNOWN_TIME if orbit.sent_time_s is None else of_week_s + orbit.sent_time_s - orbit.orbit_time_s
    )
    source, last_of_sixth, last_of_seventh = 0, orbit.second_group_delay_s, 0
    if system == "E":
        source = _GALILEO_SOURCES[orbit.message]
    elif system == "C":
        week, last_of_seventh = week - timescales.BEIDOU_FIRST_GPS_WEEK, orbit.clock_issue
    else:
        last_of_sixth = orbit.clock_issue
    rows = (
        (orbit.clock_bias_s, orbit.clock_drift, orbit.clock_drift_rate),
        (orbit.issue, orbit.radius_sin_m, orbit.mean_motion_change_radps, orbit.mean_anomaly_rad),
        (orbit.latitude_cos_rad, orbit.eccentricity, orbit.latitude_sin_rad, orbit.root_semi_major_axis),
        (of_week_s, orbit.inclination_cos_rad, orbit.node_rad, orbit.inclination_sin_rad),
        (orbit.inclination_rad, orbit.radius_cos_m, orbit.perigee_rad, orbit.node_rate_radps),
        (orbit.inclination_rate_radps, source, week, 0),
        (orbit.accuracy_m, orbit.health, orbit.group_delay_s, last_of_sixth),
        (sent_s, last_of_seventh),
    )
    return _entry(orbit.satellite, orbit.clock_time_s - behind_s, rows)


def _glonass(orbit: GlonassEphemeris) -> str:
    """In UTC and kilometres."""
    leap_s = timescales.leap_seconds(orbit.orbit_time_s)
    sent_s = orbit.orbit_time_s if orbit.sent_time_s is None else orbit.sent_time_s
    axes = zip(orbit.position_ecef_m, orbit.velocity_ecef_mps, orbit.lunisolar_ecef_mps2, strict=True)
    lasts = (orbit.health, orbit.channel, orbit.age_days)
    rows = (
        (orbit.clock_bias_s, orbit.clock_drift, (sent_s - leap_s) % timescales.WEEK_S),
        *([*(value / 1000 for value in axis), last] for axis, last in zip(axes, lasts, strict=True)),
    )
    return _entry(orbit.satellite, orbit.orbit_time_s - leap_s, rows)
