"""GPS and QZSS LNAV (IS-GPS-200, 20.3)."""

from wayfix.geodesy.timescales import WEEK_S, from_week
from wayfix.wire.bits import read_fields, signed, unsigned
from wayfix.wire.checksums import parity_table
from wayfix.wire.clock import TEN_BIT_WEEKS_S
from wayfix.wire.navigation.kepler import make_ephemeris, read_klobuchar
from wayfix.wire.navigation.shelf import Shelf

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.bits import Bytes
    from wayfix.wire.context import Context

_PREAMBLE = 0x8B
_IONOSPHERE_PAGE = 56
_BODY_BYTES = 24  # words 3 to 10, without parity
# The data bits under each of the six parity bits (table 20-XIV).
_PARITY_MASKS = (0xEC7CD2, 0x763E69, 0xBB1F34, 0x5D8F9A, 0xAEC7CD, 0x2DEA27)
_PARITY_COLUMNS = [sum((_PARITY_MASKS[5 - row] >> bit & 1) << row for row in range(6)) for bit in range(24)]
_PARITY_LOW, _PARITY_MIDDLE, _PARITY_HIGH = (parity_table(_PARITY_COLUMNS[at : at + 8]) for at in (0, 8, 16))
_CARRIED = (0, 0b101001, 0b101001, 0)  # by the last word's D29 and D30
_LAYOUT = (
    "week:u10 -:u2 ura:u4 health:u6 iodc_high:u2 -:u88 tgd:s8 iodc:u8 toc:u16 af2:s8 af1:s16 af0:s22 -:u2 "
    "iode:u8 crs:s16 delta_n:s16 m0:s32 cuc:s16 e:u32 cus:s16 sqrt_a:u32 toe:u16 -:u8 "
    "cic:s16 omega0:s32 cis:s16 i0:s32 crc:s16 omega:s32 omega_dot:s24 -:u8 idot:s14"
)
_ISSUE_BYTES = (15, 24, 69)  # where each subframe states its issue


def _read_fields(bodies: "Bytes") -> "dict[str, int]":
    fields = read_fields(bodies, 0, _LAYOUT)
    fields["iodc"] |= fields["iodc_high"] << 8
    return fields


class Lnav:
    def __init__(self, context: "Context") -> None:
        self._context = context
        self._shelf = Shelf(3 * _BODY_BYTES)
        self._subframe = bytearray(30)

    def add(self, satellite: str, words: "Bytes") -> None:
        """One subframe: ten big-endian 32-bit words, each with its 30 bits at the low end."""
        context, subframe = self._context, self._subframe
        if unsigned(words, 2, 8) != _PREAMBLE:  # firmware that names no signal sends CNAV this way too
            context.counts.add_subframe("other")
            return
        context.counts.add_subframe("LNAV")
        if not self._strip_parity(words):
            context.counts.bad_subframes += 1
            return
        self.add_data(satellite, subframe)

    def add_data(self, satellite: str, subframe: "Bytes") -> None:
        """One subframe without its parity: ten words of 24 bits."""
        context, number = self._context, unsigned(subframe, 43, 3)
        if 1 <= number <= 3:
            self._add_ephemeris_part(satellite, number - 1, subframe)
        elif subframe[6] & 0x3F == _IONOSPHERE_PAGE and (number == 4 or satellite.startswith("J")):
            model = "klobuchar-qzss" if satellite.startswith("J") else "klobuchar"
            context.add_ionosphere(model, read_klobuchar(subframe, 56))
            context.add_leap_seconds(signed(subframe, 192, 8))

    def add_ephemeris(self, satellite: str, handover: int, bodies: "Bytes") -> None:
        """Words 3 to 10 of subframes 1 to 3, as a receiver has stored them, and the first handover word."""
        first, second, third = _ISSUE_BYTES
        if not bodies[first] == bodies[second] == bodies[third]:
            raise ValueError("subframes of different issues")
        fields = _read_fields(bodies)
        # One that was uploaded to the receiver has no handover word. Its clock's time serves in its place.
        tow_s = ((handover >> 7) * 6 - 6) % WEEK_S if handover else fields["toc"] * 16
        clock = self._context.clock
        near_s = clock.resolve(from_week(fields["week"], tow_s), TEN_BIT_WEEKS_S)
        ephemeris = make_ephemeris(satellite, "LNAV", fields, near_s, near_s if handover else None)
        if self._shelf.get(satellite, clock.time_s).is_news(ephemeris):
            self._context.records.append(ephemeris)

    def _strip_parity(self, words: "Bytes") -> bool:
        """Receivers undo the inversion by the last word's D30 on all 30 bits, parity included.

        What is left of that word in the parity is D29 xor D30, on the three bits that D29 enters.
        """
        carried, subframe, at = 0, self._subframe, 0
        for index in range(0, 40, 4):
            word = (words[index] & 0x3F) << 8 | words[index + 1]
            word = (word << 8 | words[index + 2]) << 8 | words[index + 3]
            carried ^= _PARITY_HIGH[word >> 22] ^ _PARITY_MIDDLE[word >> 14 & 0xFF]
            if carried ^ _PARITY_LOW[word >> 6 & 0xFF] != word & 0x3F:
                return False
            carried = _CARRIED[word & 3]
            subframe[at] = word >> 22
            subframe[at + 1] = word >> 14 & 0xFF
            subframe[at + 2] = word >> 6 & 0xFF
            at += 3
        return True

    def _add_ephemeris_part(self, satellite: str, part: int, subframe: "Bytes") -> None:
        clock = self._context.clock
        pieces = self._shelf.get(satellite, clock.time_s)
        data = pieces.data
        data[part * _BODY_BYTES : (part + 1) * _BODY_BYTES] = subframe[6:]
        pieces.held |= 1 << part
        if part == 0:  # the handover word gives the time of the next subframe
            pieces.started_s = (unsigned(subframe, 24, 17) * 6 - 6) % WEEK_S
        first, second, third = _ISSUE_BYTES
        if pieces.held != 0b111 or not data[first] == data[second] == data[third]:
            return
        fields = _read_fields(data)
        sent_s = clock.resolve(from_week(fields["week"], pieces.started_s), TEN_BIT_WEEKS_S)
        pieces.held = 0b110  # look again when subframe 1, which has the health, comes round
        clock.vote(sent_s)
        ephemeris = make_ephemeris(satellite, "LNAV", fields, sent_s, sent_s)
        if pieces.is_news(ephemeris):
            self._context.records.append(ephemeris)
