"""`wayfix convert`: any logs to RINEX 3.04 and CSV."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from wayfix.geodesy.earth import to_ecef
from wayfix.records import Epoch, Fix
from wayfix_sim.errors import InputError
from wayfix_sim.formats.atomic import atomic_files, refuse_to_overwrite
from wayfix_sim.formats.board_log import BoardLog
from wayfix_sim.formats.dates import find_date_s
from wayfix_sim.formats.details import is_details
from wayfix_sim.formats.file_names import is_named_base, is_named_reference
from wayfix_sim.formats.ordering import first_record
from wayfix_sim.formats.registry import Found, find_sources, rig_among
from wayfix_sim.formats.rig import read_anchored_rig
from wayfix_sim.formats.rinex.nav_writer import write_navigation
from wayfix_sim.formats.rinex.obs_writer import Station, write_observations
from wayfix_sim.formats.source import Kind, Reading, Source, names_of, reading_for
from wayfix_sim.formats.tables.writer import write_records
from wayfix_sim.inputs.stream import Stream
from wayfix_sim.options import ReadOptions

_RECEIVER_BYTES = "receiver.bin"


@dataclass
class Converted:
    records: dict[Path, int] = field(default_factory=dict)  # how many each new file holds
    notes: list[str] = field(default_factory=list)
    copied_bytes: dict[Path, int] = field(default_factory=dict)  # the receiver's own, from a board's log


def convert(
    files: Sequence[Path],
    folder: Path,
    options: ReadOptions,
    *,
    rig: Path | None = None,
    force: bool = False,
) -> Converted:
    """Writes one file for each kind of record. Raises InputError, and has then changed no file."""
    rig = rig or rig_among(files)
    reading = reading_for(read_anchored_rig(rig) if rig else {}, options)
    found = find_sources((path for path in files if not is_details(path)), reading.log_settings)
    result = Converted(notes=found.notes())
    sources = _by_kind(_of_the_vehicle(found, result.notes), reading, result.notes)
    if not sources:
        cause = "holds no observations, ephemerides, IMU samples, wheel speeds or fixes"
        raise InputError(names_of(found.sources) or files[0], "; ".join([cause, *found.omissions()]))
    reading.near_s = reading.near_s or find_date_s(sources, reading)
    outputs = {kind: folder / kind.converted_name for kind in sources}
    logs = [source for source in found.sources if isinstance(source, BoardLog)]
    paths = [*outputs.values(), *([folder / _RECEIVER_BYTES] if logs else [])]
    for output in paths:
        refuse_to_overwrite(output, [source.path for source in found.sources])
        if os.path.lexists(output) and not (force and output.is_file()):
            raise InputError(
                output, "exists already; choose another folder, or give --force to replace a file"
            )
    with atomic_files(folder, [output.name for output in paths]) as scratch:
        if logs:
            result.copied_bytes[paths[-1]] = _copy_receiver(scratch / _RECEIVER_BYTES, logs)
        for kind, output in outputs.items():
            result.records[output] = _write(scratch / output.name, kind, sources, reading, result.notes)
    result.notes = list(dict.fromkeys(result.notes))
    return result


def _copy_receiver(path: Path, logs: list[BoardLog]) -> int:
    in_order = sorted(logs, key=lambda log: (log.header["drive"], log.header["part"]))
    with path.open("wb") as file:
        return sum(file.write(chunk) for log in in_order for chunk in log.receiver_bytes())


def _of_the_vehicle(found: Found, notes: list[str]) -> list[Source]:
    """A folder's reference, track or base station is left out, unless the folder holds nothing else."""
    logs = [source for source in found.sources if source.kinds != (Kind.NAVIGATION,)]
    others = [
        source
        for source in logs
        if source.path not in found.named
        and (Kind.TRACK in source.kinds or is_named_reference(source.path) or is_named_base(source.path))
    ]
    if others == logs:
        return found.sources
    notes += [
        f"{each.path} is not used: it looks like a reference, a track or a base station" for each in others
    ]
    return [source for source in found.sources if source not in others]


def _by_kind(sources: list[Source], reading: Reading, notes: list[str]) -> dict[Kind, list[Source]]:
    by_kind: dict[Kind, list[Source]] = {}
    for source in sources:
        notes += [f"{source.path}: {sentence}" for sentence in source.advice()]
        for kind in source.kinds:
            if kind is Kind.WHEEL and source.counts_pulses and reading.metres_per_pulse is None:
                notes.append(f"{source.path}: its wheel ticks need metres_per_pulse under [wheel] in --rig")
            elif kind.converted_name:
                by_kind.setdefault(kind, []).append(source)
    return by_kind


def _write(
    path: Path, kind: Kind, sources: dict[Kind, list[Source]], reading: Reading, notes: list[str]
) -> int:
    if kind is Kind.NAVIGATION:
        readings = {source: reading.fresh() for source in sources[kind]}
        records = chain.from_iterable(source.records(kind, fresh) for source, fresh in readings.items())
        count = write_navigation(path, records)
    else:
        stream = Stream(kind, sources[kind], reading)
        readings = {part.source: part.reading for part in stream.parts}
        if kind is Kind.OBSERVATIONS:
            epochs = (record for record in stream if isinstance(record, Epoch))
            count = write_observations(path, epochs, _station(stream.parts[0].source, reading))
        else:
            count = write_records(path, kind, stream)
    notes += [f"{source.path}: {remark}" for source, done in readings.items() for remark in done.remarks()]
    return count


def _station(source: Source, reading: Reading) -> Station:
    """The approximate position is the log's first fix. A RINEX file's antenna height is kept."""
    position_ecef_m = (0.0, 0.0, 0.0)
    if Kind.FIXES in source.kinds and isinstance(fix := first_record(source, Kind.FIXES, reading), Fix):
        latitude_rad, longitude_rad = math.radians(fix.latitude_deg), math.radians(fix.longitude_deg)
        position_ecef_m = to_ecef(latitude_rad, longitude_rad, fix.height_m or 0.0)
    next(source.records(Kind.OBSERVATIONS, reading := reading.fresh()))
    height_m = reading.marker_offsets[0][1][2] if reading.marker_offsets else 0.0
    return Station(receiver=source.receiver, position_ecef_m=position_ecef_m, antenna_height_m=height_m)
