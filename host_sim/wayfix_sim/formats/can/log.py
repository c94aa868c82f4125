"""A log of the vehicle's CAN bus as a source of wheel speed."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Self

from wayfix.records import WheelSample
from wayfix.settings import CanSettings, Table
from wayfix.wire.can import CanWheelDecoder
from wayfix_sim.formats.can.asc import ASC_BASE_LINE, HEADER_LINES, asc_frames
from wayfix_sim.formats.can.blf import BLF_MAGIC, blf_frames
from wayfix_sim.formats.can.candump import CANDUMP_LINE, candump_frames
from wayfix_sim.formats.can.dbc import DbcWheelDecoder
from wayfix_sim.formats.can.frames import Frame, on_gps_time
from wayfix_sim.formats.source import Kind, Reading, Source
from wayfix_sim.formats.text import head_lines
from wayfix_sim.times import describe_span

_FASTEST_MPS = 150.0
_MOST_IDS = 120  # that are listed


class CanLog(Source):
    kinds = (Kind.WHEEL,)
    is_device_log = True

    def __init__(self, path: Path, name: str, frames: Callable[[Path, Reading], Iterator[Frame]]) -> None:
        super().__init__(path)
        self.format_name = name
        self._reader = frames

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> Self | None:
        if head.startswith(BLF_MAGIC):
            return cls(path, "Vector BLF", blf_frames)
        lines = head_lines(head)[:HEADER_LINES]
        if any(map(ASC_BASE_LINE.match, lines)):
            return cls(path, "Vector ASC", asc_frames)
        if any(map(CANDUMP_LINE.fullmatch, lines)):
            return cls(path, "candump", candump_frames)
        return None

    def records(self, kind: Kind, reading: Reading) -> Iterator[WheelSample]:
        """Where the rig does not describe the bus, OBD-II replies are all that can be known."""
        settings = reading.can or CanSettings(Table({"obd": True}))
        decoder = DbcWheelDecoder(settings) if settings.dbc else CanWheelDecoder(settings)
        bus = None
        for frame in self._frames(reading):
            if bus not in (None, frame.bus):  # the same id means something else on another bus
                continue
            sample = decoder.decode(frame.time_s, frame.id, frame.data, frame.extended)
            if sample and abs(sample.speed_mps) <= _FASTEST_MPS:
                bus = frame.bus
                yield sample
            elif sample:
                reading.count(f"speeds above {_FASTEST_MPS:.0f} m/s skipped")
        if bus is None:
            reading.notes.append(
                "no frame has the speed that the rig's [wheel.can] describes"
                if reading.can
                else "it has no OBD-II speed; say where the speed is under [wheel.can] in the --rig file"
            )

    def details(self) -> dict[str, str]:
        counts: Counter[tuple[str, int]] = Counter()
        first_s = last_s = 0.0
        for frame in self._frames(Reading()):
            counts[frame.bus, frame.id] += 1
            first_s, last_s = first_s or frame.time_s, frame.time_s
        if last_s <= first_s:
            return {"frames": str(counts.total())}
        facts = {"frames": f"{counts.total()}, {describe_span(first_s, last_s)}"}
        for (bus, can_id), count in sorted(counts.most_common(_MOST_IDS)):
            rate = f"0x{can_id:03X} ({count / (last_s - first_s):.3g} Hz)"
            facts[f"bus {bus}"] = ", ".join(filter(None, (facts.get(f"bus {bus}"), rate)))
        return facts

    def _frames(self, reading: Reading) -> Iterator[Frame]:
        return on_gps_time(partial(self._reader, self.path), reading)
