"""BeiDou D1 and D2, on B1I, B2I and B3I (BDS-SIS-ICD-B1I, 5).

Not every receiver says which of the two it passes on, and PRNs change hands, so their timing tells them
apart: D1 sends subframe n at 6 (n - 1) s into each half minute, and D2 sends all five every 3 s.
Neither has an issue number in each piece, so an ephemeris is taken only from one unbroken cycle.
"""

from wayfix.geodesy.timescales import BEIDOU_BEHIND_GPS_S, BEIDOU_FIRST_GPS_WEEK, from_week
from wayfix.wire.bits import copy, read_fields, signed, unsigned
from wayfix.wire.checksums import parity_table
from wayfix.wire.navigation.kepler import make_ephemeris, read_klobuchar
from wayfix.wire.navigation.shelf import Shelf

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.bits import Bytes
    from wayfix.wire.context import Context
    from wayfix.wire.navigation.shelf import Pieces

_PREAMBLE = 0b11100010010
# The remainders of x^0 to x^14, by the generator x^4 + x + 1.
_BCH_LOW, _BCH_HIGH = parity_table((1, 2, 4, 8, 3, 6, 12, 11)), parity_table((5, 10, 7, 14, 15, 13, 9))
_NO_CYCLE = -1
_D1_HEADER_BITS, _D1_BODY_BITS = 38, 186
_D2_HEADER_BITS = 42
_D2_PAGE_BITS = (60, 64, 66, 64, 64, 64, 64, 66, 64, 19)  # each up to its spare tail, so split fields join up
_IONOSPHERE_BIT = 60
_COMMON = "health:u1 iodc:u5 ura:u4 week:u13 toc:u17 tgd:s10 tgd2:s10 -:u64 "
_LAYOUTS = {
    "D1": _COMMON + "af2:s11 af0:s24 af1:s22 iode:u5 "
    "delta_n:s16 cuc:s18 m0:s32 e:u32 cus:s18 crc:s18 crs:s18 sqrt_a:u32 "
    "toe:u17 i0:s32 cic:s18 omega_dot:s24 cis:s18 idot:s14 omega0:s32 omega:s32",
    "D2": _COMMON + "-:u38 af0:s24 af1:s22 af2:s11 iode:u5 "
    "delta_n:s16 cuc:s18 m0:s32 cus:s18 e:u32 sqrt_a:u32 cic:s18 cis:s18 "
    "toe:u17 i0:s32 crc:s18 crs:s18 omega_dot:s24 omega0:s32 omega:s32 idot:s14",
}


def _is_bch_word(word: int) -> bool:
    """Whether 11 data bits and 4 of parity belong together."""
    return _BCH_LOW[word & 0xFF] == _BCH_HIGH[word >> 8]


def _has_parity(bits: "Bytes", first: int, stride: int, words: int) -> bool:
    if not _is_bch_word(unsigned(bits, first + 15, 15)):
        return False
    for index in range(1, words):  # de-interleaved: two blocks of data, then the parity of each
        word = unsigned(bits, first + index * stride, 30)
        if not _is_bch_word(word >> 19 << 4 | word >> 4 & 15) or not _is_bch_word(
            word >> 4 & 0x7FF0 | word & 15
        ):
            return False
    return True


class Beidou:
    def __init__(self, context: "Context") -> None:
        self._context = context
        self._d1 = Shelf(70)
        self._d2 = Shelf(75)
        self._subframe = bytearray(28)

    def add(self, satellite: str, bits: "Bytes", stride: int) -> None:
        """One subframe: ten words, each with its 30 bits at the low end of `stride` bits."""
        context, subframe, first = self._context, self._subframe, stride - 30
        if unsigned(bits, first, 11) != _PREAMBLE:
            context.counts.add_subframe("other")
            return
        context.counts.add_subframe("D1/D2")
        copy(bits, first, 26, subframe, 0)
        for index in range(1, 10):
            copy(bits, first + index * stride, 22, subframe, 4 + 22 * index)
        number, sent_s = unsigned(subframe, 15, 3), unsigned(subframe, 18, 20)
        fits_d1 = sent_s % 30 == 6 * (number - 1)
        if not _has_parity(bits, first, stride, 5):  # D2's ephemeris is all in the first five words
            context.counts.bad_subframes += 1
            return
        if number == 1:
            self._add_d2(satellite, unsigned(subframe, _D1_HEADER_BITS, 4), sent_s)
        if not fits_d1:
            self._d1.get(satellite, context.clock.time_s).started_s = _NO_CYCLE
        elif _has_parity(bits, first, stride, 10):
            self._add_d1(satellite, number, sent_s)
        else:
            context.counts.bad_subframes += 1

    def _add_d1(self, satellite: str, number: int, sent_s: int) -> None:
        subframe, pieces = self._subframe, self._d1.get(satellite, self._context.clock.time_s)
        if not self._joins_cycle(pieces, number, sent_s - 6 * (number - 1)):
            return
        if number <= 3:
            copy(subframe, _D1_HEADER_BITS, _D1_BODY_BITS, pieces.data, (number - 1) * _D1_BODY_BITS)
            if pieces.held == 0b111:
                self._assemble(satellite, "D1", pieces)
        elif number == 5 and unsigned(subframe, 39, 7) == 10:
            self._context.add_leap_seconds(signed(subframe, 46, 8) + BEIDOU_BEHIND_GPS_S)

    def _add_d2(self, satellite: str, page: int, sent_s: int) -> None:
        if not 1 <= page <= 10:
            return
        pieces = self._d2.get(satellite, self._context.clock.time_s)
        if self._joins_cycle(pieces, page, sent_s - 3 * (page - 1)):
            at = sum(_D2_PAGE_BITS[: page - 1])
            copy(self._subframe, _D2_HEADER_BITS, _D2_PAGE_BITS[page - 1], pieces.data, at)
            if pieces.held == 0x3FF:
                self._assemble(satellite, "D2", pieces)

    @staticmethod
    def _joins_cycle(pieces: "Pieces", number: int, started_s: int) -> bool:
        if number == 1 and started_s != pieces.started_s:
            pieces.started_s, pieces.held = started_s, 0
        if started_s != pieces.started_s or started_s < 0:
            return False
        pieces.held |= 1 << (number - 1)
        return True

    def _assemble(self, satellite: str, message: str, pieces: "Pieces") -> None:
        pieces.held = 0
        fields = read_fields(pieces.data, 0, _LAYOUTS[message])
        if fields["toe"] != fields["toc"]:  # an upload fell inside the cycle
            return
        context = self._context
        sent_s = from_week(fields["week"] + BEIDOU_FIRST_GPS_WEEK, pieces.started_s + BEIDOU_BEHIND_GPS_S)
        context.clock.vote(sent_s)
        ephemeris = make_ephemeris(satellite, message, fields, sent_s, sent_s)
        if pieces.is_news(ephemeris):
            context.records.append(ephemeris)
            if not ephemeris.health:
                context.add_ionosphere("klobuchar-beidou", read_klobuchar(pieces.data, _IONOSPHERE_BIT))
