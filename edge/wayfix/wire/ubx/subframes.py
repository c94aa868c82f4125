"""RXM-SFRBX: hands each subframe to the decoder of its navigation message."""

from wayfix.wire import navigation, parts
from wayfix.wire.bits import reverse_words
from wayfix.wire.context import satellite_name
from wayfix.wire.ubx.messages import SYSTEM_LETTERS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.context import Context

# By sigId. The M8 and early F9 firmware leave it zero, whatever the signal.
_LNAV_SIGNALS = (0, 12)
_INAV_SIGNALS = (0, 1, 5)
_D1_D2_SIGNALS = (0, 1, 2, 3, 4, 10)
_B1C_DATA_SIGNAL = 6


class Subframes:
    def __init__(self, context: "Context") -> None:
        self._context = context
        self._bits = bytearray(76)

    def read(self, payload: memoryview) -> None:
        context, bits = self._context, self._bits
        gnss, number, signal, words = payload[0], payload[1], payload[2], payload[4]
        system = SYSTEM_LETTERS[gnss] if gnss < len(SYSTEM_LETTERS) and 1 <= number <= 63 else "?"
        satellite = "" if system == "?" else satellite_name(system, number)
        if system in "GJ" and signal in _LNAV_SIGNALS and words == 10:
            reverse_words(payload, 8, 10, bits)
            context.part(parts.lnav).add(satellite, bits)
        elif system == "E" and signal in _INAV_SIGNALS and words >= 8:
            reverse_words(payload, 8, 8, bits)
            context.part(parts.inav).add(satellite, bits, 128)
        elif system == "C" and signal in _D1_D2_SIGNALS and words == 10:
            reverse_words(payload, 8, 10, bits)
            context.part(parts.beidou).add(satellite, bits, 32)
        elif system == "C" and signal == _B1C_DATA_SIGNAL and words in (9, 19) and context.is_precise:
            reverse_words(payload, 8, words, bits)
            count = navigation.B1C_PAGE_BITS if words == 9 else navigation.B1C_EPHEMERIS_BITS
            context.part(parts.cnav1).add(satellite, bits, 0, count)
        elif system == "R" and words == 4:
            reverse_words(payload, 8, 3, bits)
            context.part(parts.glonass).add(satellite, payload[3] - 7, bits)
        else:
            context.counts.add_subframe("other")
