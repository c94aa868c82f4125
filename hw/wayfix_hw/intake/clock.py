"""Disciplines the board's clock to GPS time, by PPS edges or else by the arrival of epochs.

An epoch's arrival and a PPS edge are both noticed late, never early, so the earliest of each few seconds is
the measurement. A small correction is slewed, so that time stamps keep their order; a large one is a step.
"""

from wayfix.exact import seconds

_ARRIVAL_WINDOW_S = 7.5
_PPS_WINDOW_S = 1.5
_MOST_FITTED_WINDOWS = 40
_LARGEST_DRIFT = 3e-4  # crystals are within 1e-4
_SLEW_RATE = 0.02
_RECENT_S = 100.0  # a single float holds this span to 4 microseconds
_STEP_S = 1.0
_WRONG_DATE_S = 1000.0  # an epoch that seems this late shows that the clock has the wrong date
_PPS_STEP_S = 0.1
_PPS_JITTER_S = 0.02
_PPS_HOLDOVER_S = 60.0  # until then, holdover on the fitted drift is better than arrival times
_LONGEST_LATENCY_S = 0.85  # beyond the assumed latency; it decides which second a PPS edge marks


class BoardClock:
    """`source` is "none", "saved" (going on from the last drive's end), "arrival" or "pps"."""

    def __init__(self, start_time_s: "float | None", latency_s: float) -> None:
        self.source = "none" if start_time_s is None else "saved"
        self.drift = 0.0
        self.delay_s = 0.0  # from the last epoch to its arrival
        self._latency_s = latency_s
        self._anchor_s = seconds(0)  # when the last correction began
        self._anchor_time_s, self._rate = start_time_s or seconds(0), 1.0  # of the fitted line
        self._slew_s = 0.0  # how long that correction takes
        self._unslewed_s = 0.0  # the part of the correction still to be slewed in, at the anchor
        self._windows = 0
        self._best_error_s: float | None = None
        self._edge_s = self._pps_s = seconds(0, -_PPS_HOLDOVER_S)

    def time_s(self, local_s: float) -> float:
        elapsed_s = local_s - self._anchor_s
        if elapsed_s >= self._slew_s:
            is_recent = elapsed_s < _RECENT_S
            return self._anchor_time_s + elapsed_s * self._rate if is_recent else self._fitted_s(local_s)
        slew_s = _SLEW_RATE * max(elapsed_s, 0.0)
        return self._fitted_s(local_s) - self._unslewed_s + max(-slew_s, min(self._unslewed_s, slew_s))

    def add_arrival(self, local_s: float, epoch_time_s: float) -> None:
        error_s = epoch_time_s + self._latency_s - self._fitted_s(local_s)
        if self.source in ("none", "saved") or not -_WRONG_DATE_S < error_s < _STEP_S:
            self._anchor_time_s, self._anchor_s = epoch_time_s + self._latency_s, local_s
            self._step(local_s, 0.0, "arrival")  # the error may be years, which a single float cannot carry
        elif self.source == "arrival":
            self._measure(local_s, error_s, _ARRIVAL_WINDOW_S)
        elif local_s - self._pps_s > _PPS_HOLDOVER_S:
            self._restart(local_s, 0.0, "arrival")
        elif error_s > self._latency_s + _PPS_STEP_S:  # too early: the edges mark a later second
            self._step(local_s, 1.0, "pps")
        self.delay_s = self._fitted_s(local_s) - epoch_time_s

    def add_pulse(self, local_s: float) -> None:
        """A PPS edge counts only if it comes one second after another, which rejects glitches."""
        is_regular = abs(local_s - self._edge_s - 1) < _PPS_JITTER_S
        self._edge_s = local_s
        if not is_regular or self.source in ("none", "saved"):
            return
        self._pps_s = local_s
        fitted_s = self._fitted_s(local_s)
        error_s = (fitted_s + _LONGEST_LATENCY_S) // 1 - fitted_s
        if self.source == "pps":
            self._measure(local_s, error_s, _PPS_WINDOW_S)
        elif error_s > _PPS_STEP_S:
            self._step(local_s, error_s, "pps")
        else:
            self._restart(local_s, error_s, "pps")

    def _fitted_s(self, local_s: float) -> float:
        """A sum of instants stays exact in single precision, where a long span would not."""
        drifted_s = (self._rate - 1.0) * (local_s - self._anchor_s)
        return local_s + -self._anchor_s + drifted_s + self._anchor_time_s

    def _measure(self, local_s: float, error_s: float, window_s: float) -> None:
        if self._best_error_s is not None:
            error_s = max(error_s, self._best_error_s)
        self._best_error_s, span_s = error_s, local_s - self._anchor_s
        if span_s < window_s:
            return
        if error_s < -_STEP_S:
            self._step(local_s, error_s, "arrival")
            return
        # These gains give the least-squares line through the windows so far.
        count = self._windows = min(self._windows + 1, _MOST_FITTED_WINDOWS)
        if count > 1:
            drift = self.drift + error_s / span_s * 6 / (count * (count + 1))
            self.drift = max(-_LARGEST_DRIFT, min(drift, _LARGEST_DRIFT))
        self._correct(local_s, error_s * (4 * count - 2) / (count * (count + 1)))

    def _correct(self, local_s: float, error_s: float) -> None:
        fitted_s = self._fitted_s(local_s) + error_s
        self._unslewed_s = fitted_s - self.time_s(local_s)
        self._anchor_s, self._anchor_time_s, self._rate = local_s, fitted_s, 1 + self.drift
        self._slew_s = abs(self._unslewed_s) / _SLEW_RATE
        self._best_error_s = None

    def _restart(self, local_s: float, error_s: float, source: str) -> None:
        self._correct(local_s, error_s)
        self.source, self._windows = source, 0

    def _step(self, local_s: float, error_s: float, source: str) -> None:
        self._restart(local_s, error_s, source)
        self._unslewed_s = self._slew_s = 0.0
