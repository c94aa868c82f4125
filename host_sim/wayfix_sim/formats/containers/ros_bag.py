"""A file of a ROS bag as a source. Topics are found by type; the rig's `[ros]` chooses among several."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from wayfix.records import Record
from wayfix_sim.errors import InputError
from wayfix_sim.formats.containers.library import PlainFile, require_library
from wayfix_sim.formats.containers.ros_storage import (
    ZSTD_MAGIC,
    Storage,
    open_storage,
    storage_of,
    zstd_pieces,
)
from wayfix_sim.formats.containers.ros_topics import (
    STANDARD_TYPES,
    Sentences,
    Standard,
    Topic,
    Twist,
    standard_topic,
)
from wayfix_sim.formats.log_settings import LogSettings
from wayfix_sim.formats.source import Kind, Reading, Source
from wayfix_sim.formats.tables.columns import READY_TIME, ColumnRule
from wayfix_sim.formats.tables.joined import joined, refusing, tables_across
from wayfix_sim.formats.tables.source import TableSource
from wayfix_sim.formats.tables.table import Table
from wayfix_sim.formats.text import first_line

_MOST_TOPICS_READ = 200  # each has a temporary file
_MOST_TOPICS_LISTED = 60


class RosMetadata(Source):
    """It lies beside the files of a ROS 2 bag, each of which says all that is needed itself."""

    format_name = "a ROS 2 bag's metadata"
    kinds = ()

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        if not first_line(head).startswith("rosbag2_bagfile_information:"):
            return None
        listed = re.search(rb"relative_file_paths:\s*\n((?:\s*- .*\n)+)", head)
        for line in listed[1].decode(errors="replace").splitlines() if listed else ():
            name = line.strip(" -'\"\r").rpartition("/")[2]
            if not any(each.name.startswith(name.removesuffix(".zstd")) for each in path.parent.iterdir()):
                raise InputError(
                    path, f"the bag's file {name} is missing; name its other files to do without"
                )
        return cls(path)

    def records(self, kind: Kind, reading: Reading) -> Iterator[Record]:
        return iter(())


class RosBag(TableSource):
    is_device_log = True

    def __init__(self, path: Path, plain: PlainFile, storage_name: str, settings: LogSettings) -> None:
        self.path, self.format_name, self._named = path, storage_name, settings.topics
        rules = [rule for rule in settings.rules_for(path) if isinstance(rule.column, str)]
        with open_storage(path, plain, storage_name) as storage:
            self._counts = Counter[tuple[str, str]]()
            for connection in storage.connections:
                self._counts[connection.topic, connection.msgtype] += storage.count(connection)
            held = [key for key, count in self._counts.items() if count]
            sensors = [key for key in held if key[1] in STANDARD_TYPES]
            if len(sensors) > _MOST_TOPICS_READ:
                raise InputError(path, f"has over {_MOST_TOPICS_READ} topics of sensors; filter the bag")
            standard = [standard_topic(*key) for key in sensors]
            mapped = _mapped_topics([name for name, _ in held], rules)
            _read(path, storage, [*standard, *mapped])
        self._standard_topics = standard
        self._rules = [
            rule._replace(is_required=False) for rule in rules if not str(rule.column).startswith("/")
        ]
        self._used: dict[str, str] = {}
        tables = {Kind.IMU: self._table("imu"), Kind.WHEEL: self._table("wheel"), Kind.FIXES: self._fixes()}
        tables[Kind.BAROMETER] = self._table("barometer")
        by_rig = tables_across([topic.table(path) for topic in mapped])
        super().__init__(path, {kind: table for kind, table in tables.items() if table} | by_rig)

    @classmethod
    def recognise_with(cls, path: Path, head: bytes, settings: LogSettings) -> Self | None:
        is_packed = head.startswith(ZSTD_MAGIC) and path.name.lower().endswith((".db3.zstd", ".mcap.zstd"))
        if not is_packed and not storage_of(head):
            return None
        require_library(path, "a ROS bag", "rosbags")
        storage = storage_of(next(zstd_pieces(path), b"") if is_packed else head)
        plain = PlainFile(path, head, zstd_pieces(path) if is_packed else None)
        return cls(path, plain, storage, settings) if storage else None

    def details(self) -> dict[str, str]:
        facts = {}
        for (name, message_type), count in sorted(self._counts.items())[:_MOST_TOPICS_LISTED]:
            use = f", used as {self._used[name]}" if name in self._used else ""
            facts[name] = f"{count} of {message_type.replace('/msg/', '/')}{use}"
        return facts

    def advice(self) -> list[str]:
        if not self.kinds:
            return ["it has no topic of a type that wayfix reads; map fields under [columns] in the rig"]
        if Kind.FIXES in self.kinds:
            return []
        return ["it has no NavSatFix or NMEA with a position; add GNSS in another file"]

    def _candidates(self, role: str) -> list[Topic]:
        """If the rig names a topic, all that have a type that can serve. Else those that look right."""
        topics, is_named = [each for each in self._standard_topics if each.spool.count], role in self._named
        typed: list[Topic] = [each for each in topics if isinstance(each, Standard) and each.role == role]
        if role == "fixes" and (is_named or not typed):
            return typed + [each for each in topics if isinstance(each, Sentences)]
        if role in ("imu", "fixes", "barometer"):
            return typed
        frames = {each.frame for each in topics if isinstance(each, Standard) and each.role == "fixes"}
        taken = {name.strip("/") for name in self._named.values()}
        return [
            each
            for each in topics
            if isinstance(each, Twist)
            and (is_named or (each.role_beside(frames) == role and each.name.strip("/") not in taken))
        ]

    def _table(self, role: str) -> Table | None:
        topics, named = self._candidates(role), self._named.get(role)
        listed = ", ".join(each.name for each in topics) or "none"
        if named is not None:
            topics = [each for each in topics if each.name.strip("/") == named.strip("/")]
            if named and not topics and listed != "none":
                raise InputError(
                    self.path, f"[ros] {role} = {named!r} is not among the topics that fit: {listed}"
                )
        if not topics:
            return None
        topic = topics[0]
        table = (
            topic.table_as(role, self.path)
            if isinstance(topic, Twist)
            else topic.table(self.path, self._rules)
        )
        if len(topics) > 1:
            example = f'{role} = "{topic.name}"'
            return refusing(
                table, f"several topics could be the {role}: {listed}; name one under [ros], as {example}"
            )
        self._used[topic.name] = role
        return table

    def _fixes(self) -> Table | None:
        fixes = self._table("fixes")
        if fixes is None or fixes.has("velocity_north") or not (velocity := self._table("velocity")):
            return fixes
        return joined(
            [(each, [name for name in each.columns if name != READY_TIME]) for each in (fixes, velocity)]
        )


def _mapped_topics(names: list[str], rules: list[ColumnRule]) -> list[Topic]:
    """For the rules that name a field of any message, as `/vehicle/status.speed`."""
    by_topic: dict[str, list[ColumnRule]] = defaultdict(list)
    for rule in rules:
        column = str(rule.column)
        fitting = [name for name in names if re.match(f"/{re.escape(name.lstrip('/'))}[./].", column)]
        if name := max(fitting, key=len, default=None):
            field = column[len(name.lstrip("/")) + 2 :].replace("/", ".")
            by_topic[name].append(rule._replace(column=field))
    return [Topic(name, [str(rule.column) for rule in found], found) for name, found in by_topic.items()]


def _read(path: Path, storage: Storage, topics: list[Topic]) -> None:
    """One pass fills every topic's spool."""
    takers = {
        each.id: [topic for topic in topics if topic.name == each.topic] for each in storage.connections
    }
    wanted = [each for each in storage.connections if takers[each.id]]
    decoders = {each.id: storage.decoder(each) for each in wanted}
    for connection, recorded_ns, data in storage.messages(wanted):
        for topic in takers[connection.id]:
            _take(path, topic, decoders[connection.id], data, recorded_ns)
    for topic in topics:
        topic.finish()
        if topic.unreadable > topic.spool.count:
            raise InputError(path, f"{topic.unreadable} messages cannot be read", f"topic {topic.name}")


def _take(path: Path, topic: Topic, decode: Any, data: bytes, recorded_ns: int) -> None:
    try:
        message = decode(data)
    except Exception:  # rosbags lets through whatever its generated code raises
        topic.unreadable += 1
        return
    try:
        topic.take(message, recorded_ns)
    except IndexError:
        topic.unreadable += 1
    except (AttributeError, TypeError, ValueError) as error:
        cause = f"a field that the rig's [columns] names is not a number in its messages ({error})"
        raise InputError(path, cause, f"topic {topic.name}") from None
