"""What the readers of CAN logs share: the frame, and its time."""

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from wayfix.geodesy.timescales import GPS_EPOCH_UNIX_S, from_unix
from wayfix_sim.formats.source import Reading
from wayfix_sim.times import FIRST_DATE_S, typed_zone_s

if TYPE_CHECKING:
    from can import Message

_LATEST_UNIX_S = 7e9  # the year 2191
_UNDATED = "frames without a date skipped"
_ZONE_NOTE = "its times are taken as UTC; if they are local, give --can-zone, such as +02:00"


class Frame(NamedTuple):
    """A data frame. A reader makes it with Unix time, and `on_gps_time` converts that."""

    time_s: float
    bus: str
    id: int
    extended: bool
    data: bytes


def zone_s(reading: Reading) -> float:
    """How far a clock is ahead of UTC, for a log that has the computer's local time and not its zone."""
    ahead_s = typed_zone_s(reading.options.can_zone)
    if ahead_s is None and _ZONE_NOTE not in reading.notes:
        reading.notes.append(_ZONE_NOTE)
    return ahead_s or 0.0


def data_frames(messages: Iterable["Message"], start_unix_s: float) -> Iterator[Frame]:
    for each in messages:
        if not each.is_error_frame and not each.is_remote_frame:
            unix_s = start_unix_s + each.timestamp
            yield Frame(unix_s, str(each.channel), each.arbitration_id, each.is_extended_id, bytes(each.data))


def on_gps_time(read: Callable[[Reading], Iterable[Frame]], reading: Reading) -> Iterator[Frame]:
    """A logger without a battery counts from 1970 until its clock is set, so only those frames are lost.

    If it never was set, the log is read again, as time since boot.
    """
    has_dated = has_undated = False
    for frame in read(reading):
        if GPS_EPOCH_UNIX_S < frame.time_s < _LATEST_UNIX_S:
            has_dated = True
            yield Frame(from_unix(frame.time_s), *frame[1:])
        else:
            has_undated = True
            reading.count(_UNDATED)
    if has_undated and not has_dated:
        del reading.problems[_UNDATED]
        reading.notes[:] = [note for note in reading.notes if note != _ZONE_NOTE]
        reading.is_since_boot = True
        yield from (frame for frame in read(reading.fresh()) if abs(frame.time_s) < FIRST_DATE_S)
