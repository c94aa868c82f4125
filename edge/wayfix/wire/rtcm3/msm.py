"""Multiple signal messages, MSM4 to MSM7."""

from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.geodesy.timescales import BEIDOU_BEHIND_GPS_S, DAY_S, WEEK_S
from wayfix.gnss.signals import band_of, frequency_hz
from wayfix.records import HALF_CYCLE_UNKNOWN, Observation
from wayfix.wire.bits import signed, unsigned
from wayfix.wire.context import satellite_name
from wayfix.wire.locks import UNBOUNDED_MS
from wayfix.wire.rtcm3.epochs import Epochs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.context import Context

_SYSTEMS = ("G", "R", "E", "S", "J", "C", "I")  # by tens, from 1070
_SIGNALS = {  # three characters for each bit of the signal mask
    "G": "-- 1C 1P 1W -- -- -- 2C 2P 2W -- -- -- -- 2S 2L 2X -- -- -- -- 5I 5Q 5X -- -- -- -- -- 1S 1L 1X",
    "R": "-- 1C 1P -- -- -- -- 2C 2P -- -- -- -- -- -- -- -- -- -- -- -- -- -- -- -- -- -- -- -- -- -- --",
    "E": "-- 1C 1A 1B 1X 1Z -- 6C 6A 6B 6X 6Z -- 7I 7Q 7X -- 8I 8Q 8X -- 5I 5Q 5X -- -- -- -- -- -- -- --",
    "S": "-- 1C -- -- -- -- -- -- -- -- -- -- -- -- -- -- -- -- -- -- -- 5I 5Q 5X -- -- -- -- -- -- -- --",
    "J": "-- 1C -- -- -- -- -- -- 6S 6L 6X -- -- -- 2S 2L 2X -- -- -- -- 5I 5Q 5X -- -- -- -- -- 1S 1L 1X",
    "C": "-- 2I 2Q 2X -- -- -- 6I 6Q 6X -- -- -- 7I 7Q 7X -- -- -- -- -- 5D 5P 5X 7D -- -- -- -- 1D 1P 1X",
    "I": "-- -- -- -- -- -- -- 9A -- -- -- -- -- -- -- -- -- -- -- -- -- 5A -- -- -- -- -- -- -- -- -- --",
}
_MILLISECOND_M = LIGHT_SPEED_MPS / 1000
_CELL_MASK_BIT = 169
_FIRST_SBAS_NUMBER = 20
_UNKNOWN_DAY = 7
_LEAST_NEGATIVE_MS = 0x3FFF0000
# Bits of fine code, fine phase, lock and C/N0; then the units of code and phase in ms, and of C/N0.
_PLAIN = (15, 22, 4, 6, 2.0**-24, 2.0**-29, 1.0)
_EXTENDED = (20, 24, 10, 10, 2.0**-29, 2.0**-31, 0.0625)


def _lock_ms(indicator: int, bits: int) -> int:
    """The least lock time that an indicator stands for: DF402 with 4 bits, DF407 with 10."""
    if indicator > (15 if bits == 4 else 704):
        return UNBOUNDED_MS
    if bits == 4:
        return 16 << indicator if indicator else 0
    doublings = max(0, indicator // 32 - 1)
    return (indicator - 32 * doublings) << doublings


def _set_bits(payload: memoryview, start: int, count: int) -> "list[int]":
    return [bit - start for bit in range(start, start + count) if payload[bit >> 3] & 0x80 >> (bit & 7)]


def _valid(payload: memoryview, start: int, count: int) -> "int | None":
    """A signed field, whose lowest value means that there is none."""
    value = signed(payload, start, count)
    return None if value == -(1 << (count - 1)) else value


class _Message:
    """Where one message's fields are. Each is sent for all satellites, or all cells, before the next."""

    def __init__(self, number: int, payload: memoryview) -> None:
        self.system = _SYSTEMS[number // 10 - 107]
        self.has_rates = number % 10 in (5, 7)
        self.form = _EXTENDED if number % 10 >= 6 else _PLAIN
        self.satellites, self.signals = _set_bits(payload, 73, 64), _set_bits(payload, 137, 32)
        count = len(self.satellites)
        mask_bits = count * len(self.signals)
        if mask_bits > 64:
            raise ValueError("too many cells")
        self.cells = _set_bits(payload, _CELL_MASK_BIT, mask_bits)
        cells = len(self.cells)
        self.whole_ms = _CELL_MASK_BIT + mask_bits
        self.channel = self.whole_ms + 8 * count
        self.part_ms = self.channel + (4 * count if self.has_rates else 0)
        self.rate = self.part_ms + 10 * count
        self.code = self.rate + (14 * count if self.has_rates else 0)
        self.phase = self.code + self.form[0] * cells
        self.lock = self.phase + self.form[1] * cells
        self.half_cycle = self.lock + self.form[2] * cells
        self.cn0 = self.half_cycle + cells
        self.fine_rate = self.cn0 + self.form[3] * cells
        if self.fine_rate + (15 * cells if self.has_rates else 0) > 8 * len(payload):
            raise ValueError("shorter than its masks say")

    def read_rough_ms(self, payload: memoryview, row: int) -> "float | None":
        whole_ms = unsigned(payload, self.whole_ms + 8 * row, 8)
        return None if whole_ms == 255 else whole_ms + unsigned(payload, self.part_ms + 10 * row, 10) / 1024


class Msm:
    def __init__(self, context: "Context") -> None:
        self._context = context
        self._epochs = context.part(Epochs)
        self._names: dict[str, list[str]] = {}  # of the signals, for each system that has come
        self._observation = Observation("", "", None)  # each signal is put together in this one

    def read(self, number: int, payload: memoryview) -> None:
        # MSM1 to MSM3 lack whole milliseconds and are not read, but one of them may end the epoch.
        message = _Message(number, payload) if number % 10 >= 4 else None
        system = _SYSTEMS[number // 10 - 107]
        if self._epochs.begin(number, unsigned(payload, 12, 12), system, self._read_time(system, payload)):
            if message:
                self._read_cells(message, payload)
            self._epochs.end(number, unsigned(payload, 54, 1))

    def _read_time(self, system: str, payload: memoryview) -> float:
        clock = self._context.clock
        if system != "R":
            behind_s = BEIDOU_BEHIND_GPS_S if system == "C" else 0
            tow_ms = unsigned(payload, 24, 30)
            if tow_ms > _LEAST_NEGATIVE_MS:  # BeiDou's 14 s were taken off just after the start of GPS's week
                tow_ms = signed(payload, 24, 30)
            return clock.resolve(tow_ms / 1000 + behind_s, WEEK_S)
        day, of_day_s = unsigned(payload, 24, 3), unsigned(payload, 27, 27) / 1000
        if day == _UNKNOWN_DAY:
            return clock.resolve_moscow(of_day_s)
        return clock.resolve_moscow(day * DAY_S + of_day_s, WEEK_S)

    def _read_cells(self, message: _Message, payload: memoryview) -> None:
        system, width, last_row = message.system, len(message.signals), -1
        if system not in self._names:
            self._names[system] = _SIGNALS[system].split()
        names, observation = self._names[system], self._observation
        for cell, place in enumerate(message.cells):
            row, bit = place // width, message.signals[place % width]
            if row != last_row:
                last_row, number = row, message.satellites[row] + (_FIRST_SBAS_NUMBER if system == "S" else 1)
                satellite = satellite_name(system, number)
                channel = self._find_channel(satellite, message, payload, row) if system == "R" else None
                rough_ms = message.read_rough_ms(payload, row)
                rate_mps = _valid(payload, message.rate + 14 * row, 14) if message.has_rates else None
            if names[bit] != "--":
                observation.satellite, observation.signal, observation.channel = (
                    satellite,
                    names[bit],
                    channel,
                )
                observation.code_m = observation.phase_cycles = observation.doppler_hz = None
                observation.lock = 0
                key = (ord(system) << 7 | number) << 5 | bit
                self._fill(observation, message, payload, cell, key, rough_ms, rate_mps)
                self._epochs.add(observation)

    def _find_channel(self, satellite: str, message: _Message, payload: memoryview, row: int) -> "int | None":
        """MSM4 and MSM6 leave it to an ephemeris, or to another message."""
        channels = self._context.glonass_channels
        if message.has_rates:
            stated = unsigned(payload, message.channel + 4 * row, 4)
            if stated <= 13:
                channels[satellite] = stated - 7
        return channels.get(satellite)

    def _fill(
        self,
        observation: Observation,
        message: _Message,
        payload: memoryview,
        cell: int,
        key: int,
        rough_ms: "float | None",
        rate_mps: "int | None",
    ) -> None:
        code_bits, phase_bits, lock_bits, cn0_bits, code_unit_ms, phase_unit_ms, cn0_unit = message.form
        code = _valid(payload, message.code + code_bits * cell, code_bits)
        if code is not None and rough_ms is not None:
            observation.code_m = (rough_ms + code * code_unit_ms) * _MILLISECOND_M
        observation.cn0_dbhz = unsigned(payload, message.cn0 + cn0_bits * cell, cn0_bits) * cn0_unit or None
        carrier_hz = frequency_hz(message.system, band_of(observation.signal), observation.channel)
        if carrier_hz is None:
            return
        phase = _valid(payload, message.phase + phase_bits * cell, phase_bits)
        if phase is not None and rough_ms is not None:
            observation.phase_cycles = (rough_ms + phase * phase_unit_ms) * carrier_hz / 1000
            indicator = unsigned(payload, message.lock + lock_bits * cell, lock_bits)
            least_ms, below_ms = _lock_ms(indicator, lock_bits), _lock_ms(indicator + 1, lock_bits)
            observation.lock = self._epochs.locks.check(key, least_ms, below_ms)
            if unsigned(payload, message.half_cycle + cell, 1):
                observation.lock |= HALF_CYCLE_UNKNOWN
        if rate_mps is not None:
            fine = _valid(payload, message.fine_rate + 15 * cell, 15)
            if fine is not None:
                observation.doppler_hz = -(rate_mps + fine / 10000) * carrier_hz / LIGHT_SPEED_MPS
