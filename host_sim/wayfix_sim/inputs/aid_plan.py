"""Decides which beacons, headings, pressures and known poses a replay uses, and completes the rig."""

from collections.abc import Iterator
from pathlib import Path

from wayfix.aid_settings import beacon_key
from wayfix.settings import Settings, SettingsError
from wayfix_sim.errors import InputError
from wayfix_sim.formats.log_settings import LogSettings
from wayfix_sim.formats.registry import open_source
from wayfix_sim.formats.rig import Rig
from wayfix_sim.formats.source import AID_KINDS, BEACON_KINDS, ByKind, Kind, Reading, Source, names_of
from wayfix_sim.formats.tables.aids import BeaconPlace, beacon_places
from wayfix_sim.formats.tables.source import OneTable, TableSource

_SWITCHES = {
    Kind.HEADING: "add [heading] to the rig, with the antennas' mount_deg",
    Kind.BAROMETER: "add [barometer] to the rig",
}


def known_sources(paths: list[Path], settings: LogSettings) -> list[Source]:
    """The files of `--known`, whatever their names."""
    sources: list[Source] = []
    for path in paths:
        source = open_source(path, settings)
        if not (isinstance(source, OneTable) and {Kind.FIXES, Kind.KNOWN} & set(source.kinds)):
            raise InputError(path, "--known needs a table of times, lat_deg and lon_deg")
        source.tables, source.kinds = {Kind.KNOWN: source.table}, (Kind.KNOWN,)
        sources.append(source)
    return sources


def fill_places(rig: Rig, sources: list[Source], settings: LogSettings) -> list[Path]:
    """Puts the beacons of these files, or else of the rig's `file`, into its `places`. Returns the files."""
    table = rig.get("beacons", {})
    if (file := table.pop("file", "")) and not sources:
        sources = [open_source(Path(file), settings)]
    places: dict[str, BeaconPlace] = {}
    for source in sources:
        if not (isinstance(source, TableSource) and Kind.BEACON_PLACES in source.kinds):
            raise InputError(source.path, "is no table of beacon, lat_deg, lon_deg and height_m")
        for entry in beacon_places(source.tables[Kind.BEACON_PLACES], Reading()):
            if places.setdefault(beacon_key(entry[0]), entry)[1:] != entry[1:]:
                raise InputError(source.path, f"another file gives beacon {entry[0][:40]!r} another place")
    if places:
        given = {beacon_key(entry[0]): list(entry) for entry in table.get("places", [])}
        places = {key: entry + given.get(key, [])[len(entry) :] for key, entry in places.items()}  # its RSSI
        rig["beacons"] = table | {"places": list((given | places).values())}
        try:
            Settings(rig)
        except SettingsError:
            cause = "a beacon's latitude, height or rssi_at_1m_dbm is out of range"
            raise InputError(names_of(sources), cause) from None
    return [source.path for source in sources]


def drop_spare_aids(offered: ByKind, named: set[Path], rig: Rig, calibrating: bool) -> Iterator[str]:
    """What merely came along in a log or a table is used only if the rig asks. Gives notes."""
    for kind, switch in _SWITCHES.items():
        own = [each for each in offered[kind] if each.kinds == (kind,) and _is_meant(each, kind, named)]
        for source in [each for each in offered[kind] if each not in own]:
            if own or kind.rig_table not in rig:
                offered[kind].remove(source)
                reason = "another file gives it" if own else switch
                yield f"the {kind.value} in {source.path} is not used: {reason}"
    if offered[Kind.HEADING] and not offered[Kind.IMU]:
        yield f"the heading in {names_of(offered[Kind.HEADING])} is not used: it needs an IMU"
        offered[Kind.HEADING] = []
    readings = [source for kind in BEACON_KINDS for source in offered[kind]]
    if readings and not calibrating and not rig.get("beacons", {}).get("places"):
        cause = "the beacons' places are missing; add a table of beacon, lat_deg, lon_deg and height_m"
        if not (offered[Kind.FIXES] or offered[Kind.OBSERVATIONS]):
            raise InputError(names_of(readings), cause)
        yield f"the readings in {names_of(readings)} are not used: {cause}"
        offered[Kind.RSSI], offered[Kind.RANGES] = [], []


def _is_meant(source: Source, kind: Kind, named: set[Path]) -> bool:
    """A folder may hold a compass's headings, a tyre's pressures, or all of a phone's sensors."""
    is_phones = isinstance(source, OneTable) and source.table.dialect.is_phones
    return not is_phones and (source.path in named or kind.value[:4] in source.path.name.lower())


def enable_aids(rig: Rig, used: ByKind) -> None:
    """A table makes the core load its aid, so one is added only for what is used."""
    for table in {kind.rig_table for kind in AID_KINDS}:
        is_used = any(kind.rig_table == table for kind in used)
        if is_used or (table in rig and "start" not in rig[table]):
            rig.setdefault(table, {})["enabled"] = is_used
    if (Kind.RSSI in used) != (Kind.RANGES in used):
        rig["beacons"].setdefault("use", "rssi" if Kind.RSSI in used else "ranges")


def gives_position(used: ByKind, settings: Settings) -> bool:
    """Without GNSS. Known poses need an IMU to go on from."""
    known = settings.aids.known if settings.aids else None
    has_pose = Kind.KNOWN in used or bool(known and known.start)
    return any(kind in used for kind in BEACON_KINDS) or (has_pose and Kind.IMU in used)
