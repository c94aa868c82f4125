"""Joins the observation messages of one instant into one Epoch."""

from wayfix.records import LOCK_LOST, Epoch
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
        self._observations: list[Observation] = []
        self._places: dict[int, int] = {}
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
        is_joined = bool(self._observations) and system not in self._systems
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
        name, signal = observation.satellite, observation.signal
        key = (ord(name[0]) << 7 | int(name[1:])) << 14 | ord(signal[0]) << 7 | ord(signal[1])
        place = self._places.get(key)
        if place is None:
            if len(self._observations) >= MOST_SIGNALS:
                raise ValueError("too many signals in one epoch")
            self._places[key] = len(self._observations)
            self._observations.append(observation)
            return
        held = self._observations[place]
        if held.doppler_hz is None or observation.doppler_hz is not None:
            observation.lock |= held.lock & LOCK_LOST
            self._observations[place] = observation

    def end(self, number: int, more_follow: int) -> None:
        if not more_follow and number not in self._false_ends:
            self._flush()
            self._closed_by = number

    def _flush(self) -> None:
        if self._observations:
            self._context.records.append(Epoch(self._time_s, self._observations))
            self._observations, self._places = [], {}
