"""A pose or a point that the user knows: a depot's bay, a gate, a surveyed mark."""

import math

from wayfix.aid_records import KnownPose
from wayfix.aid_settings import KnownSettings
from wayfix.aiding import Aid, Filter, Gate
from wayfix.geodesy.rotations import IDENTITY

_UNKNOWN_HEIGHT_M = 100.0
_START_MPS = 1.0  # a drive that starts at a known place starts at about rest
_CLEAR_SIGMAS = 4.0


def _stated(accuracy: "float | None", default: float) -> float:
    return accuracy if accuracy and accuracy > 0 else default


class KnownPoseAid(Aid):
    """The user's word outranks dead reckoning, but not GNSS, against which it may be a slip of the pen."""

    name, takes, gives_position, gate = "known pose", (KnownPose,), True, Gate(_CLEAR_SIGMAS, _CLEAR_SIGMAS)

    def __init__(self, settings: KnownSettings) -> None:
        self._settings = settings

    def begin(self, nav: Filter) -> None:
        if self._settings.start:
            self.update(KnownPose(nav.time_s, *self._settings.start), nav)

    def accept(self, pose: KnownPose, nav: Filter) -> "KnownPose | None":
        rest = (pose.heading_deg, pose.accuracy_h_m, pose.accuracy_v_m, pose.accuracy_deg)
        is_place = abs(pose.latitude_deg) < 90 and abs(pose.longitude_deg) <= 360
        if is_place and -5e3 < (pose.height_m or 0.0) < 6e4 and sum(map(abs, filter(None, rest))) < 1e5:
            return pose
        nav.count("impossible known poses")
        return None

    def update(self, pose: KnownPose, nav: Filter) -> None:
        level_m = _stated(pose.accuracy_h_m, self._settings.accuracy_m)
        sigmas_m, height_m = (level_m, level_m, _stated(pose.accuracy_v_m, level_m)), pose.height_m
        if height_m is None:
            height_m = nav.place[2] if nav.has_position else 0.0
            sigmas_m = (
                level_m,
                level_m,
                nav.position_sigma_ned_m[2] if nav.has_position else _UNKNOWN_HEIGHT_M,
            )
        place = pose.latitude_deg, pose.longitude_deg, height_m
        if not nav.has_position:
            nav.start(place, sigmas_m, _START_MPS)
        else:
            offset_m, own_m = nav.offset_to(place), nav.position_sigma_ned_m
            apart_m = math.sqrt(sum(each_m * each_m for each_m in offset_m))
            if all(
                offset_m[k] ** 2 < _CLEAR_SIGMAS**2 * (own_m[k] ** 2 + sigmas_m[k] ** 2) for k in (0, 1, 2)
            ):
                for axis in (0, 1) if pose.height_m is None else (0, 1, 2):
                    nav.fuse(offset_m[axis], sigmas_m[axis], position=IDENTITY[axis])
            elif nav.has_gnss:
                nav.tell(f"A known pose is {apart_m:.1f} m from where GNSS has the vehicle; not used.")
                nav.name_fault("known-pose-rejected", 2.0)
                return
            else:
                nav.tell(f"A known pose is {apart_m:.1f} m from the dead reckoning; moved there.")
                nav.start(place, sigmas_m)
        if pose.heading_deg is not None:
            self._use_heading(pose.heading_deg, _stated(pose.accuracy_deg, self._settings.accuracy_deg), nav)

    def _use_heading(self, heading_deg: float, sigma_deg: float, nav: Filter) -> None:
        if nav.is_aligned:
            apart_deg = (heading_deg - nav.heading_deg() + 180) % 360 - 180
            if abs(apart_deg) < 30 and nav.fuse(apart_deg, sigma_deg, heading=1.0):
                return
            verdict = "not used" if nav.has_gnss else "aligning by it"
            nav.tell(f"A known heading is {abs(apart_deg):.0f} degrees from the filter's; {verdict}.")
            if nav.has_gnss:
                nav.name_fault("known-pose-rejected", 2.0)
                return
            nav.forget_heading()
        nav.align(heading_deg, sigma_deg)
