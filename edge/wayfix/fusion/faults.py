"""The faults that users are told of, and when each began and ended. docs/integrity.md explains them."""

from wayfix.fusion.clock import LONG_AGO_S, Clock
from wayfix.fusion.journal import Journal

IMU_FROZEN, IMU_CLIPPED, IMU_GAP, IMU_SILENT = "imu-frozen", "imu-clipped", "imu-gap", "imu-silent"
IMU_CLOCK, IMU_MOVED, IMU_DRIFT, IMU_AXES = "imu-clock", "imu-moved", "imu-drift", "imu-axes"
WHEEL_STUCK, WHEEL_SLIP, WHEEL_SILENT = "wheel-stuck", "wheel-slip", "wheel-silent"
FIXES_FROZEN, FIXES_JUMP, FIXES_VELOCITY = "fixes-frozen", "fixes-jump", "fixes-velocity"
GNSS_JUMP, GNSS_DOPPLER, GNSS_JAMMING = "gnss-jump", "gnss-doppler", "gnss-jamming"
GNSS_SPOOFING, POSE_MOVED = "gnss-spoofing", "pose-moved"

UNTIL_CLEARED_S = 1e12


class Faults:
    """`text` has the names that stand now. Of more than `most_spans`, the first and the latest are kept."""

    def __init__(self, clock: Clock, journal: Journal, most_spans: "int | None") -> None:
        self._clock, self._journal, self._most_spans = clock, journal, most_spans
        self._open: dict[str, list[float]] = {}  # when each began, and when it lapses
        self._closed: list[tuple[str, float, float]] = []
        self.rows: dict[str, int] = {}
        self.text, self.imu_s = "", LONG_AGO_S  # the latter is when the IMU was last named

    def name(self, fault: str, time_s: float, hold_s: float = UNTIL_CLEARED_S) -> None:
        """It stands for `hold_s` from now."""
        if fault.startswith("imu"):
            self.imu_s = time_s
        if fault in self._open:
            self._open[fault][1] = time_s + hold_s
        else:
            self._open[fault] = [time_s, time_s + hold_s]
            self.text = " ".join(sorted(self._open))

    def clear(self, fault: str, time_s: float) -> None:
        if fault in self._open:
            self._closed.append((fault, self._open.pop(fault)[0], time_s))
            self.text = " ".join(sorted(self._open))
            if self._most_spans is not None and len(self._closed) > self._most_spans:
                self._closed.pop(self._most_spans // 2)
                self._journal.count("further faults")

    def has(self, fault: str) -> bool:
        return fault in self._open

    def for_row(self, time_s: float) -> str:
        for fault in self.text.split() if self.text else ():
            began_s, lapses_s = self._open[fault]
            if began_s - 5 < time_s <= lapses_s:  # the filter's time may have been set back
                self.rows[fault] = self.rows.get(fault, 0) + 1
            else:
                self.clear(fault, lapses_s if time_s > lapses_s else began_s)
        return self.text

    def spans(self) -> "list[list[str | float | None]]":
        """Name, beginning and end in GPS time, oldest first. One that still stands has no end."""
        gps_time_s = self._clock.gps_time_s
        found = [(began_s, fault, gps_time_s(ended_s)) for fault, began_s, ended_s in self._closed]
        found += [(times_s[0], fault, 0.0) for fault, times_s in self._open.items()]
        return [[fault, gps_time_s(began_s), ended_s or None] for began_s, fault, ended_s in sorted(found)]
