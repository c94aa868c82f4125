"""The text log of Android's GnssLogger as a source: raw measurements, the phone's fixes and its IMU."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Self

from wayfix.geodesy.timescales import from_unix
from wayfix.records import Epoch, Fix, Record
from wayfix_sim.errors import InputError
from wayfix_sim.formats.android.imu import PhoneImu, imu_tags
from wayfix_sim.formats.android.lines import Row, checked_time_s, convert_rows, count_tags, field_names
from wayfix_sim.formats.android.raw import EpochMaker
from wayfix_sim.formats.source import Kind, Reading, Source
from wayfix_sim.formats.tables.fixes import checked_place, stated
from wayfix_sim.formats.text import head_lines

_KINDS = (Kind.OBSERVATIONS, Kind.IMU, Kind.FIXES)
_PHONE = re.compile(r"Manufacturer:([^,\n]*),? Model:([^,\n]*)")  # GPSTest writes the comma
_LONGEST_VERSION_LINE = 500
_RADIUS_68_SIGMAS = math.sqrt(-2 * math.log(1 - 0.68))  # Android's accuracy is the radius that holds 68%


class AndroidLog(Source):
    format_name = "Android GnssLogger"
    is_device_log = True

    def __init__(self, path: Path, header: list[str]) -> None:
        super().__init__(path)
        self._names = field_names(header)
        self._tags = count_tags(path, self._names)
        phone = _PHONE.search("\n".join(line[:_LONGEST_VERSION_LINE] for line in header))
        self.receiver = " ".join(" ".join(phone.groups()).split()) if phone else ""
        self.kinds = tuple(kind for kind in _KINDS if self._holds(kind, Reading()))

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        header = head_lines(head)[:200]
        return cls(path, header) if "FullBiasNanos" in field_names(header).get("Raw", ()) else None

    def records(self, kind: Kind, reading: Reading) -> Iterator[Record]:
        if kind is Kind.OBSERVATIONS:
            return self._epochs(reading)
        if kind is Kind.IMU:
            tags = imu_tags(self._tags)
            return PhoneImu(self.path, self._names, reading).samples(*tags) if tags else iter(())
        return convert_rows(self.path, self._names, {"Fix": _fix}, reading)

    def details(self) -> dict[str, str]:
        lines = ", ".join(f"{tag} ({count})" for tag, count in sorted(self._tags.items()))
        return {"receiver": self.receiver, "lines": lines}

    def advice(self) -> list[str]:
        if Kind.OBSERVATIONS in self.kinds:
            return ["its raw measurements need the RINEX navigation file of the same day"]
        reading = Reading()
        self._holds(Kind.OBSERVATIONS, reading)
        causes = reading.remarks() or ["switch on GNSS Measurements in GnssLogger"]
        return ["; ".join(["it has no usable raw measurements", *causes])]

    def _holds(self, kind: Kind, reading: Reading) -> bool:
        with suppress(InputError):  # it comes again when a kind that is held is read
            return next(self.records(kind, reading), None) is not None
        return False

    def _epochs(self, reading: Reading) -> Iterator[Epoch]:
        maker = EpochMaker(reading)
        yield from convert_rows(self.path, self._names, {"Raw": maker.add}, reading)
        if last := maker.finish():
            yield last


def _fix(row: Row) -> Fix | None:
    """Only the GNSS chip's: the fused and the network provider's positions are no measurements of it."""
    if row["Provider"].lower() != "gps" or row.get("MockLocation", "").lower() in ("1", "true"):
        return None
    place = row.number("LatitudeDegrees"), row.number("LongitudeDegrees"), row.optional("AltitudeMeters")
    fix = Fix(checked_time_s(from_unix(row.whole("UnixTimeMillis") / 1000)), *checked_place(*place))
    fix.accuracy_h_m = stated((row.optional("AccuracyMeters") or 0.0) / _RADIUS_68_SIGMAS)
    fix.accuracy_v_m = stated(row.optional("VerticalAccuracyMeters"))
    speed_mps, bearing_deg = row.optional("SpeedMps"), row.optional("BearingDegrees")
    if speed_mps == 0 or (speed_mps and bearing_deg is not None):
        bearing_rad = math.radians(bearing_deg or 0.0)
        fix.velocity_north_mps = speed_mps * math.cos(bearing_rad)
        fix.velocity_east_mps = speed_mps * math.sin(bearing_rad)
        fix.accuracy_mps = stated(row.optional("SpeedAccuracyMps"))
    return fix
