"""Hands each entry to its decoder."""

import struct

from wayfix.exact import seconds
from wayfix.records import GlonassEphemeris, KeplerEphemeris, Restart, WheelSample, Workload
from wayfix.settings import Settings
from wayfix.wire.stream import MALFORMED
from wayfix_hw import entries, record_json
from wayfix_hw.intake.clock import BoardClock
from wayfix_hw.intake.receiver import ReceiverIntake
from wayfix_hw.ticks import difference_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from wayfix.records import Record
    from wayfix.wire.bits import Bytes
    from wayfix.wire.can import CanWheelDecoder
    from wayfix_hw.intake.aids import AidIntake
    from wayfix_hw.intake.corrections import CorrectionIntake
    from wayfix_hw.intake.gnss_choice import GnssChoice, RawFirstChoice
    from wayfix_hw.intake.imu import ImuIntake
    from wayfix_hw.intake.pulses import PulseIntake

OUT_OF_MEMORY = "The board's memory ran out"


def _choice(setup: "dict[str, Any]", settings: Settings) -> "GnssChoice | RawFirstChoice | None":
    if setup.get("gnss", "auto") != "auto":
        return None
    from wayfix_hw.intake.gnss_choice import GnssChoice, RawFirstChoice

    return GnssChoice(settings.gnss) if setup.get("fixes_first") else RawFirstChoice()


class Intake:
    """`setup` is a log's header: everything beside the entries that decides the track."""

    def __init__(self, setup: "dict[str, Any]", keeps_blocks: bool = False) -> None:
        """With `keeps_blocks`, the IMU's samples stay in the blocks that the FIFO gave."""
        self._keeps_blocks, self._keeps_tables = keeps_blocks, False
        settings = Settings(setup["rig"])
        self._wheel = settings.wheel
        self.clock = BoardClock(setup.get("start_time_s"), setup.get("latency_s", 0.0))
        self.receiver = ReceiverIntake(
            self.clock,
            setup.get("gnss", "auto"),
            setup.get("esf", []),
            self._wheel.metres_per_pulse,
            _choice(setup, settings),
            corrections=settings.gnss.mode == "ppp",
        )
        if settings.aids and settings.aids.heading:
            self.receiver.decoder.tell_headings()
        self.imu: ImuIntake | None = None
        self.aids: AidIntake | None = None
        self.streams: dict[int, CorrectionIntake] = {}  # by the kind of entry
        self._base_position = setup.get("base_position")
        self._wants_corrections = settings.gnss.mode == "ppp"
        self._reads_streams = setup.get("precision") != "single"
        self.local_s = seconds(0)  # since the first entry
        self.unusable = 0
        self.wheel: WheelSample | None = None  # the last one
        self._ticks: int | None = None
        self._pulses: PulseIntake | None = None
        self._can: CanWheelDecoder | None = None

    def keep_tables(self) -> None:
        """Give observations as tables. The track is the same, for less work."""
        self._keeps_tables = True
        self.receiver.decoder.keep_tables()

    def time_s(self) -> "float | None":
        """The GPS time of the last entry."""
        return None if self.clock.source == "none" else self.clock.time_s(self.local_s)

    def take(self, kind: int, ticks: int, payload: "Bytes") -> "list[Record]":
        if self._ticks is not None:
            self.local_s += difference_us(ticks, self._ticks) / 1e6
        self._ticks = ticks
        records: list[Record] = []
        try:
            if kind == entries.IMU:
                self._take_imu(payload, records)
            elif kind == entries.GNSS:
                self.receiver.take(self.local_s, payload, records)
            elif kind == entries.PULSES:
                self._add_speed(self._read_pulses(payload), records)
            elif kind == entries.CAN:
                self._add_speed(self._read_can(payload), records)
            elif kind == entries.PPS:
                self.clock.add_pulse(self.local_s)
            elif kind in (entries.BASE, entries.SSR) and self._reads_streams:
                self._take_stream(kind, payload, records)
                self._note_ephemerides(records)
            elif entries.PRESSURE <= kind <= entries.RANGES:
                self._take_aid(kind, payload, records)
            else:
                self._take_own(kind, payload, records)
        except MALFORMED:
            self.unusable += 1
        return records

    def _take_own(self, kind: int, payload: "Bytes", records: "list[Record]") -> None:
        """What the board says itself, and no sensor."""
        if kind == entries.RECORD:
            records.append(record_json.decode_navigation(payload))
            self._note_ephemerides(records)
        elif kind == entries.WEATHER:
            records.append(record_json.decode_weather(payload))
        elif kind == entries.WORKLOAD:
            most, every = struct.unpack_from(entries.WORKLOAD_LAYOUT, payload)
            self.receiver.every_fix = every or 1
            records.append(Workload(most or None, every or 1))
        elif kind == entries.FAILURE:
            self._recover(payload, records)

    def _recover(self, payload: "Bytes", records: "list[Record]") -> None:
        """The board and the replay both drop what their decoders hold, since it may differ."""
        count, restarts = struct.unpack_from(entries.FAILURE_LAYOUT, payload)
        if not count:
            self.receiver.decoder.finish()
        if restarts:
            records.append(Restart(OUT_OF_MEMORY))

    def _note_ephemerides(self, records: "list[Record]") -> None:
        if self.receiver.choice and self.receiver.choice.counts_stored:
            for record in records:
                if isinstance(record, (KeplerEphemeris, GlonassEphemeris)):
                    self.receiver.choice.add_ephemeris(record)

    def _take_imu(self, payload: "Bytes", records: "list[Record]") -> None:
        if self.imu is None:
            from wayfix_hw.intake.imu import ImuIntake

            self.imu = ImuIntake(self.clock, self._keeps_blocks)
        self.imu.take(self.local_s, payload, records)

    def _take_aid(self, kind: int, payload: "Bytes", records: "list[Record]") -> None:
        if self.aids is None:
            from wayfix_hw.intake import aids

            self.aids = aids.AidIntake()
        if (time_s := self.time_s()) is not None:
            self.aids.take(kind, time_s, payload, records)

    def _take_stream(self, kind: int, payload: "Bytes", records: "list[Record]") -> None:
        if kind not in self.streams:
            from wayfix_hw.intake.corrections import CorrectionIntake

            position = tuple(self._base_position) if self._base_position else None
            self.streams[kind] = CorrectionIntake(kind == entries.BASE, self._wants_corrections, position)
            self.streams[kind].keeps_tables = self._keeps_tables
        self.streams[kind].take(None if self.clock.source == "saved" else self.time_s(), payload, records)

    def _add_speed(self, speed_mps: "float | None", records: "list[Record]") -> None:
        time_s = self.time_s()
        if speed_mps is not None and time_s is not None:
            self.wheel = WheelSample(time_s, speed_mps)
            records.append(self.wheel)

    def _read_pulses(self, payload: "Bytes") -> "float | None":
        if self._pulses is None:
            from wayfix_hw.intake.pulses import PulseIntake

            if not (self._wheel.metres_per_pulse and self._wheel.window_s):
                raise ValueError("the rig does not describe pulses")
            self._pulses = PulseIntake(self._wheel.metres_per_pulse, self._wheel.window_s)
        return self._pulses.speed_mps(self.local_s, payload)

    def _read_can(self, payload: "Bytes") -> "float | None":
        if self._can is None:
            from wayfix.wire.can import CanWheelDecoder

            if not self._wheel.can:
                raise ValueError("the rig does not describe the bus")
            self._can = CanWheelDecoder(self._wheel.can)
        can_id, is_extended = struct.unpack_from(entries.CAN_HEAD, payload)
        sample = self._can.decode(self.local_s, can_id, payload[entries.CAN_HEAD_BYTES :], bool(is_extended))
        return sample.speed_mps if sample else None
