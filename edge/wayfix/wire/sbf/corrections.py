"""The SBF blocks that only precise point positioning needs: GALRawCNAV, BDSRawB2b and BDSRawB1C."""

from wayfix.wire import navigation, parts
from wayfix.wire.bits import reverse_words, unsigned
from wayfix.wire.context import CORRECTIONS, SUBFRAMES
from wayfix.wire.sbf.satellites import name_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.context import Context

_E6, _B1C = 4024, 4218
_B1C_WORDS, _PAGE_WORDS = 57, 16
# The frame's 1800 symbols are de-interleaved, and each subframe's data come before its parity.
_B1C_EPHEMERIS_BIT, _B1C_PAGE_BIT = 72, 1272
_B2B_UNAVAILABLE_BIT, _B2B_MESSAGE_BIT = 6, 12  # behind the PRN


class CorrectionBlocks:
    def __init__(self, context: "Context") -> None:
        self._context = context
        self._bits = bytearray(4 * _B1C_WORDS)

    def read(self, number: int, block: memoryview) -> None:
        context, bits, satellite = self._context, self._bits, name_of(block[14])
        if context.skip & (SUBFRAMES if number == _B1C else CORRECTIONS):
            return
        if satellite is None or not satellite.startswith("E" if number == _E6 else "C"):
            return
        if number == _B1C:
            self._read_b1c(satellite, block)
        elif not block[15]:
            context.counts.bad_subframes += 1
        elif number == _E6:
            reverse_words(block, 20, _PAGE_WORDS, bits)
            context.part(parts.has_pages).add(bits)
        else:
            reverse_words(block, 20, _PAGE_WORDS, bits)
            if unsigned(bits, _B2B_UNAVAILABLE_BIT, 1):
                context.counts.add_subframe("other")
            else:
                context.part(parts.b2b_pages).add(int(satellite[1:]), bits, _B2B_MESSAGE_BIT)

    def _read_b1c(self, satellite: str, block: memoryview) -> None:
        reverse_words(block, 20, _B1C_WORDS, self._bits)
        decoder = self._context.part(parts.cnav1)
        decoder.add(satellite, self._bits, _B1C_PAGE_BIT, navigation.B1C_PAGE_BITS)
        decoder.add(satellite, self._bits, _B1C_EPHEMERIS_BIT, navigation.B1C_EPHEMERIS_BITS)
