"""Whether the navigator gets a receiver's fixes or its raw measurements. One is made from the other."""

from wayfix.gnss.signals import system_of
from wayfix.records import Epoch, Fix, GlonassEphemeris
from wayfix.signal_table import table_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.records import KeplerEphemeris
    from wayfix.settings import GnssSettings

_RAW_SILENCE_S = 2.5
_FIX_LASTS_S = 1.5  # over one interval at the slowest rate
_SAME_INSTANT_S = 0.03  # an epoch's stamp holds the receiver's clock error
_ENOUGH_SATELLITES = 8
_ORBIT_LASTS_S, _GLONASS_ORBIT_LASTS_S = 7200.0, 1800.0
_CARRIER_STATUSES = ("fixed", "float", "ppp")
_BEST_CODE_M = 1.0  # what the filter reaches on pseudoranges under an open sky
_EPHEMERIS_TIMEOUT_S = 90.0
_GATHERING_S = 36.0  # by then, each satellite in view has sent a whole ephemeris


class GnssChoice:
    """Fixes until raw measurements can take over, and for as long as the fixes are better."""

    counts_stored = True  # whether ephemerides count that do not come from the receiver

    def __init__(self, settings: "GnssSettings") -> None:
        self._systems, self._mode = settings.systems, settings.mode
        self._expiry_s: dict[str, float] = {}  # of each satellite's ephemeris
        self._raw_s = self._fix_s = self._withheld_s = 0.0  # the last usable epoch, good fix, withheld epoch
        self._is_fix_better = False
        self._gathering_s = 0.0  # the first epoch after the first ephemeris

    def add_ephemeris(self, ephemeris: "KeplerEphemeris | GlonassEphemeris") -> None:
        lasts_s = _GLONASS_ORBIT_LASTS_S if isinstance(ephemeris, GlonassEphemeris) else _ORBIT_LASTS_S
        self._expiry_s[ephemeris.satellite] = ephemeris.orbit_time_s + lasts_s

    def is_wanted(self, record: "Epoch | Fix") -> bool:
        return self._wants_fix(record) if isinstance(record, Fix) else self._wants_epoch(record)

    def _wants_fix(self, fix: Fix) -> bool:
        if self._mode == "filter":
            is_better = fix.status in _CARRIER_STATUSES and (fix.accuracy_h_m or 0.0) < _BEST_CODE_M
        else:
            is_better = fix.status == "fixed" and self._mode != "single"
        self._is_fix_better, self._fix_s = is_better, fix.time_s
        stands_in = abs(fix.time_s - self._withheld_s) < _SAME_INSTANT_S
        return is_better or stands_in or abs(fix.time_s - self._raw_s) > _RAW_SILENCE_S

    def _wants_epoch(self, epoch: Epoch) -> bool:
        """The carrier modes get every epoch, since a gap would cost them their ambiguities."""
        is_usable = self._has_orbits(epoch)
        if self._expiry_s and not (is_usable or self._raw_s):
            # A start on the first four satellites to have ephemerides can be a hundred metres off.
            self._gathering_s = self._gathering_s or epoch.time_s
            if abs(epoch.time_s - self._gathering_s) < _GATHERING_S:
                return False
        is_outdone = self._is_fix_better or not is_usable
        if is_outdone and self._mode == "filter" and abs(epoch.time_s - self._fix_s) < _FIX_LASTS_S:
            self._withheld_s = epoch.time_s
            return False
        if is_usable:
            self._raw_s = epoch.time_s
        return True

    def _has_orbits(self, epoch: Epoch) -> bool:
        """For eight satellites, or else for two signals in three."""
        known: list[str] = []
        balance, table = 0, table_of(epoch.observations)
        for satellite, code_m in zip(table.satellites, table.codes_m):
            if code_m and system_of(satellite) in self._systems:
                if self._expiry_s.get(satellite, 0.0) < epoch.time_s:
                    balance -= 2
                    continue
                balance += 1
                if satellite not in known:
                    known.append(satellite)
                    if len(known) == _ENOUGH_SATELLITES:
                        return True
        return bool(known) and balance >= 0


class RawFirstChoice:
    """For logs without `fixes_first`: fixes only while raw measurements lack, or ephemerides for 90 s."""

    counts_stored = False

    def __init__(self) -> None:
        self._has_ephemerides = False
        self._first_s: float | None = None
        self._raw_s = 0.0  # when raw measurements were last usable

    def add_ephemeris(self, ephemeris: "KeplerEphemeris | GlonassEphemeris") -> None:
        self._has_ephemerides = True

    def is_wanted(self, record: "Epoch | Fix") -> bool:
        if self._first_s is None or record.time_s < self._first_s - _RAW_SILENCE_S:
            self._first_s = self._raw_s = record.time_s
        if isinstance(record, Fix):
            return abs(record.time_s - self._raw_s) > _RAW_SILENCE_S
        if self._has_ephemerides or record.time_s - self._first_s < _EPHEMERIS_TIMEOUT_S:
            self._raw_s = record.time_s
        return True
