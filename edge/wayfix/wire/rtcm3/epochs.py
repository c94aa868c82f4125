"""Joins the observation messages of one instant into one Epoch."""

from wayfix.records import LOCK_LOST, Epoch
from wayfix.signal_table import ObservationList, add_to
from wayfix.wire.context import RTCM_EPOCHS
from wayfix.wire.framing import MOST_SIGNALS
from wayfix.wire.locks import LockWatch
from wayfix.wire.reports import StationChange
from wayfix.wire.rtcm3.time_scales import SAME_EPOCH_S, TimeScales

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.records import Observation
    from wayfix.wire.context import Context

_OWN_EPOCH_LASTS_S = 60.0


class Epochs:
    """For each message: `begin`, and if that agrees, `add` for each observation and then `end`."""

    def __init__(self, context: "Context") -> None:
        self._context = context
        self.locks = LockWatch()
        self._station = -1
        self._time_s = 0.0
        self._signals = context.new_signals()
        self._rows: dict[str, dict[str, int]] = {}  # by signal and satellite
        self._closed_by = 0  # the message that ended this epoch
        self._false_ends: set[int] = set()
        self._scales = TimeScales(context.clock)
        self._systems = ""  # of this epoch's messages, in their order
        self._first_stated_s = 0.0
        context.on_finish.append(self._flush)

    def begin(self, number: int, station: int, system: str, stated_s: float) -> bool:
        context, time_s = self._context, self._true_time_s(system, stated_s)
        if context.own_epoch_s is not None and abs(time_s - context.own_epoch_s) < _OWN_EPOCH_LASTS_S:
            context.counts.surplus_epochs += 1  # a copy of the receiver's own, or its base's
            return False
        if context.skip & RTCM_EPOCHS:
            context.clock.advance(time_s)
            return False
        if station != self._station or abs(time_s - self._time_s) > SAME_EPOCH_S:
            self._flush()
            if station != self._station:
                self.locks = LockWatch()
                if context.tells_stations:
                    context.records.append(StationChange(station))
            self._station, self._time_s, self._closed_by = station, time_s, 0
            self._systems, self._first_stated_s = "", stated_s
            self.locks.start(time_s)
            context.clock.advance(time_s)
        elif self._closed_by:  # some stations end each system, or each format, as if it were the last
            if number != self._closed_by:
                self._false_ends.add(self._closed_by)
                self._closed_by = number
            context.counts.surplus_epochs += 1
            return False
        if system not in self._systems:
            self._systems += system
        context.counts.restamped += time_s != stated_s
        return True

    def _true_time_s(self, system: str, stated_s: float) -> float:
        is_joined = bool(self._rows) and system not in self._systems
        time_s = self._scales.correct(system, stated_s, self._systems if is_joined else "")
        if is_joined and abs(time_s - self._time_s) > SAME_EPOCH_S:
            first_s = self._first_stated_s - self._scales.errors_s.get(self._systems[0], 0.0)
            if abs(time_s - first_s) < SAME_EPOCH_S:  # the epoch was begun by the system that is wrong
                was_moved = self._time_s != self._first_stated_s
                self._context.counts.restamped += (first_s != self._first_stated_s) - was_moved
                self._time_s = time_s
                self._context.clock.advance(time_s)
        return time_s

    def add(self, observation: "Observation") -> None:
        """A signal that comes in two formats is kept once, with Doppler if one of them has it."""
        rows = self._rows.get(observation.signal)
        if rows is None:
            rows = self._rows[observation.signal] = {}
        row = rows.get(observation.satellite)
        if row is not None:
            self._replace(row, observation)
        elif (row := len(self._signals.observations)) < MOST_SIGNALS:
            rows[observation.satellite] = row
            add_to(self._signals, observation)
        else:
            raise ValueError("too many signals in one epoch")

    def _replace(self, row: int, observation: "Observation") -> None:
        """This is rare, so the epoch goes on as a list of records."""
        if not isinstance(self._signals, ObservationList):
            table, self._signals = self._signals, ObservationList()
            self._signals.observations.extend(table)
        observations = self._signals.observations
        if observations[row].doppler_hz is None or observation.doppler_hz is not None:
            observation.lock |= observations[row].lock & LOCK_LOST
            add_to(self._signals, observation)
            observations[row] = observations.pop()

    def end(self, number: int, more_follow: int) -> None:
        if not more_follow and number not in self._false_ends:
            self._flush()
            self._closed_by = number

    def _flush(self) -> None:
        if self._rows:
            self._context.records.append(Epoch(self._time_s, self._signals.observations))
            self._signals, self._rows = self._context.new_signals(), {}
