"""NMEA for other programs. A reader that is slow or gone loses whole bursts, and never holds up the loop."""

from wayfix.wire.nmea.writer import sentences

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from wayfix.records import Fix, Solution
    from wayfix_hw.boards.base import Board
    from wayfix_hw.intake.receiver import ReceiverIntake
    from wayfix_hw.settings import NmeaSettings

_MOST_QUEUED_BYTES = 4096
_FIX_LASTS_S = 1.5
_FOLLOWS_FIX_M = 1.0  # a solution with a wider bound is not called RTK
_STAMP_SLACK_S = 0.02  # a receiver's epoch may be a little before its whole tenth


def _rests_on(solution: "Solution", fix: "Fix") -> bool:
    is_close = fix.status != "fixed" or solution.bound_h_m < _FOLLOWS_FIX_M
    return is_close and abs(solution.time_s - fix.time_s) < _FIX_LASTS_S


class Outlet:
    """One reader. `write` takes what it can without waiting, and returns how much that was."""

    def __init__(self, write: "Callable[[bytes], int]") -> None:
        self._write = write
        self._queued = b""

    def offer(self, burst: bytes) -> bool:
        has_room = len(self._queued) + len(burst) <= _MOST_QUEUED_BYTES
        if has_room:
            self._queued += burst
        return has_room

    def drain(self) -> None:
        if self._queued:
            self._queued = self._queued[self._write(self._queued) :]


class NmeaOutput:
    def __init__(self, settings: "NmeaSettings") -> None:
        self.outlets: list[Outlet] = []
        self.dropped = 0
        self._settings = settings
        self._slot = 0.0

    def publish(self, solution: "Solution", receiver: "ReceiverIntake | None" = None) -> None:
        slot = (solution.time_s + _STAMP_SLACK_S) * self._settings.rate_hz // 1
        if self.outlets and slot != self._slot:
            self._slot = slot
            fix, geoid_m = receiver.fix if receiver else None, self._settings.geoid_height_m
            if geoid_m is None:
                geoid_m = (fix.geoid_height_m if fix else None) or 0.0
            if fix and receiver and not (receiver.is_fix_used and _rests_on(solution, fix)):
                fix = None
            burst = sentences(solution, geoid_height_m=geoid_m, fix=fix)
            for outlet in self.outlets:
                self.dropped += not outlet.offer(burst)

    def serve_serial(self, board: "Board") -> "Iterator[str | None]":
        port = board.open_serial(self._settings.serial)
        outlet = Outlet(port.write)
        self.outlets.append(outlet)
        try:
            yield f"at {self._settings.serial.baud} baud"
            while True:
                outlet.drain()
                yield None
        finally:
            self.outlets.remove(outlet)
            port.close()
