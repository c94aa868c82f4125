"""GGA, GNS, RMC, GLL, GST, VTG and ZDA from any talker, to one Fix for each instant.

No sentence says that it is an instant's last. So a fix goes out when every kind of sentence that this
receiver has been seen to send is in, or else when the next instant begins.
"""

from wayfix.exact import seconds
from wayfix.wire.context import BETTER_FIX_LASTS_S, SAME_FIX_S
from wayfix.wire.nmea.days import Days
from wayfix.wire.nmea.instant import DEAD_RECKONED, SIMULATED, Instant, vtg_velocity_mps
from wayfix.wire.nmea.vtg_order import VtgOrder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.context import Context

_GGA, _RMC, _GST, _VTG, _GLL = 1, 2, 4, 8, 16
_TIMED = {  # the kind, the field with the time, and the reader
    "GGA": (_GGA, 1, Instant.add_gga),
    "GNS": (_GGA, 1, Instant.add_gns),
    "RMC": (_RMC, 1, Instant.add_rmc),
    "GST": (_GST, 1, Instant.add_gst),
    "GLL": (_GLL, 5, Instant.add_gll),
}
# With the name. A sentence that has fewer and no checksum is cut off.
_LEAST_FIELDS = {"GGA": 13, "GNS": 12, "RMC": 11, "GLL": 7, "GST": 9, "VTG": 9, "ZDA": 6}
_LATITUDE_AT = {"GGA": 2, "GNS": 2, "RMC": 3, "GLL": 1}
_LOST_CHECKSUMS = 3  # more in a row are no damage: the sender has stopped giving them
_UNKNOWN_SEPARATION_M = 40.0  # the geoid runs from -107 m to 86 m


def _of_day_s(field: str) -> float:
    hour, minute, second = int(field[:2]), int(field[2:4]), float(field[4:])
    if not (0 <= hour < 24 and 0 <= minute < 60 and 0 <= second < 61):
        raise ValueError("not a time")
    return seconds(hour * 3600 + minute * 60, second)


def _whole_digits(name: str, fields: "list[str]") -> "list[int]":
    """Of the time, latitude and longitude. Empty for a sentence without a position."""
    at = _LATITUDE_AT.get(name)
    if at is None or not fields[at]:
        return []
    return [len(fields[index].split(".")[0]) for index in (_TIMED[name][1], at, at + 2)]


class NmeaReader:
    def __init__(self, context: "Context") -> None:
        self._context = context
        self._days = Days(context.clock)
        self._instant: Instant | None = None
        self._expected = 0  # the kinds of sentence seen in earlier instants
        self._checksums_due: dict[str, int] = {}  # by name: how many more without one count as damaged
        self._digits: list[int] = []  # of the last position that had no checksum
        self._vtg_order: VtgOrder | None = None
        self._is_after_vtg = False
        self._vtg_mps: tuple[float, float] | None = None
        context.on_finish.append(self._flush)

    def read(self, frame: memoryview) -> None:
        is_standard = frame[1] != 0x50 and frame[6] == 0x2C  # a "P" starts a maker's own
        name = str(frame[3:6], "ascii") if is_standard else str(frame[1:-3], "ascii").split(",")[0][:10]
        counts, has_checksum = self._context.counts, frame[-3] == 0x2A
        if not is_standard or name not in _LEAST_FIELDS:
            if has_checksum or counts.no_checksums:
                counts.add_frame("NMEA " + name)
            else:  # a table's rows may begin with a dollar too
                counts.skipped_bytes += len(frame)
            return
        fields = (str(frame[1:-3], "ascii") if has_checksum else str(frame[1:], "ascii").rstrip("* ")).split(
            ","
        )
        if has_checksum:
            self._checksums_due[name] = _LOST_CHECKSUMS
        elif not self._admit_unchecked(name, fields):
            counts.bad_checksums += 1
            counts.skipped_bytes += len(frame)
            return
        counts.add_frame("NMEA " + name)
        if name == "VTG":
            self._read_vtg(fields)
        elif name == "ZDA":
            self._read_zda(fields)
        else:
            self._read_timed(name, fields)

    def _admit_unchecked(self, name: str, fields: "list[str]") -> bool:
        """Without a checksum, lost bytes show in the count of fields, or in where a decimal point stands."""
        due = self._checksums_due.get(name, 0)
        self._checksums_due[name] = max(due - 1, 0)
        if due or len(fields) < _LEAST_FIELDS[name]:
            return False
        if digits := _whole_digits(name, fields):
            is_usual, self._digits = digits in ([6, 4, 5], self._digits), digits
            if not is_usual:
                return False
        self._context.counts.no_checksums += 1
        return True

    def _read_timed(self, name: str, fields: "list[str]") -> None:
        kind, time_at, add = _TIMED[name]
        if kind == _GLL and (len(fields) <= time_at or not fields[time_at]):  # before NMEA 2.0 it had none
            return
        is_after_vtg, self._is_after_vtg = self._is_after_vtg, False
        if not fields[time_at]:
            self._flush()
            return
        instant, order, of_day_s = self._instant, self._vtg_order, _of_day_s(fields[time_at])
        takes_vtg = is_after_vtg and order is not None and order.leads
        if instant is None or abs(of_day_s - instant.of_day_s) > SAME_FIX_S:
            instant = self._begin(of_day_s)
        elif order and is_after_vtg:
            order.settle_behind()
        # A receiver without a fix sends its default date, so only a valid RMC is taken at its word.
        if kind == _RMC and fields[2] == "A" and (date := fields[9]):
            self._days.set_date(1980 + (int(date[4:]) - 80) % 100, int(date[2:4]), int(date[:2]), of_day_s)
        instant.kinds |= kind | (_VTG if takes_vtg else 0)
        if not instant.is_over:
            instant.add_velocity(self._vtg_mps if takes_vtg else None)
            add(instant, fields)
            self._flush_if_whole(instant)

    def _read_vtg(self, fields: "list[str]") -> None:
        instant = self._instant
        if self._vtg_order is None:
            self._vtg_order = VtgOrder(leads=instant is None)
        self._vtg_mps, self._is_after_vtg = vtg_velocity_mps(fields), True
        self._vtg_order.add(instant, self._vtg_mps)
        if instant and not self._vtg_order.leads:
            instant.kinds |= _VTG
            if not instant.is_over:
                instant.add_velocity(self._vtg_mps)
                self._flush_if_whole(instant)

    def _read_zda(self, fields: "list[str]") -> None:
        if not fields[1]:
            self._flush()
        elif fields[4] and self._instant and self._instant.is_position():
            self._days.set_date(int(fields[4]), int(fields[3]), int(fields[2]), _of_day_s(fields[1]))

    def _begin(self, of_day_s: float) -> Instant:
        self._flush()
        if self._instant and self._instant.is_position():
            kinds = self._instant.kinds  # GLL often comes last, and adds nothing to GGA or RMC
            self._expected |= kinds & ~_GLL if kinds & (_GGA | _RMC) else kinds
        self._instant = Instant(of_day_s)
        return self._instant

    def _flush_if_whole(self, instant: Instant) -> None:
        """Not while a date may still come, or the receiver's binary fix, which says more."""
        context = self._context
        if not self._expected or self._expected & ~instant.kinds or context.clock.time_s is None:
            return
        own_s = context.own_fix_s
        if own_s is None or abs(self._days.time_s(instant.of_day_s) - own_s) > BETTER_FIX_LASTS_S:
            self._flush()

    def _flush(self) -> None:
        context, instant = self._context, self._instant
        if instant is None or instant.is_over:
            return
        instant.is_over = True
        if not instant.is_position():
            context.counts.simulated += instant.origin == SIMULATED
        elif context.clock.time_s is None:
            context.counts.undated += 1
            self._days.advance(instant.of_day_s)
        else:
            time_s = instant.fix.time_s = self._days.time_s(instant.of_day_s)
            if context.own_fix_s is None or not -SAME_FIX_S < context.own_fix_s - time_s < BETTER_FIX_LASTS_S:
                self._days.advance(instant.of_day_s)
                self._give(instant)

    def _give(self, instant: Instant) -> None:
        context, fix, height_m = self._context, instant.fix, instant.sea_level_height_m
        if instant.origin == DEAD_RECKONED and not context.admits_dead_reckoning():
            return
        if fix.height_m is None and height_m is not None:
            context.counts.no_separation += 1
            if context.geoid_height_m:
                fix.height_m = height_m + context.geoid_height_m(fix.latitude_deg, fix.longitude_deg)
            else:
                fix.height_m, fix.accuracy_v_m = height_m, max(fix.accuracy_v_m or 0.0, _UNKNOWN_SEPARATION_M)
        context.add_fix(fix)
