"""Recognises files by their content."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from wayfix_sim.errors import InputError, cause_of
from wayfix_sim.formats.android.log import AndroidLog
from wayfix_sim.formats.board_log import BoardLog
from wayfix_sim.formats.can.log import CanLog
from wayfix_sim.formats.opening import read_head
from wayfix_sim.formats.products.antex import Antex
from wayfix_sim.formats.products.b2b_text import B2bText
from wayfix_sim.formats.products.bias_sinex import BiasSinex
from wayfix_sim.formats.products.clock_rinex import ClockRinex
from wayfix_sim.formats.products.ionex import IonexSource
from wayfix_sim.formats.products.sp3 import Sp3
from wayfix_sim.formats.receivers.log import ReceiverLog
from wayfix_sim.formats.receivers.rtklib_pos import RtklibPositions
from wayfix_sim.formats.rinex.nav import RinexNavigation
from wayfix_sim.formats.rinex.obs import RinexObservations
from wayfix_sim.formats.source import Source, UnknownFormatError
from wayfix_sim.formats.tables.source import SensorCsv

# Asked in this order, so the formats with the surest marks come first.
FORMATS: tuple[type[Source], ...] = (
    BoardLog,
    Sp3,
    ClockRinex,
    BiasSinex,
    Antex,
    RinexObservations,
    RinexNavigation,
    IonexSource,
    RtklibPositions,
    AndroidLog,
    CanLog,
    B2bText,
    ReceiverLog,
    SensorCsv,
)

_KNOWN = (
    "UBX, RTCM 3, SBF, Unicore, NMEA, PPP-B2b text, "
    "GnssLogger, candump, ASC, BLF, RINEX observations or navigation, IONEX, "
    "SP3, clock RINEX, Bias-SINEX, ANTEX, "
    "RTKLIB .pos, a board's log, or CSV with a header of IMU, wheel or position columns"
)


def open_source(path: Path) -> Source:
    head = read_head(path)
    if not head.strip():
        raise UnknownFormatError(path, "the file is empty")
    for reader in FORMATS:
        if source := reader.recognise(path, head):
            return source
    raise UnknownFormatError(path, "is not in a format that wayfix reads: " + _KNOWN)


def is_rig(path: Path) -> bool:
    """The one kind of file that is known by its name. Notepad may have added .txt."""
    return path.name.lower().endswith((".toml", ".toml.txt"))


def files_in(folder: Path) -> list[Path]:
    """The files directly in a folder, without hidden ones."""
    try:
        paths = sorted(path for path in folder.iterdir() if path.is_file() and path.name[0] != ".")
    except OSError as error:
        raise InputError(folder, "cannot be read: " + cause_of(error)) from error
    if not paths:
        raise InputError(folder, "the folder holds no files")
    return paths


@dataclass
class Found:
    """What a list of files and folders holds. Each file counts once, however often it was named."""

    sources: list[Source] = field(default_factory=list)
    rigs: list[Path] = field(default_factory=list)
    unknown: list[Path] = field(default_factory=list)  # in folders only: a named file must be readable
    named: set[Path] = field(default_factory=set)


def find_sources(paths: Iterable[Path]) -> Found:
    found = Found()
    files: dict[str, Path] = {}
    for path in paths:
        if os.path.isdir(path):
            for file in files_in(path):
                files.setdefault(os.path.realpath(file), file)
        else:
            found.named.add(path)
            files[os.path.realpath(path)] = path
    for path in files.values():
        if is_rig(path):
            found.rigs.append(path)
            continue
        try:
            found.sources.append(open_source(path))
        except UnknownFormatError:
            if path in found.named:
                raise
            found.unknown.append(path)
    return found
