"""Position from measured distances to beacons, as UWB gives them."""

import math

from wayfix.aid_records import BeaconRanges
from wayfix.aid_settings import BeaconSettings
from wayfix.aiding import Filter, Gate, State
from wayfix.aids.beacons import (
    ALWAYS,
    ASSUMPTION,
    HOLD_S,
    Beacon,
    BeaconAid,
    Heard,
    Interval,
    apart_ned_m,
    moved,
)
from wayfix.geodesy.rotations import IDENTITY, add_scaled, norm, scale

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector

_RECENT_S = 1.0  # a radio may ask its beacons one by one
_CORRELATION_M, _CORRELATION_S = (
    1.0,
    5.0,
)  # a range's multipath lasts for about this far, or at rest this long
_HEIGHT_M = 3.0  # per root second: how loosely the height is tied to the beacons', without an IMU
_START_HEIGHT_M, _SIDED_M = 1.0, 0.35
_CEILING_M = 1.5  # beacons that seem higher than usual by more than this may really be so
_LOST_S, _UNSIDED_S, _MIRRORED_S = 2.0, 5.0, 8.0
_SHORT_S, _LONG_S = 3.0, 15.0  # a blocked path only lengthens a range, so a long one gets more time
_MOVED_SIGMAS, _MOVED_M = 5.0, 0.75
_WORST_DILUTION = 10.0
_BIAS_M = 0.3  # of all ranges alike: a nanosecond of antenna delay that nobody has calibrated


def _fit(points_m: "list[Vector]", ranges_m: "list[float]", at_m: "Vector") -> "tuple[float, float, Vector]":
    """Gauss-Newton at a fixed height. Gives the rms misfit, the dilution of precision and the place."""
    north_m, east_m, down_m = at_m
    for _ in range(12):
        nn = ne = ee = to_north = to_east = squares_m2 = 0.0
        for point_m, range_m in zip(points_m, ranges_m):
            from_m = north_m - point_m[0], east_m - point_m[1], down_m - point_m[2]
            distance_m = norm(from_m) + 1e-6
            north, east, misfit_m = from_m[0] / distance_m, from_m[1] / distance_m, range_m - distance_m
            nn, ne, ee = nn + north * north, ne + north * east, ee + east * east
            to_north, to_east = to_north + north * misfit_m, to_east + east * misfit_m
            squares_m2 += misfit_m * misfit_m
        nn, ee = nn + 0.01, ee + 0.01  # damping, for beacons in a line
        determinant = nn * ee - ne * ne
        north_m += (ee * to_north - ne * to_east) / determinant
        east_m += (nn * to_east - ne * to_north) / determinant
    misfit_m = math.sqrt(squares_m2 / (len(ranges_m) - 2))
    return misfit_m, math.sqrt((nn + ee) / determinant), (north_m, east_m, down_m)


class _Track:
    def __init__(self, heard: Heard, time_s: float) -> None:
        self.heard, self.time_s = heard, time_s
        self.odd_s = 0.0  # for how long it has disagreed; negative if it was too short
        self.is_odd = False


class RangeAid(BeaconAid):
    name, takes, keeps_last, limits = "beacon range", (BeaconRanges,), True, (0.0, 2000.0)
    gate = Gate(2.5, 5.0, 1.5)  # a reflection can only lengthen a range

    def __init__(self, settings: BeaconSettings, beacons: "dict[str, Beacon]") -> None:
        super().__init__(settings, beacons)
        self._bias = State("bias_m", _BIAS_M, settings.range_bias_m, 1e-3, "range bias (m)", 0.05)
        self.states = (self._bias,)

    def reset(self) -> None:
        self._tracks: dict[str, _Track] = {}
        self._time_s = self._sided_s = self._mirrored_s = 0.0

    def accept(self, record: BeaconRanges, nav: Filter) -> "Interval | None":
        self.per_s = 2 if nav.is_aligned else 5  # an IMU carries the estimate in between, for far less work
        return self.gather(record.time_s, record.ranges_m, nav)

    def _range_m(self, heard: Heard) -> float:
        return heard.values[0] - self._bias.value

    def _recent(self) -> "list[_Track]":
        """The nearest first."""
        tracks = [each for each in self._tracks.values() if abs(self._time_s - each.time_s) <= _RECENT_S]
        tracks = [each for each in tracks if not each.heard.beacon.is_moved]
        return sorted(tracks, key=lambda each: (each.heard.values[0], each.heard.beacon.name))

    def _solve(self, heard: "list[Heard]") -> "tuple[Vector, float] | None":
        """A place and its sigma, from these ranges alone. None if they fit no place, or two."""
        origin, sigma_m = heard[0].beacon.place, self.settings.range_accuracy_m + 0.3
        points_m = [apart_ned_m(origin, each.beacon.place) for each in heard]
        ranges_m = [self._range_m(each) for each in heard]
        down_m, far_m = sum(point_m[2] for point_m in points_m) / len(heard) + self.above_m, ranges_m[0]
        starts_m = ((far_m, 0.0, down_m), (-far_m, 0.0, down_m), (0.0, far_m, down_m), (0.0, -far_m, down_m))
        fits = sorted(_fit(points_m, ranges_m, start_m) for start_m in starts_m)
        misfit_m, dilution, at_m = fits[0]
        sigma_m = dilution * max(sigma_m, misfit_m)
        for other_m, _, other_at_m in fits[1:]:
            if other_m < 2 * misfit_m + 0.3 and norm(add_scaled(other_at_m, at_m, -1.0)) > 3 * sigma_m:
                return None
        is_sound = dilution < _WORST_DILUTION and misfit_m < 3 * (self.settings.range_accuracy_m + 0.3)
        return (moved(origin, at_m), sigma_m) if is_sound else None

    def _locate(self, nav: Filter) -> "tuple[Vector, float] | None":
        """With five or more, one may be blocked or moved."""
        heard = [track.heard for track in self._recent()[:6]]
        found = self._solve(heard) if len(heard) >= 3 else None
        for left_out in range(len(heard)) if len(heard) >= 5 else ():
            found = found or self._solve(heard[:left_out] + heard[left_out + 1 :])
        return found

    def update(self, interval: Interval, nav: Filter) -> None:
        span_s, self._time_s = min(abs(interval.time_s - self._time_s), 1.0) or 0.2, interval.time_s
        fresh = sorted(self.trusted(interval, nav), key=lambda heard: heard.values[0])[: self.settings.most]
        self._tracks = {name: each for name, each in self._tracks.items() if self._time_s - each.time_s < 5}
        spans_s = []
        for heard in fresh:
            track = self._tracks.setdefault(heard.beacon.name, _Track(heard, self._time_s - _CORRELATION_S))
            spans_s.append(abs(self._time_s - track.time_s) + 0.01)
            track.heard, track.time_s = heard, self._time_s
        if not (fresh and self._is_placed(nav)):
            return
        downs_m = sorted(nav.offset_to(track.heard.beacon.place)[2] for track in self._recent())
        below_m = downs_m[len(downs_m) // 2] + self.above_m
        if self._picks_side(below_m, span_s, nav):
            return
        if not (nav.is_aligned or nav.has_gnss):
            self.keep_level(span_s, nav)
            nav.fuse(
                below_m, _HEIGHT_M / math.sqrt(span_s), position=IDENTITY[2], name=ASSUMPTION, gate=ALWAYS
            )
        if sum(self._fuse(heard, since_s, nav) for heard, since_s in zip(fresh, spans_s)):
            nav.hold(HOLD_S)
        self._watch(nav)

    def _picks_side(self, below_m: float, span_s: float, nav: Filter) -> bool:
        """Ranges to beacons at one height fit as well above them as below. True if the height was moved."""
        north_m, east_m, down_m = nav.position_sigma_ned_m
        is_mirrored = below_m * self.above_m > self.above_m**2  # beyond the beacons' plane
        if abs(self._time_s - self._sided_s) > _UNSIDED_S and down_m > 2 * _SIDED_M:
            self._sided_s = self._time_s
            is_usual = is_mirrored or abs(below_m) < _CEILING_M or self.settings.above_m is not None
            if is_usual and abs(below_m) < 3 * down_m:
                return nav.fuse(below_m, _SIDED_M, position=IDENTITY[2], name=ASSUMPTION)
        self._sided_s = self._time_s
        self._mirrored_s = self._mirrored_s + span_s if is_mirrored and not nav.has_gnss else 0.0
        if self._mirrored_s < _MIRRORED_S:
            return False
        self._mirrored_s = 0.0
        nav.start(moved(nav.place, (0.0, 0.0, below_m)), (north_m + 0.1, east_m + 0.1, _SIDED_M))
        return True

    def _is_placed(self, nav: Filter) -> bool:
        """Starts the filter, or moves it when it is too far off for a linear correction."""
        recent = self._recent()
        is_lost = nav.has_position and nav.rejected_s > 0.5
        if (
            nav.has_position
            and not is_lost
            and max(nav.position_sigma_ned_m[:2]) < recent[0].heard.values[0] + 5
        ):
            return True
        found = None if nav.has_gnss else self._locate(nav)
        if found and is_lost:
            apart_m = norm(nav.offset_to(found[0]))
            nav.widen_bound(apart_m, 0.0, 1.0)
            if nav.rejected_s < _LOST_S:
                return True
            nav.tell(f"The beacons' ranges kept placing the vehicle {apart_m:.1f} m away; moved there.")
            if apart_m > 10:
                nav.forget_heading()
        if found:
            nav.start(found[0], (found[1], found[1], _START_HEIGHT_M))
        return nav.has_position

    def _fuse(self, heard: Heard, since_s: float, nav: Filter) -> bool:
        velocity_mps, sigma_m = nav.velocity_ned_mps, self.settings.range_accuracy_m
        to_m = add_scaled(nav.offset_to(heard.beacon.place), velocity_mps, heard.before_s)
        distance_m, (north_m, east_m, down_m) = norm(to_m) + 1e-3, nav.position_sigma_ned_m
        share = min(since_s * (1 / _CORRELATION_S + norm(velocity_mps) / _CORRELATION_M), 1.0)
        curved_m = 0.5 * (north_m**2 + east_m**2 + down_m**2) / distance_m
        misfit_m, track = self._range_m(heard) - distance_m, self._tracks[heard.beacon.name]
        track.is_odd = abs(misfit_m) > max(_MOVED_SIGMAS * sigma_m, _MOVED_M) + 3 * max(north_m, east_m)
        is_same = track.is_odd and misfit_m * track.odd_s >= 0
        is_telling = misfit_m < 0 or not nav.is_standing  # a van may stay in the way of a vehicle that stands
        track.odd_s = (
            track.odd_s + math.copysign(min(since_s, 1.0), misfit_m) * is_telling if is_same else 0.0
        )
        return nav.fuse(
            misfit_m,
            math.sqrt(sigma_m**2 / (share if nav.is_aligned else max(share, 0.3)) + curved_m**2),
            position=scale(to_m, -1 / distance_m),
            velocity=None if nav.is_aligned else scale(to_m, heard.before_s / distance_m),
            states=((self._bias, 1.0),),
        )

    def _watch(self, nav: Filter) -> None:
        recent = self._recent()
        if sum(not track.is_odd for track in recent) >= max(3, 2 * len(recent) // 3):
            for track in recent:
                if not -_SHORT_S < track.odd_s < _LONG_S:
                    self.distrust(track.heard.beacon, "nearer" if track.odd_s < 0 else "further", nav)
