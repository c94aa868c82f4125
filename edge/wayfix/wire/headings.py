"""The heading of a receiver with two antennas, from each protocol. Imported only when it is asked for.

Only solutions with fixed ambiguities are given: a float one may be tens of degrees off.
"""

import math
import struct

from wayfix.aid_records import Heading
from wayfix.exact import IS_SINGLE, seconds
from wayfix.geodesy.timescales import WEEK_S, from_week
from wayfix.wire import framing
from wayfix.wire.checksums import crc32
from wayfix.wire.context import SAME_FIX_S
from wayfix.wire.unicore.reader import read_time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.bits import Bytes
    from wayfix.wire.context import Context

_RELPOSNED = b"\x01\x3c"
# gnssFixOK, relPosValid, carrSoln of 2, isMoving and relPosHeadingValid. A fixed base lacks isMoving.
_RELPOS_MASK, _RELPOS_USABLE = 0x13D, 0x135
_ATT_EULER, _ATT_COV_EULER = 5938, 5939
_ATT_FIXED_MODES = (2, 4)
_UNIHEADING = 972
_UNICORE_FIXED = (48, 49, 50)  # L1_INT, WIDE_INT and NARROW_INT
_UNICORE_TEXT, _LONGEST_TEXT_BYTES = b"#UNIHEADINGA,", 256
_TIMED_SENTENCES = (b"GGA", b"RMC", b"GNS")


def _of_day_s(field: bytes) -> float:
    return seconds(int(field[:2]) * 3600 + int(field[2:4]) * 60, float(field[4:]))


class Headings:
    def __init__(self, context: "Context") -> None:
        self._context = context
        self._held: Heading | None = None  # an AttEuler, until its covariance has come
        self._has_covariances = False
        self._given_s = self._dated_s = 0.0  # the last heading, and the last that stated its own time
        self._time_field = self._text = b""
        self._has_checksums = False
        context.on_finish.append(self._release)

    def read(self, protocol: int, frame: memoryview) -> None:
        if protocol == framing.NMEA:
            self._read_sentence(frame)
        elif IS_SINGLE and protocol != framing.UBX:
            return  # nor are their positions read
        elif protocol == framing.UBX:
            if frame[2] == _RELPOSNED[0] and frame[3] == _RELPOSNED[1] and len(frame) == 72:
                self._read_relative_position(frame[6:])
        elif protocol == framing.SBF:
            number = frame[4] | (frame[5] & 0x1F) << 8
            if number in (_ATT_EULER, _ATT_COV_EULER):
                self._read_attitude(number, frame)
        elif protocol == framing.UNICORE and frame[4] | frame[5] << 8 == _UNIHEADING:
            status, kind, length_m, heading_deg, pitch_deg, _, sigma_deg = struct.unpack_from(
                "<IIfffff", frame, 24
            )
            if not status and kind in _UNICORE_FIXED:
                self._give(Heading(read_time(frame), heading_deg, sigma_deg, pitch_deg, length_m))

    def _give(self, heading: Heading, is_dated: bool = True) -> None:
        """A receiver may send one solution in several forms."""
        if not -360 <= heading.heading_deg <= 360:
            raise ValueError("no heading")
        if is_dated:
            self._dated_s = heading.time_s
        if abs(heading.time_s - self._given_s) > SAME_FIX_S:
            self._given_s = heading.time_s
            heading.heading_deg %= 360
            self._context.records.append(heading)

    def _read_relative_position(self, payload: memoryview) -> None:
        tow_ms, north_cm, east_cm, down_cm, length_cm, heading = struct.unpack_from("<Iiiiii", payload, 4)
        north, east, down, length = struct.unpack_from("<bbbb", payload, 32)  # in 0.1 mm
        accuracy, _, flags = struct.unpack_from("<III", payload, 52)
        if payload[0] == 1 and flags & _RELPOS_MASK == _RELPOS_USABLE:
            level_cm = math.sqrt((north_cm + north / 100) ** 2 + (east_cm + east / 100) ** 2)
            pitch_deg = math.degrees(math.atan2(-down_cm - down / 100, level_cm))
            time_s = self._context.clock.resolve(seconds(tow_ms // 1000, tow_ms % 1000 / 1000), WEEK_S)
            self._give(
                Heading(time_s, heading / 1e5, accuracy / 1e5, pitch_deg, length_cm / 100 + length / 1e4)
            )

    def _read_attitude(self, number: int, block: memoryview) -> None:
        tow_ms, week = struct.unpack_from("<IH", block, 8)
        if week == 0xFFFF or tow_ms > WEEK_S * 1000:
            return
        time_s, held = from_week(week, tow_ms / 1000), self._held
        if number == _ATT_COV_EULER:
            self._has_covariances, variance_deg2 = True, struct.unpack_from("<f", block, 16)[0]
            if held and abs(held.time_s - time_s) < SAME_FIX_S and 0 < variance_deg2 < 1e6:
                held.accuracy_deg = math.sqrt(variance_deg2)
            self._release()
            return
        self._release()
        mode, _, heading_deg, pitch_deg = struct.unpack_from("<HHff", block, 16)
        if mode in _ATT_FIXED_MODES and abs(heading_deg) <= 360:  # what is not known is -2e10
            self._held = Heading(time_s, heading_deg, None, pitch_deg if abs(pitch_deg) <= 90 else None)
            if not self._has_covariances:
                self._release()

    def _release(self) -> None:
        held, self._held = self._held, None
        if held:
            self._give(held)

    def _read_sentence(self, frame: memoryview) -> None:
        """HDT and THS have no time. The first after a position's sentence is taken to be of its instant."""
        name, has_checksum = bytes(frame[3:6]), frame[-3] == 0x2A
        if frame[6] != 0x2C or (self._has_checksums and not has_checksum):
            return
        if name in _TIMED_SENTENCES:
            self._has_checksums, self._time_field = has_checksum, bytes(frame[7:20]).split(b",")[0]
        elif name in (b"HDT", b"THS", b"HPR"):
            fields, clock = bytes(frame[7:]).split(b"*")[0].split(b","), self._context.clock
            if name == b"HPR":
                if fields[4] == b"4" and fields[1]:
                    time_s = clock.from_utc(clock.resolve_utc(_of_day_s(fields[0])))
                    self._give(
                        Heading(time_s, float(fields[1]), None, float(fields[2]) if fields[2] else None)
                    )
            elif fields[0] and fields[1] == (b"T" if name == b"HDT" else b"A"):
                self._give_undated(float(fields[0]))

    def _give_undated(self, heading_deg: float) -> None:
        context, clock = self._context, self._context.clock
        time_s = context.own_fix_s or context.own_epoch_s
        if self._time_field:
            time_s = clock.from_utc(clock.resolve_utc(_of_day_s(self._time_field)))
        if time_s is not None and abs(time_s - self._dated_s) > 2:
            self._give(Heading(time_s, heading_deg), False)

    def scan(self, chunk: "Bytes") -> None:
        """For Unicore's heading as text, which is no frame of the stream's."""
        text = self._text + bytes(chunk)
        at = text.find(_UNICORE_TEXT)
        while at >= 0:
            star = text.find(b"*", at, at + _LONGEST_TEXT_BYTES)
            if len(text) < (at + _LONGEST_TEXT_BYTES if star < 0 else star + 9):
                break
            try:
                if star > 0 and crc32(memoryview(text)[at + 1 : star]) == int(text[star + 1 : star + 9], 16):
                    self._context.counts.add_frame("Unicore UNIHEADINGA")
                    self._context.counts.skipped_bytes -= star + 11 - at
                    self._read_text(text[at:star])
            except (ValueError, IndexError):
                self._context.counts.malformed += 1
            at = text.find(_UNICORE_TEXT, at + 1)
        self._text = text[at:] if at >= 0 else text[1 - len(_UNICORE_TEXT) :]

    def _read_text(self, line: bytes) -> None:
        head, body = (part.split(b",") for part in line.split(b";"))
        if head[2] == b"GPS" and head[3] != b"UNKNOWN" and body[0] == b"SOL_COMPUTED" and b"_INT" in body[1]:
            length_m, heading_deg, pitch_deg, _, sigma_deg = (float(field) for field in body[2:7])
            time_s = from_week(int(head[4]), int(head[5]) / 1000)
            self._give(Heading(time_s, heading_deg, sigma_deg, pitch_deg, length_m))
