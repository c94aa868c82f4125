"""State-space corrections: RTCM 10403.3 (3.5.12), its drafts for the other systems, and IGS SSR 1.00 (4076).

Both subtract the orbit correction, add the clock correction, and add the biases to code and phase.
"""

from wayfix.corrections import ClockCorrection, CodeBiases, OrbitCorrection, PhaseBiases
from wayfix.geodesy.timescales import BEIDOU_BEHIND_GPS_S, DAY_S, WEEK_S
from wayfix.wire.bits import Cursor, signal_name
from wayfix.wire.context import satellite_name

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.records import Record
    from wayfix.wire.context import Context

_IGS = 4076
_ORBIT, _CLOCK, _BIASES, _HIGH_RATE, _PHASE_BIASES = 1, 2, 4, 8, 16
_RTCM_CONTENTS = (_ORBIT, _CLOCK, _BIASES, _ORBIT | _CLOCK, 0, _HIGH_RATE)  # from a system's first number on
_IGS_CONTENTS = (0, _ORBIT, _CLOCK, _ORBIT | _CLOCK, _HIGH_RATE, _BIASES, _PHASE_BIASES)
_RTCM_SYSTEMS = ((1057, "G"), (1063, "R"), (1240, "E"), (1246, "J"), (1258, "C"))
_FIRST_PHASE_BIASES, _PHASE_SYSTEMS = 1265, "GREJ?C"  # a draft. The gap is SBAS
_IGS_SYSTEMS = "?GREJC"  # twenty subtypes each
# Bits of the satellite's number and of the issue. BeiDou's 8-bit issue has a 10-bit time in front.
_RTCM_WIDTHS = {"G": (6, 8), "R": (5, 8), "E": (6, 10), "J": (4, 8), "C": (6, 18)}
_MESSAGES = {"G": "LNAV", "R": "FDMA", "E": "INAV", "J": "LNAV", "C": "D1"}
_ISSUE_MASKS = {"G": 0xFF, "R": 0x7F, "E": 0x3FF, "J": 0xFF, "C": 0xFF}
_INTERVALS_S = (0, 2, 5, 10, 15, 30, 60, 120, 240, 300, 600, 900, 1800, 3600, 7200, 10800)
_SIGNALS = {
    "G": "1C 1P 1W 1S 1L 2C 2D 2S 2L 2X 2P 2W -- -- 5I 5Q 5X 1S 1L 1X",
    "R": "1C 1P 2C 2P",
    "E": "1A 1B 1C 1X 1Z 5I 5Q 5X 7I 7Q 7X 8I 8Q 8X 6A 6B 6C 6X 6Z",
    "J": "1C 1S 1L 2S 2L 2X 5I 5Q 5X 6S 6L 6X 1X",
    "C": "2I 2Q 2X 6I 6Q 6X 7I 7Q 7X 1D 1P 1X 5D 5P 5X",
}
_NO_VALUE = -(1 << 21)
_POLYNOMIAL_LASTS_S = 120.0


def _identify(number: int, bits: Cursor) -> "tuple[str, int]":
    """The system, and what the message holds: 0 if nothing that is read."""
    if number == _IGS:
        bits.at += 3  # the version
        index, kind = divmod(bits.unsigned(8), 20)
        if 1 <= index < len(_IGS_SYSTEMS) and kind < len(_IGS_CONTENTS):
            return _IGS_SYSTEMS[index], _IGS_CONTENTS[kind]
    for first, system in _RTCM_SYSTEMS:
        if first <= number < first + len(_RTCM_CONTENTS):
            return system, _RTCM_CONTENTS[number - first]
    index = number - _FIRST_PHASE_BIASES
    if 0 <= index < len(_PHASE_SYSTEMS) and _PHASE_SYSTEMS[index] != "?":
        return _PHASE_SYSTEMS[index], _PHASE_BIASES
    return "", 0


def _moved(clock: ClockCorrection, time_s: float, extra_m: float) -> ClockCorrection:
    """The same polynomial about another time, plus a constant."""
    step_s, acceleration_mps2 = time_s - clock.time_s, clock.acceleration_mps2
    offset_m = clock.offset_m
    if offset_m is not None:
        offset_m += extra_m + (clock.rate_mps + acceleration_mps2 * step_s) * step_s
    rate_mps = clock.rate_mps + 2 * acceleration_mps2 * step_s
    return ClockCorrection(
        "ssr", clock.satellite, time_s, offset_m, rate_mps, acceleration_mps2, clock.set_issue
    )


class Ssr:
    def __init__(self, context: "Context") -> None:
        self._context = context
        self._clocks: dict[str, ClockCorrection] | None = None  # kept only once a high-rate clock needs them
        self._system, self._content, self._widths = "", 0, (0, 0)
        self._time_s = self._lead_s = 0.0
        self._set_issue = 0

    def read(self, number: int, payload: memoryview) -> None:
        bits = Cursor(payload, 12)
        self._system, self._content = system, content = _identify(number, bits)
        if not content:
            return
        is_igs = number == _IGS
        self._widths = (6, 8) if is_igs else _RTCM_WIDTHS[system]
        self._time_s = self._read_time(bits, "G" if is_igs else system)
        self._lead_s = _INTERVALS_S[bits.unsigned(4)] / 2  # polynomials are about the interval's middle
        bits.at += 2 if content & _ORBIT and not is_igs else 1  # more messages follow; the datum
        self._set_issue = bits.unsigned(4)
        bits.at += 21 if content & _ORBIT and is_igs else 20  # provider and solution; the datum
        bits.at += 2 if content == _PHASE_BIASES else 0  # which combinations they are consistent for
        is_final = is_igs or (system in "GRE" and content != _PHASE_BIASES)
        records = self._read_satellites(bits, 6) if is_final else self._read_draft(bits)
        if self._clocks is None and content == _HIGH_RATE:
            self._clocks = {}
        elif self._clocks is not None and content & _CLOCK:
            self._clocks.update({each.satellite: each for each in records if type(each) is ClockCorrection})
        self._context.records.extend(records)

    def _read_time(self, bits: Cursor, scale: str) -> float:
        clock, seconds = self._context.clock, bits.unsigned(17 if scale == "R" else 20)
        if seconds > (DAY_S if scale == "R" else WEEK_S):
            raise ValueError("a time past the end of its period")
        if scale == "R":
            return clock.resolve_moscow(seconds)
        time_s = clock.resolve(seconds + (BEIDOU_BEHIND_GPS_S if scale == "C" else 0), WEEK_S)
        if self._content not in (_BIASES, _PHASE_BIASES):  # those may be hours old
            clock.follow(time_s)
        return time_s

    def _read_draft(self, bits: Cursor) -> "list[Record]":
        """Drafts differ under one number, so the length must fit. Early QZSS has a 4-bit count."""
        start = bits.at
        for count_bits in (6, 4) if self._system == "J" else (6,):
            bits.at = start
            try:
                records = self._read_satellites(bits, count_bits)
            except IndexError:
                continue
            if (bits.at + 7) // 8 == len(bits.data):
                return records
        raise ValueError("another draft of the message")

    def _read_satellites(self, bits: Cursor, count_bits: int) -> "list[Record]":
        records: list[Record] = []
        for _ in range(bits.unsigned(count_bits)):
            number, before = bits.unsigned(self._widths[0]), len(records)
            satellite = satellite_name(self._system, number)
            if self._content & _ORBIT:
                self._read_orbit(satellite, bits, records)
            if self._content & _CLOCK:
                records.append(self._read_clock(satellite, bits))
            elif self._content == _BIASES:
                self._read_biases(satellite, bits, records)
            elif self._content == _PHASE_BIASES:
                records.append(self._read_phase_biases(satellite, bits))
            elif self._content == _HIGH_RATE:
                self._read_high_rate(satellite, bits, records)
            if not number:
                del records[before:]
        return records

    def _read_orbit(self, satellite: str, bits: Cursor, records: "list[Record]") -> None:
        system, lead_s = self._system, self._lead_s
        issue = bits.unsigned(self._widths[1]) & _ISSUE_MASKS[system]
        radial, along, cross = bits.signed(22), bits.signed(20), bits.signed(20)
        rate_mps = (bits.signed(21) * -1e-6, bits.signed(19) * -4e-6, bits.signed(19) * -4e-6)
        if radial == _NO_VALUE or along == _NO_VALUE >> 2 or cross == _NO_VALUE >> 2:
            return
        offset_m = (
            radial * -1e-4 - rate_mps[0] * lead_s,
            along * -4e-4 - rate_mps[1] * lead_s,
            cross * -4e-4 - rate_mps[2] * lead_s,
        )
        records.append(
            OrbitCorrection(
                "ssr", satellite, self._time_s, _MESSAGES[system], issue, offset_m, rate_mps, self._set_issue
            )
        )

    def _read_clock(self, satellite: str, bits: Cursor) -> ClockCorrection:
        offset, rate, acceleration = bits.signed(22), bits.signed(21), bits.signed(27)
        offset_m = None if offset == _NO_VALUE else offset * 1e-4
        clock = ClockCorrection("ssr", satellite, self._time_s, offset_m, set_issue=self._set_issue)
        if not (rate or acceleration):  # as most providers send it
            return clock
        clock.time_s += self._lead_s
        clock.rate_mps, clock.acceleration_mps2 = rate * 1e-6, acceleration * 2e-8
        return _moved(clock, self._time_s, 0.0)

    def _read_high_rate(self, satellite: str, bits: Cursor, records: "list[Record]") -> None:
        """It goes on top of the satellite's last polynomial."""
        extra, clock = bits.signed(22), self._clocks.get(satellite) if self._clocks else None
        if clock is None or clock.set_issue != self._set_issue or extra == _NO_VALUE:
            return
        if abs(self._time_s - clock.time_s) <= _POLYNOMIAL_LASTS_S:
            records.append(_moved(clock, self._time_s, extra * 1e-4))

    def _read_biases(self, satellite: str, bits: Cursor, records: "list[Record]") -> None:
        biases_m: dict[str, float] = {}
        for _ in range(bits.unsigned(5)):
            signal, bias = signal_name(_SIGNALS[self._system], bits.unsigned(5)), bits.signed(14)
            # The first counts: the IGS stream has been seen to repeat number 0 with another signal's value.
            if signal and signal not in biases_m and bias != -(1 << 13):
                biases_m[signal] = bias * -0.01
        if biases_m:
            records.append(CodeBiases("ssr", satellite, self._time_s, biases_m))

    def _read_phase_biases(self, satellite: str, bits: Cursor) -> PhaseBiases:
        """Only those that are marked as giving integers. An empty record withdraws the satellite's."""
        biases_m, discontinuities, count = {}, 0, bits.unsigned(5)
        bits.at += 17  # the yaw and its rate: a satellite is left out while it is off the nominal yaw
        for _ in range(count):
            signal, is_integer = signal_name(_SIGNALS[self._system], bits.unsigned(5)), bits.unsigned(1)
            counter, bias = bits.unsigned(6) & 15, bits.signed(20)  # behind the wide lane's group
            if signal and is_integer and bias != _NO_VALUE >> 2:
                biases_m[signal] = bias * -1e-4
                discontinuities = (discontinuities * 17 + counter) & 0xFFFFFF
        return PhaseBiases("ssr", satellite, self._time_s, biases_m, discontinuities)
