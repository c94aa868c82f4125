"""A recording as the entries that a board is sent: as raw as the files allow, so that it decodes them too."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from wayfix_hw import entries, record_json
from wayfix_hw.entries import Entry
from wayfix_sim.formats.opening import read_pieces
from wayfix_sim.formats.receivers.log import ReceiverLog
from wayfix_sim.formats.source import Kind
from wayfix_sim.inputs.plan import Plan
from wayfix_sim.options import PathLike
from wayfix_sim.replay import Replay, ReplayOptions
from wayfix_sim.replay.board import BoardFeed

_CHUNK_BYTES = 512
_BATCH_BYTES = 4096  # a request's text and its bytes must both fit a board's heap


@dataclass
class HilInput:
    plan: Plan
    form: str
    setup: dict[str, Any]
    entries: Iterable[Entry]

    def batches(self) -> Iterator[bytes]:
        batch = b""
        for entry in self.entries:
            batch += entries.pack(entry.kind, entry.ticks, entry.payload)
            if len(batch) >= _BATCH_BYTES:
                yield batch
                batch = b""
        if batch:
            yield batch


def open_input(files: Sequence[PathLike], options: ReplayOptions) -> HilInput:
    replay = Replay(files, options)
    feed = replay.feed
    plan = replay.plan
    is_whole = options.start is None and options.end is None and not options.outages and not options.faults
    if isinstance(feed, BoardFeed) and is_whole:
        return HilInput(plan, "the log's own entries", feed.setup, feed.drive.entries())
    setup = {
        "rig": plan.rig,
        "priors": feed.setup["priors"] if isinstance(feed, BoardFeed) else options.priors,
    }
    source, *others = {source for sources in plan.used.values() for source in sources}
    if isinstance(source, ReceiverLog) and is_whole and not others and not source.is_undated:
        sensors = [name for name, kind in (("imu", Kind.IMU), ("wheel", Kind.WHEEL)) if kind in plan.used]
        setup |= {"gnss": "raw" if Kind.OBSERVATIONS in plan.used else "fixes", "esf": sensors}
        return HilInput(plan, "the receiver's own bytes", setup, _chunks(source))
    records = (Entry(entries.RECORD, 0, record_json.encode(record)) for record in replay.records())
    return HilInput(plan, "decoded records", setup, records)


def _chunks(source: ReceiverLog) -> Iterator[Entry]:
    for piece in read_pieces(source.path):
        for at in range(0, len(piece), _CHUNK_BYTES):
            yield Entry(entries.GNSS, 0, piece[at : at + _CHUNK_BYTES])
