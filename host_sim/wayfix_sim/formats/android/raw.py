"""Android's raw measurements to epochs. Names and bits are those of `android.location.GnssMeasurement`."""

from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.geodesy.timescales import BEIDOU_BEHIND_GPS_S, DAY_S, MOSCOW_AHEAD_OF_UTC_S, WEEK_S, leap_seconds
from wayfix.gnss.signals import frequency_hz
from wayfix.records import HALF_CYCLE_UNKNOWN, LOCK_LOST, Epoch, Observation
from wayfix_sim.formats.android.lines import Row, checked_time_s
from wayfix_sim.formats.source import Reading

SECOND_NS = 10**9

_SYSTEMS = {1: "G", 2: "S", 3: "R", 4: "J", 5: "C", 6: "E", 7: "I"}
_NUMBER_OFFSETS = {"S": 100, "J": 192}
# Each system's signals where the log gives no code. The first is meant where it gives no frequency either.
_SIGNALS = {
    "G": ("1C", "5Q", "2L"),
    "S": ("1C", "5I"),
    "R": ("1C", "2C"),
    "J": ("1C", "5Q", "2L"),
    "C": ("2I", "1P", "5P", "7I", "6I"),
    "E": ("1C", "5Q", "7Q", "6C"),
    "I": ("5A", "1P"),
}
# Phones call the parts of BeiDou's B1C and B2a I and Q, which RINEX calls data and pilot.
_RINEX_NAMES = {"C1I": "1D", "C1Q": "1P", "C5I": "5D", "C5Q": "5P"}
_FREQUENCY_SLACK_HZ = 1e5  # it is a float of 24 bits, and some phones round it further

_TOW_DECODED, _MSEC_AMBIGUOUS, _GLO_TOD_DECODED, _GAL_E1C_2ND_CODE_LOCK = 8, 16, 128, 2048
_TOW_KNOWN, _GLO_TOD_KNOWN = 16384, 32768
_ADR_VALID, _ADR_RESET, _ADR_CYCLE_SLIP, _ADR_HALF_CYCLE_RESOLVED, _ADR_HALF_CYCLE_REPORTED = 1, 2, 4, 8, 16

_WORST_CODE_NS = 500  # as in Google's own tools
_WORST_RATE_MPS = 10.0
_USUAL_FLIGHT_NS = 85_000_000  # from a medium orbit
_LONGEST_FLIGHT_NS = 200_000_000
_WORST_CLOCK_NS = 5_000_000  # that the held bias may be off


def clock_bias_ns(row: Row) -> int | None:
    """The hardware clock less GPS time, or None before the phone knows it. A fraction is common to all."""
    if row.get("FullBiasNanos", "") in ("", "0"):
        return None
    return round(row.optional("BiasNanos") or 0) - abs(row.whole("FullBiasNanos"))  # some flip its sign


class EpochMaker:
    """Takes Raw lines in order, and gives an epoch when the next one begins.

    The phone steers its clock's bias each second, but not its phases and Dopplers. So the first bias is held,
    which keeps all three on one clock, until that clock is restarted or has run far off.
    """

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._epoch: Epoch | None = None
        self._clock_ns: int | None = None
        self._bias_ns = 0
        self._restarts: str | None = None
        self._locked: set[tuple[str, str]] = set()  # the signals with a phase in the last epoch

    def add(self, row: Row) -> Epoch | None:
        clock_ns, bias_ns = row.whole("TimeNanos"), clock_bias_ns(row)
        if bias_ns is None:
            self._reading.count("measurements from before the phone knew GPS time skipped")
            return None
        restarts = row.get("HardwareClockDiscontinuityCount", "")
        is_new = clock_ns != self._clock_ns or restarts != self._restarts
        is_restarted = is_new and (
            restarts != self._restarts or abs(bias_ns - self._bias_ns) > _WORST_CLOCK_NS
        )
        held_ns = bias_ns if is_restarted else self._bias_ns
        time_s = checked_time_s((clock_ns - held_ns) / SECOND_NS)  # these two may raise, so before any change
        observation = self._observe(row, clock_ns - held_ns)
        done = self.finish() if is_new else None
        if is_restarted:
            self._locked.clear()
        self._clock_ns, self._bias_ns, self._restarts = clock_ns, held_ns, restarts
        self._epoch = self._epoch or Epoch(time_s, [])
        if observation:
            self._keep(self._epoch, observation)
        return done

    def finish(self) -> Epoch | None:
        epoch, self._epoch = self._epoch, None
        observations = epoch.observations if epoch else []
        self._locked = {
            (each.satellite, each.signal) for each in observations if each.phase_cycles is not None
        }
        return epoch if observations else None

    def _keep(self, epoch: Epoch, observation: Observation) -> None:
        key = observation.satellite, observation.signal
        if observation.phase_cycles is not None and key not in self._locked:
            observation.lock |= LOCK_LOST
        if all((each.satellite, each.signal) != key for each in epoch.observations):
            epoch.observations.append(observation)

    def _observe(self, row: Row, time_ns: int) -> Observation | None:
        system = _SYSTEMS.get(row.whole("ConstellationType"), "")
        number = row.whole("Svid") - _NUMBER_OFFSETS.get(system, 0)
        if self._reading.systems and system not in self._reading.systems:
            return None
        carrier = _carrier(row, system) if system and 1 <= number <= 63 else None
        if carrier is None:  # old phones give a GLONASS satellite's channel in place of its slot
            what = "GLONASS measurements without slot or frequency" if system == "R" else "unknown signals"
            self._reading.count(what + " skipped")
            return None
        flight_ns = _flight_ns(row, system, time_ns)
        if flight_ns is None:
            self._reading.count("measurements without a full, sure time of transmission skipped")
            return None
        signal, channel, wavelength_m = carrier
        observation = Observation(f"{system}{number:02d}", signal, None, channel=channel)
        observation.cn0_dbhz = row.optional("Cn0DbHz")
        rate_mps = row.optional("PseudorangeRateMetersPerSecond") or 0.0
        if rate_mps and (row.optional("PseudorangeRateUncertaintyMetersPerSecond") or 0) <= _WORST_RATE_MPS:
            observation.doppler_hz = -rate_mps / wavelength_m
        late_s = (row.optional("TimeOffsetNanos") or 0.0) / SECOND_NS  # of this measurement, behind its epoch
        observation.code_m = (flight_ns / SECOND_NS + late_s) * LIGHT_SPEED_MPS - rate_mps * late_s
        state = int(row.get("AccumulatedDeltaRangeState") or 0)
        if state & _ADR_VALID and (phase_m := row.optional("AccumulatedDeltaRangeMeters")):
            observation.phase_cycles = (phase_m - rate_mps * late_s) / wavelength_m
            observation.lock = _lock(state)
        return observation


def _lock(state: int) -> int:
    is_unresolved = state & _ADR_HALF_CYCLE_REPORTED and not state & _ADR_HALF_CYCLE_RESOLVED
    return (LOCK_LOST if state & (_ADR_RESET | _ADR_CYCLE_SLIP) else 0) | (
        HALF_CYCLE_UNKNOWN if is_unresolved else 0
    )


def _carrier(row: Row, system: str) -> tuple[str, int | None, float] | None:
    """The signal's name, its GLONASS channel, and its wavelength."""
    stated_hz, code = row.optional("CarrierFrequencyHz"), row.get("CodeType", "")
    if not stated_hz and system == "R":
        return None
    for signal in _SIGNALS[system]:
        for channel in range(-7, 7) if system == "R" else (None,):
            carrier_hz = frequency_hz(system, signal[0], channel)
            if carrier_hz and abs((stated_hz or carrier_hz) - carrier_hz) < _FREQUENCY_SLACK_HZ:
                name = signal[0] + code if len(code) == 1 and "A" <= code <= "Z" else signal
                return _RINEX_NAMES.get(system + name, name), channel, LIGHT_SPEED_MPS / carrier_hz
    return None


def _flight_ns(row: Row, system: str, time_ns: int) -> int | None:
    """From the satellite's time of transmission, on its system's own scale, to the epoch."""
    state = row.whole("State")
    if state & _MSEC_AMBIGUOUS or row.number("ReceivedSvTimeUncertaintyNanos") > _WORST_CODE_NS:
        return None
    if system == "R" and state & (_GLO_TOD_DECODED | _GLO_TOD_KNOWN):
        period_ns = DAY_S * SECOND_NS
        time_ns += (MOSCOW_AHEAD_OF_UTC_S - leap_seconds(time_ns / SECOND_NS)) * SECOND_NS
    elif system != "R" and state & (_TOW_DECODED | _TOW_KNOWN):
        period_ns = WEEK_S * SECOND_NS
        time_ns -= BEIDOU_BEHIND_GPS_S * SECOND_NS if system == "C" else 0
    elif system == "E" and state & _GAL_E1C_2ND_CODE_LOCK:
        period_ns = SECOND_NS // 10  # enough: Galileo's flights differ by far less
    else:
        return None
    shortest_ns = _USUAL_FLIGHT_NS - period_ns // 2
    flight_ns = (time_ns - row.whole("ReceivedSvTimeNanos") - shortest_ns) % period_ns + shortest_ns
    return flight_ns if 0 < flight_ns < _LONGEST_FLIGHT_NS else None
