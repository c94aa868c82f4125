"""The heading of a receiver with two antennas, which aligns a vehicle that stands or creeps."""

import math

from wayfix.aid_records import Heading
from wayfix.aid_settings import HeadingSettings
from wayfix.aiding import Aid, Filter, State
from wayfix.geodesy.rotations import norm

_INTERVAL_S = 0.19  # faster headings share their multipath, and would add nothing
_BEST_DEG, _WORST_DEG = 0.05, 10.0  # a receiver that states more has not fixed its ambiguities
_BASELINE_M = 0.1  # a length that is further off shows wrong ambiguities
_TIMING_S = 0.02
_PATIENCE_S, _CONFIRMED_PATIENCE_S = 3.0, 30.0
_TELLING_MPS, _CREEPING_MPS = 1.5, 0.25
_TESTED_M, _LONGEST_DOUBT_S = 60.0, 60.0
_WRONG_SIGMAS, _OPEN_DEG = 4.0, 10.0


def _wrapped_deg(angle_deg: float) -> float:
    return (angle_deg + 180) % 360 - 180


class HeadingAid(Aid):
    name, takes = "heading", (Heading,)

    def __init__(self, settings: HeadingSettings, is_car: bool) -> None:
        self._settings, self._is_car, self.delay_s = settings, is_car, settings.delay_s
        mount_rad = math.radians(settings.mount_deg)
        self._line = math.cos(mount_rad), math.sin(mount_rad), 0.0
        name = f"error_of_{settings.mount_deg:.2f}_deg"  # so that the priors of another angle are not taken
        # What the rig's angle lacks. Only motion shows it, and on a slope a tractor's crabbing does too.
        self._mount = State(name, settings.mount_accuracy_deg, label="heading mount error (deg)", shift=0.05)
        self.states = (self._mount,)
        self._taken_s = self._tested_m = self._doubt_s = 0.0
        self._is_opened = self._is_told = False

    def reset(self) -> None:
        self._agreed_s = self._seen_s = self._last_deg = self._repeated_s = 0.0

    def accept(self, heading: Heading, nav: Filter) -> "Heading | None":
        length_m = self._settings.baseline_m
        if not (abs(heading.heading_deg) <= 360 and abs(heading.accuracy_deg or 0.0) < 1e3):
            nav.count("impossible headings")
        elif (heading.accuracy_deg or 0.0) > _WORST_DEG:
            nav.count("headings too unsure to use")
        elif length_m and heading.baseline_m and not abs(heading.baseline_m - length_m) < _BASELINE_M:
            nav.count("headings with a wrong baseline length")
        elif not 0.0 <= heading.time_s - self._taken_s < _INTERVAL_S:
            self._taken_s = heading.time_s
            return heading
        return None

    def update(self, heading: Heading, nav: Filter) -> None:
        span_s, self._seen_s = min(abs(heading.time_s - self._seen_s), 1.0), heading.time_s
        turn_dps = _wrapped_deg(heading.heading_deg - self._last_deg) / max(span_s, _INTERVAL_S)
        self._repeated_s = 0.0 if turn_dps else self._repeated_s + span_s
        self._last_deg, stated_deg = heading.heading_deg, heading.accuracy_deg
        sigma_deg = max(
            stated_deg if stated_deg and stated_deg > 0 else self._settings.accuracy_deg, _BEST_DEG
        )
        sigma_deg = math.sqrt(sigma_deg**2 + (_TIMING_S * min(abs(turn_dps), 45.0) * (span_s < 1)) ** 2)
        if self._doubts_mount(heading.heading_deg, span_s, nav):
            return
        measured_deg = heading.heading_deg - self._mount.value
        if nav.is_aligned:
            apart_deg = _wrapped_deg(measured_deg - nav.heading_deg(self._line))
            if nav.fuse(apart_deg, sigma_deg, heading=1.0, line=self._line, states=((self._mount, 1.0),)):
                self._agreed_s += span_s
                return
            if self._agreed_s and self._repeated_s > _PATIENCE_S:  # the gyros saw a turn, and it did not
                nav.name_fault("heading-stuck", 2.0)
                return
            # The gyros saw no such step. They outvote it for as long as it had agreed with them before.
            patience_s = min(max(self._agreed_s, _PATIENCE_S), _CONFIRMED_PATIENCE_S)
            if nav.rejected_s < patience_s or self._has_course(nav):
                if self._agreed_s == 0 and nav.rejected_s > _PATIENCE_S and self._tested_m < _TESTED_M:
                    self._doubt_s = span_s  # the filter aligned by itself, and this has never agreed
                return
            if self._agreed_s > _PATIENCE_S and self._is_creeping(nav):
                self._mount.widen(abs(apart_deg))  # GNSS's way will tell whether it or the heading is wrong
                nav.widen_heading(min(abs(apart_deg), _OPEN_DEG))
                self._agreed_s, self._is_opened, self._is_told = _PATIENCE_S, True, False
                return
            nav.tell(
                f"The two antennas kept giving a heading {abs(apart_deg):.1f} degrees off; aligning by it."
            )
            nav.forget_heading()
            self._tested_m = 0.0  # GNSS is to test this alignment as it did the first
        self._agreed_s = 0.0
        nav.align(measured_deg, sigma_deg + 2 * self._mount.sigma, self._line)

    def _has_course(self, nav: Filter) -> bool:
        """Whether GNSS tells the heading by itself."""
        speed_mps = norm(nav.velocity_ned_mps)
        return self._is_car and nav.has_gnss and speed_mps > max(_TELLING_MPS, 8 * nav.velocity_sigma_mps)

    def _is_creeping(self, nav: Filter) -> bool:
        return self._is_car and nav.has_gnss and norm(nav.velocity_ned_mps) > _CREEPING_MPS

    def _doubts_mount(self, heading_deg: float, span_s: float, nav: Filter) -> bool:
        """If GNSS contradicts the IMU on the first metres, the rig's angle is the likeliest cause.

        The filter then aligns by its motion, and the angle is learned from that.
        """
        mount, is_wrong = (
            self._mount,
            abs(self._mount.value) > _WRONG_SIGMAS * self._settings.mount_accuracy_deg,
        )
        if is_wrong and not self._is_opened:
            self._is_opened = True
            mount.widen(_OPEN_DEG)
            nav.widen_heading(_OPEN_DEG)
        elif is_wrong and not self._is_told and mount.sigma < min(abs(mount.value) / 4, 0.7):
            self._is_told, found_deg = True, _wrapped_deg(self._settings.mount_deg + mount.value)
            nav.tell(
                f"By the motion, [heading] mount_deg is near {found_deg:.1f}; that is used. Check the rig."
            )
        if self._tested_m < _TESTED_M and not self._doubt_s:
            self._tested_m += norm(nav.velocity_ned_mps) * span_s * (nav.has_gnss and nav.is_aligned)
            if self._agreed_s and nav.has_fault("imu-drift"):
                self._doubt_s = span_s
                nav.forget_heading()
        if not self._doubt_s:
            return False
        self._doubt_s += span_s
        nav.name_fault("heading-mount", 2.0)
        if nav.is_aligned:
            mount.restart(_wrapped_deg(heading_deg - nav.heading_deg(self._line)), _OPEN_DEG)
            self._is_opened = True
        elif self._doubt_s < _LONGEST_DOUBT_S:
            return True
        self._doubt_s, self._tested_m = 0.0, _TESTED_M
        return False
