"""The older observation messages: 1002 and 1004 for GPS, 1010 and 1012 for GLONASS."""

from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.geodesy.timescales import WEEK_S
from wayfix.gnss.signals import frequency_hz
from wayfix.records import Observation
from wayfix.wire.bits import signed, unsigned
from wayfix.wire.context import satellite_name
from wayfix.wire.locks import UNBOUNDED_MS
from wayfix.wire.rtcm3.epochs import Epochs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.context import Context

_MILLISECOND_M = LIGHT_SPEED_MPS / 1000
_GPS_L2_SIGNALS = ("2X", "2P", "2D", "2W")  # DF016
_GLONASS_L2_SIGNALS = ("2C", "2P", "2P", "2P")  # DF046
_NO_CODE = 0x80000
_NO_PHASE = -0x80000
_NO_L2_CODE = -0x2000
_FIRST_SBAS_ID = 40
_ROLLOVER_CYCLES = 1500
_SATELLITE_BITS = {1002: 74, 1004: 125, 1010: 79, 1012: 130}


def _lock_ms(indicator: int) -> int:
    """The least lock time of DF013: its step starts at a second, and doubles after every 24."""
    if indicator >= 127:
        return 937000 if indicator == 127 else UNBOUNDED_MS
    doublings = indicator // 24
    return 1000 * (((24 + indicator % 24) << doublings) - 24)


class Legacy:
    def __init__(self, context: "Context") -> None:
        self._context = context
        self._epochs = context.part(Epochs)
        self._lead_cycles: dict[int, int] = {}  # of phase over code, last time

    def read(self, number: int, payload: memoryview) -> None:
        """The odd numbers lack whole milliseconds and are not read, but one of them may end the epoch."""
        clock, is_glonass = self._context.clock, number >= 1009
        flag, block_bits = 51 if is_glonass else 54, _SATELLITE_BITS.get(number, 0)
        count = unsigned(payload, flag + 1, 5) if block_bits else 0
        if flag + 10 + count * block_bits > 8 * len(payload):
            raise ValueError("shorter than its count says")
        stated_s = unsigned(payload, 24, flag - 24) / 1000
        time_s = clock.resolve_moscow(stated_s) if is_glonass else clock.resolve(stated_s, WEEK_S)
        if self._epochs.begin(number, unsigned(payload, 12, 12), "R" if is_glonass else "G", time_s):
            for index in range(count):
                self._read_satellite(payload, flag + 10 + index * block_bits, is_glonass, number % 4 == 0)
            self._epochs.end(number, unsigned(payload, flag, 1))

    def _read_satellite(self, payload: memoryview, at: int, is_glonass: bool, has_l2: bool) -> None:
        number, signal = unsigned(payload, at, 6), "1P" if unsigned(payload, at + 6, 1) else "1C"
        satellite, channel = satellite_name("R" if is_glonass else "G", number), None
        if number >= _FIRST_SBAS_ID:
            satellite = satellite_name("S", number - 20)
        elif is_glonass:
            channel = self._context.glonass_channels[satellite] = unsigned(payload, at + 7, 5) - 7
        if is_glonass:  # its range has a bit more, and comes in steps of 2 ms
            code, at = unsigned(payload, at + 12, 25), at + 37
            whole_ms, cn0_at = 2 * unsigned(payload, at + 27, 7), at + 34
        else:
            code, at = unsigned(payload, at + 7, 24), at + 31
            whole_ms, cn0_at = unsigned(payload, at + 27, 8), at + 35
        if not number or (code == _NO_CODE and not is_glonass):
            return
        code_m = whole_ms * _MILLISECOND_M + code * 0.02
        self._add(Observation(satellite, signal, code_m, channel=channel), payload, at, cn0_at, code_m)
        if has_l2 and satellite[0] != "S":  # SBAS sends nothing on L2
            self._read_l2(satellite, channel, payload, cn0_at + 8, code_m)

    def _read_l2(
        self, satellite: str, channel: "int | None", payload: memoryview, at: int, code_m: float
    ) -> None:
        is_glonass = satellite[0] == "R"
        signal = (_GLONASS_L2_SIGNALS if is_glonass else _GPS_L2_SIGNALS)[unsigned(payload, at, 2)]
        excess = signed(payload, at + 2, 14)
        if (
            not excess
            and not unsigned(payload, at + 36, 15)
            and signed(payload, at + 16, 20) in (0, _NO_PHASE)
        ):
            return  # some encoders fill an untracked band with zeros: range, lock time and C/N0
        second_m = None if excess == _NO_L2_CODE else code_m + excess * 0.02
        self._add(
            Observation(satellite, signal, second_m, channel=channel), payload, at + 16, at + 43, code_m
        )

    def _add(
        self, observation: Observation, payload: memoryview, at: int, cn0_at: int, code_m: float
    ) -> None:
        """`at` is where the phase is, with the lock time behind it. Both bands count from L1's code."""
        satellite, band = observation.satellite, observation.signal[0]
        lead, carrier_hz = signed(payload, at, 20), frequency_hz(satellite[0], band, observation.channel)
        if lead != _NO_PHASE and carrier_hz:
            key = -((ord(satellite[0]) << 7 | int(satellite[1:])) << 2 | int(band))  # apart from MSM's keys
            indicator = unsigned(payload, at + 20, 7)
            observation.lock = self._epochs.locks.check(key, _lock_ms(indicator), _lock_ms(indicator + 1))
            per_m = carrier_hz / LIGHT_SPEED_MPS
            lead_cycles = lead * 0.0005 * per_m
            if not observation.lock:  # the sender keeps the field in range by steps of 1500 cycles
                steps = round((self._lead_cycles[key] - lead_cycles) / _ROLLOVER_CYCLES)
                lead_cycles += steps * _ROLLOVER_CYCLES
            self._lead_cycles[key] = int(lead_cycles)
            observation.phase_cycles = code_m * per_m + lead_cycles
        if observation.code_m is not None or observation.phase_cycles is not None:
            observation.cn0_dbhz = unsigned(payload, cn0_at, 8) / 4 or None
            self._epochs.add(observation)
