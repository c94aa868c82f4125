"""The one place that knows absolute time. The filter counts seconds from a whole second near its start."""

LONG_AGO_S = -1e12


class Clock:
    def __init__(self) -> None:
        self._origin_s = 0

    def local_s(self, gps_time_s: float) -> float:
        if not self._origin_s:
            self._origin_s = int(gps_time_s)
        return gps_time_s - self._origin_s

    def gps_time_s(self, local_s: float) -> float:
        return 0.0 if local_s == LONG_AGO_S else self._origin_s + local_s
