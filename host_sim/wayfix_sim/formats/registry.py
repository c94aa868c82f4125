"""Recognises files by their content."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from wayfix_sim.errors import InputError, UnknownFormatError, UnreadInputError, UnusedFormatError, cause_of
from wayfix_sim.formats.android.log import AndroidLog
from wayfix_sim.formats.board_log import BoardLog
from wayfix_sim.formats.can.log import CanLog
from wayfix_sim.formats.containers.mdf import Mdf
from wayfix_sim.formats.containers.parquet import Parquet
from wayfix_sim.formats.containers.ros_bag import RosBag, RosMetadata
from wayfix_sim.formats.details import is_details
from wayfix_sim.formats.file_names import is_named_base, is_named_input, is_named_reference
from wayfix_sim.formats.log_settings import LogSettings
from wayfix_sim.formats.opening import read_head
from wayfix_sim.formats.products.antex import Antex
from wayfix_sim.formats.products.b2b_text import B2bText
from wayfix_sim.formats.products.bias_sinex import BiasSinex
from wayfix_sim.formats.products.blq import Blq
from wayfix_sim.formats.products.clock_rinex import ClockRinex
from wayfix_sim.formats.products.ionex import IonexSource
from wayfix_sim.formats.products.sp3 import Sp3
from wayfix_sim.formats.receivers.log import ReceiverLog
from wayfix_sim.formats.receivers.rtklib_pos import RtklibPositions
from wayfix_sim.formats.rinex.met import RinexMet
from wayfix_sim.formats.rinex.nav import RinexNavigation
from wayfix_sim.formats.rinex.obs import RinexObservations
from wayfix_sim.formats.source import Source
from wayfix_sim.formats.tables.kitti import KittiOxts
from wayfix_sim.formats.tables.pairing import pair_files
from wayfix_sim.formats.tables.source import SensorCsv
from wayfix_sim.formats.unread import explain, reason_of, unused_by_name
from wayfix_sim.formats.weather.gpt import GptGrid
from wayfix_sim.formats.weather.record import WeatherRecordFile

_MOST_OMISSIONS = 3  # in one message

# Asked in this order, so the formats with the surest marks come first.
FORMATS: tuple[type[Source], ...] = (
    BoardLog,
    RosBag,
    RosMetadata,
    Mdf,
    Parquet,
    Sp3,
    ClockRinex,
    BiasSinex,
    Antex,
    Blq,
    RinexObservations,
    RinexNavigation,
    RinexMet,
    IonexSource,
    GptGrid,
    WeatherRecordFile,
    RtklibPositions,
    AndroidLog,
    CanLog,
    B2bText,
    ReceiverLog,
    KittiOxts,
    SensorCsv,
)


def open_source(path: Path, settings: LogSettings | None = None) -> Source:
    settings = settings or LogSettings()
    try:
        head = read_head(path)
        for reader in FORMATS if head.strip() else ():
            if source := reader.recognise_with(path, head, settings):
                return source
        raise explain(path, head)
    except UnknownFormatError as error:
        raise unused_by_name(path) or error from None


def stops_a_run(error: UnknownFormatError, is_named: bool, wants_base: bool = False) -> bool:
    """Whether the file must not be passed over. A folder's reference and base are left out in any case."""
    path = Path(error.path)
    if isinstance(error, UnusedFormatError) or is_named:
        return not isinstance(error, UnusedFormatError)
    is_spare = is_named_reference(path) or (is_named_base(path) and not wants_base)
    return not is_spare and (isinstance(error, UnreadInputError) or is_named_input(path))


def is_rig(path: Path) -> bool:
    """The one kind of file that is known by its name. Notepad may have added .txt."""
    return path.name.lower().endswith((".toml", ".toml.txt"))


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if path.name[0] != ".")
    except OSError as error:
        raise InputError(folder, "cannot be read: " + cause_of(error)) from error


def _folder_advice(folder: Path) -> str:
    """Empty unless there are folders in it."""
    inner = [path.name for path in _entries(folder) if os.path.isdir(path)]
    listed = ", ".join(inner[:3]) + (f" and {len(inner) - 3} more" if len(inner) > 3 else "")
    return listed and f"holds folders ({listed}); give one of them, or replay them all with wayfix batch"


def files_in(folder: Path) -> list[Path]:
    """The files directly in a folder, without hidden ones. An input that is a broken link counts.

    So do the files of one folder in it that is itself a log: a ROS 2 bag, or KITTI's `oxts`.
    """
    paths = [
        path
        for path in _entries(folder)
        if os.path.isfile(path) or (is_named_input(path) and not os.path.exists(path))
    ]
    inner = [path for path in _entries(folder) if os.path.isdir(path)]
    logs = [path for path in inner if os.path.isfile(path / "metadata.yaml") or path.name == "oxts"]
    if len(logs) == 1 and (paths or inner == logs or logs[0].name == "oxts"):
        paths += [path for path in _entries(logs[0]) if os.path.isfile(path)]
    if not paths:
        raise InputError(folder, _folder_advice(folder) or "the folder holds no files")
    return paths


@dataclass
class Found:
    """What a list of files and folders holds. Each file counts once, however often it was named."""

    sources: list[Source] = field(default_factory=list)
    rigs: list[Path] = field(default_factory=list)
    unknown: dict[Path, str] = field(default_factory=dict)  # the files passed over, and why
    named: set[Path] = field(default_factory=set)
    folders: list[Path] = field(default_factory=list)

    def notes(self) -> list[str]:
        """On each file that gives nothing."""
        causes = {path: cause for path, cause in self.unknown.items() if not is_details(path)}
        causes |= {each.path: "; ".join(each.advice()) for each in self.sources if not each.kinds}
        return [f"{path} is not used: {cause}" for path, cause in causes.items() if cause]

    def omissions(self) -> list[str]:
        """What may explain why the files are not enough."""
        inner = [f"{folder} {advice}" for folder in self.folders if (advice := _folder_advice(folder))]
        return inner + self.notes()[:_MOST_OMISSIONS]


def rig_among(paths: Iterable[Path]) -> Path | None:
    """A named TOML file, or one in a folder with `rig` in its name: a folder may hold a batch's too."""
    rigs: dict[str, Path] = {}
    for path in paths:
        files = (
            [each for each in files_in(path) if "rig" in each.stem.lower()] if os.path.isdir(path) else [path]
        )
        rigs |= {os.path.realpath(file): file for file in files if is_rig(file)}
    first, second, *_ = *rigs.values(), None, None
    if second:
        raise InputError(second, f"is a second rig beside {first}; choose one with --rig")
    return first


def find_sources(
    paths: Iterable[Path], settings: LogSettings | None = None, wants_base: bool = False
) -> Found:
    found = Found()
    files: dict[str, Path] = {}
    for path in paths:
        if os.path.isdir(path):
            found.folders.append(path)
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
            found.sources.append(open_source(path, settings))
        except UnknownFormatError as error:
            if stops_a_run(error, path in found.named, wants_base):
                raise
            found.unknown[path] = reason_of(error)
    found.sources += pair_files(found.sources)
    return found
