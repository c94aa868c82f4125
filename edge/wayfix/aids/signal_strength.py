"""Position from the strength of beacons' signals, by a log-distance path loss.

A reading's error has three parts. Fading changes from one reading to the next. Shadowing lasts for metres,
so it counts as new only as far as the vehicle has moved. A beacon's own gain and surroundings last while it
is in reach, and are a state, in one of a few slots.
"""

import math

from wayfix.aid_records import SignalStrengths
from wayfix.aid_settings import BeaconSettings
from wayfix.aiding import FORWARD, Filter, Gate, State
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
from wayfix.aids.selection import select
from wayfix.aids.strength_checks import DB, NEAR_M, OffsetTest, PlaceTest
from wayfix.geodesy.rotations import IDENTITY, ZERO, add_scaled, dot, norm, scale

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.geodesy.rotations import Vector

USUAL_RSSI_AT_1M_DBM, USUAL_EXPONENT = -59.0, 2.0
_PIVOT_DB = 7.0  # 10 log10 of 5 m. The exponent turns the curve about this distance, where it is best known
_GAIN_DB = 6.0  # whatever the rig says: another radio, or the same in another vehicle, differs by 10 dB
_WINDOW_S, _SPARE_SLOTS = 5, 2
# These were chosen on the Istanbul walks, leaving out each in turn; see docs/aids.md.
_FADING_DB, _SHADOW_DB, _SHADOW_M, _SHADOW_S = 4.5, 1.5, 3.0, 60.0
_BIAS_DB, _BIAS_M = 4.5, 50.0
_CURVATURE, _CENTRE_SPREAD = 4.0, 2.0
_WALKING_MPS, _DRIVING_MPS = 1.2, 8.0
# The rest were chosen in the simulated car park, on seeds below 20.
_WALL_DB = 7.0
_WEAKEST_DBM = -88.0  # near a receiver's limit only the lucky packets arrive, so their mean is too high
_CLEAR_FLOOR, _FLOOR_SIGMA_M, _LEVEL_SINE, _WRONG_FLOOR_S = 0.9, 0.8, 0.04, 6.0
_MOVED_DB, _MOVED_SCATTERS, _UNSURE_FACTOR = 10.0, 3.3, 1.8
_SMOOTHING_S, _SCATTER_READINGS = 3.0, 300
_CENTRE_EXPONENT, _NEAREST, _LEVEL_M = 1.4, 8, 5.0
_APART_M, _DOUBTED_S = 3.3, 15.0
_LOST_S, _LOST_DB, _SURE_M = 6.0, 9.0, 3.5
_ROUGH_SHARE, _SETTLING_M = 2.0, 120.0


def mean_dbm(rssi_dbm: "list[float]") -> float:
    """The mean of the power. Fading has deep, short dips, which would drag a mean of decibels down."""
    return DB * math.log(sum(math.exp(each / DB) for each in rssi_dbm) / len(rssi_dbm))


def _is_level(nav: Filter) -> bool:
    return not nav.is_aligned or abs(nav.to_ned(FORWARD)[2]) < _LEVEL_SINE


class _Track:
    """What is remembered of a beacon while it is heard."""

    def __init__(self, beacon: Beacon) -> None:
        self.beacon = beacon
        self.seconds: list[list[float]] = []  # the readings of each of the last seconds
        self.window: list[float] = []
        self.now: Heard | None = None
        self.level_dbm = self.misfit_db = 0.0
        self.bias: State | None = None
        self.used_m = self.used_s = 0.0  # the way gone, and the time, when it was last fused


class StrengthAid(BeaconAid):
    name, takes, gate, limits = "beacon strength", (SignalStrengths,), Gate(2.5, 5.0), (-125.0, -5.0)

    def __init__(self, settings: BeaconSettings, beacons: "dict[str, Beacon]", is_car: bool) -> None:
        super().__init__(settings, beacons)
        given_dbm, exponent = settings.rssi_at_1m_dbm, settings.path_loss_exponent
        self._at_1m_dbm = USUAL_RSSI_AT_1M_DBM if given_dbm is None else given_dbm
        self._given_exponent = exponent or USUAL_EXPONENT
        self._speed_mps = settings.speed_mps or (_DRIVING_MPS if is_car else _WALKING_MPS)
        self._level_s = min(max(int(_LEVEL_M / self._speed_mps + 0.9), 1), _WINDOW_S)
        self._gain = State("gain_db", _GAIN_DB, 0.0, 0.01, "beacon gain (dB)", 1.5)
        self._exponent = State(
            "exponent", 0.15 if exponent else 0.4, self._given_exponent, 5e-4, "path loss exponent", 0.1
        )
        sigma_m = 0.6 if settings.above_m is None else 0.2
        self._above = State("above_m", sigma_m, self.above_m)
        slots = min(settings.most + _SPARE_SLOTS, len(beacons))
        self._slots = [State("bias_" + str(slot), _BIAS_DB) for slot in range(slots)]
        self.states = [self._gain, self._exponent, self._above] + self._slots
        heights_m = [beacon.place[2] for beacon in beacons.values()] or [0.0]
        self._storey_m = 2 / 3 * settings.floor_height_m or 1e9  # beacons this far apart have a slab between
        self._has_floors = max(heights_m) - min(heights_m) > self._storey_m

    def reset(self) -> None:
        self._tracks: list[_Track] = []
        self._forget_biases()
        self._has_assumed_pace, self._aligned_m = False, -1e9  # the way gone when the beacons gave a heading
        self._scatter_db2 = (_MOVED_DB / _MOVED_SCATTERS) ** 2
        self._gone_m = self._time_s = self._lost_s = self._wrong_floor_s = 0.0

    def accept(self, record: SignalStrengths, nav: Filter) -> "Interval | None":
        return self.gather(record.time_s, record.rssi_dbm, nav)

    def _follow(self, heard: "list[Heard]", steps: int) -> None:
        """Moves each beacon's window on, and frees the slots of those that have fallen silent."""
        known = [track.beacon for track in self._tracks]
        self._tracks += [_Track(each.beacon) for each in heard if each.beacon not in known]
        by_name = {each.beacon.name: each for each in heard}
        for track in self._tracks:
            now = track.now = by_name.get(track.beacon.name)
            track.seconds = (track.seconds + [[]] * (steps - 1) + [now.values if now else []])[-_WINDOW_S:]
            track.window = [value for second in track.seconds for value in second]
            if track.window:
                recent = [value for second in track.seconds[-self._level_s :] for value in second]
                track.level_dbm = mean_dbm(recent or [min(track.window)]) - self._at_1m_of(track.beacon)
            elif track.bias:
                self._free.append(track.bias)
        self._tracks = [track for track in self._tracks if track.window]

    def _at_1m_of(self, beacon: Beacon) -> float:
        return self._at_1m_dbm if beacon.rssi_at_1m_dbm is None else beacon.rssi_at_1m_dbm

    def _on_this_floor(self) -> "tuple[list[_Track], bool]":
        """A slab takes some 20 dB, so the floor with the most power is the vehicle's. True if clear."""
        if not self._has_floors:
            return self._tracks, True
        powers = [(track.beacon.place[2], math.exp(track.level_dbm / DB)) for track in self._tracks]
        most, floor_m = max(
            (
                sum(power for other_m, power in powers if abs(other_m - height_m) < self._storey_m / 2),
                height_m,
            )
            for height_m, _ in powers
        )
        near = [track for track in self._tracks if abs(track.beacon.place[2] - floor_m) < self._storey_m]
        return near, most > _CLEAR_FLOOR * sum(power for _, power in powers)

    def _centre(self, tracks: "list[_Track]") -> "tuple[Vector, float]":
        """The mean of the beacons' places, weighted by nearness, and their usual distance."""
        origin, centre_m, total = tracks[0].beacon.place, ZERO, 0.0
        for track in tracks:
            weight = math.exp(track.level_dbm / (DB * _CENTRE_EXPONENT))
            centre_m = add_scaled(centre_m, apart_ned_m(origin, track.beacon.place), weight)
            total += weight
        levels_db = sorted(track.level_dbm for track in tracks)[-_NEAREST:]
        loss_db = self._gain.value - sum(levels_db) / len(levels_db)
        reach_m = math.exp(min(loss_db / (DB * self._given_exponent), 6.0))
        return moved(origin, scale(centre_m, 1 / total)), max(reach_m, 2 * NEAR_M)

    def update(self, interval: Interval, nav: Filter) -> None:
        span_s, self._time_s = min(max(interval.time_s - self._time_s, 1.0), _WINDOW_S), interval.time_s
        self._follow(self.trusted(interval, nav), int(span_s + 0.5))
        if not self._tracks:
            return
        tracks, is_clear = self._on_this_floor()
        centre, reach_m = self._centre(tracks)
        if not nav.has_position or self._is_lost(tracks, centre, reach_m, span_s, nav):
            if len(tracks) < 3:
                return
            start = moved(centre, (0.0, 0.0, self.above_m))
            nav.start(start, (0.7 * reach_m, 0.7 * reach_m, _FLOOR_SIGMA_M), 2 * self._speed_mps)
            self._forget_biases()
        if nav.is_aligned and self._has_assumed_pace:  # it has lagged, and the biases have hidden that
            nav.widen_position(1.5 * max(nav.position_sigma_ned_m[:2]))
            self._forget_biases()
            self._aligned_m = self._gone_m
        self._has_assumed_pace = not (nav.is_aligned or nav.has_gnss)
        north_mps, east_mps, _ = nav.velocity_ned_mps
        self._gone_m += 0.0 if nav.is_standing else span_s * math.sqrt(north_mps**2 + east_mps**2)
        audible = [track for track in tracks if track.now and self._is_audible(track.now, nav)]
        if nav.is_aligned and is_clear and not (nav.has_gnss or nav.is_standing):
            self._test_offset(tracks, span_s, nav)
        if (nav.is_aligned or nav.has_gnss) and not self._is_inside(audible, nav):
            nav.count("seconds with beacons too few or too weak to use")
            return
        best = select([track.window for track in audible], self.settings.most, self.settings.selection)
        chosen = [audible[index] for index in best] if is_clear or not nav.is_aligned else []
        shares = [self._prepare(track, chosen) for track in chosen]
        if self._has_assumed_pace:
            self._assume_pace(span_s, nav)
            self._assume_among(centre, reach_m, nav)
            self._assume_floor(centre, span_s, nav)
        elif is_clear and self._tells_height(nav):
            self._assume_floor(centre, span_s, nav)
        if sum(self._fuse(track, share, nav) for track, share in zip(chosen, shares)):
            nav.hold(HOLD_S)
        if is_clear:
            self._watch(audible, span_s, nav)
            self._test_places(tracks, audible, nav)

    def _test_places(self, tracks: "list[_Track]", audible: "list[_Track]", nav: Filter) -> None:
        """From an unsure position, one place cannot be told from another."""
        if max(nav.position_sigma_ned_m[:2]) > _SURE_M or not _is_level(nav):
            return
        near = sorted(tracks, key=lambda track: -track.level_dbm)[: len(self._slots)]
        near = [track for track in near if not track.beacon.is_moved]
        levels_db = [
            (track.beacon, mean_dbm(track.now.values) - self._at_1m_of(track.beacon) - self._gain.value)
            for track in near
            if track.now and (track in audible or mean_dbm(track.now.values) > _WEAKEST_DBM + _WALL_DB)
        ]
        if self._place_test.add(nav.place, self._gone_m, levels_db):
            beacon = self._place_test.moved([track.beacon for track in near], self._exponent.value)
            if beacon:
                self.distrust(beacon, "stronger here and weaker there", nav)

    def _is_audible(self, heard: Heard, nav: Filter) -> bool:
        """By the model: to choose by the reading would keep the lucky ones."""
        return mean_dbm(heard.values) - self._misfit(heard, nav)[0] > _WEAKEST_DBM or not nav.is_aligned

    def _is_inside(self, tracks: "list[_Track]", nav: Filter) -> bool:
        """Through a wall all are too weak, which would push the vehicle away from the building."""
        misfits_db = sorted(self._misfit(track.now, nav)[0] for track in tracks if track.now)
        allowed_db = _WALL_DB + (0.0 if nav.has_gnss else 2 * self._gain.sigma)
        return len(misfits_db) > 1 + nav.has_gnss and misfits_db[(len(misfits_db) - 1) // 2] > -allowed_db

    def _forget_biases(self) -> None:
        self._free, self._offset_test = list(self._slots), OffsetTest()
        self._place_test = PlaceTest(len(self._beacons))
        for track in self._tracks:
            track.bias, track.misfit_db = None, 0.0

    def _is_lost(
        self, tracks: "list[_Track]", centre: "Vector", reach_m: float, span_s: float, nav: Filter
    ) -> bool:
        """Far from all that is heard, the rows are too flat to draw the filter back, or to be rejected."""
        north_m, east_m, _ = nav.offset_to(centre)
        apart_m = math.sqrt(north_m**2 + east_m**2)
        unsure_m = 2 * max(nav.position_sigma_ned_m[:2]) * nav.is_aligned
        too_strong = 0  # no wall or body explains that, and one alone may have been moved
        for track in sorted(tracks, key=lambda track: -track.level_dbm)[:3]:
            least_m = max(norm(nav.offset_to(track.beacon.place)) - unsure_m, NEAR_M)
            loss_db = DB * self._given_exponent * math.log(least_m)
            too_strong += track.level_dbm - self._gain.value + loss_db > _LOST_DB
        if len(tracks) < 3 or (apart_m < 2 * reach_m + unsure_m and (too_strong < 2 or not nav.is_aligned)):
            self._lost_s = 0.0
            return False
        self._lost_s += span_s
        if self._lost_s > _LOST_S / 2 and not nav.has_gnss:
            nav.widen_bound(apart_m + reach_m, 0.0, HOLD_S)
        if self._lost_s < _LOST_S or nav.has_gnss:
            return False
        self._lost_s = 0.0
        nav.tell(f"The beacons kept placing the vehicle {apart_m:.0f} m away; moved there.")
        nav.forget_heading()
        return True

    def _test_offset(self, tracks: "list[_Track]", span_s: float, nav: Filter) -> None:
        """The biases can hide an offset of some metres. A fit of the last readings without them shows it."""
        heard = sorted((track.level_dbm, at) for at, track in enumerate(tracks) if track.now)[-_NEAREST:]
        misfits = [self._misfit(now, nav)[:2] for now in filter(None, (tracks[at].now for _, at in heard))]
        apart_m = self._offset_test.add(misfits, self._exponent.value, span_s)
        if apart_m > _APART_M + max(nav.position_sigma_ned_m[:2]):
            nav.count("offsets that the beacons showed")
            nav.widen_position(1.5 * apart_m)
            nav.widen_bound(apart_m, 0.0, _DOUBTED_S)
            self._forget_biases()

    def _prepare(self, track: _Track, chosen: "list[_Track]") -> float:
        """Gives it a slot, and ages its bias. Returns the share of its shadowing that is new."""
        share, gone_m = 1.0, self._gone_m - track.used_m
        if track.bias:
            track.bias.fade(math.exp(-gone_m / _BIAS_M), _BIAS_DB)
            share = min(gone_m / _SHADOW_M + abs(self._time_s - track.used_s) / _SHADOW_S + 1e-3, 1.0)
        else:
            if self._free:
                track.bias = self._free.pop()
            else:
                idle = [each for each in self._tracks if each.bias and each not in chosen]
                oldest = max(idle, key=lambda each: self._time_s - each.used_s)
                track.bias, oldest.bias = oldest.bias, None
            assert track.bias
            track.bias.restart(0.0, _BIAS_DB)
        track.used_m, track.used_s = self._gone_m, self._time_s
        return share

    def _assume_pace(self, span_s: float, nav: Filter) -> None:
        """With nothing to carry it, the estimate would race after each reading."""
        self.keep_level(span_s, nav)
        for way, velocity_mps in zip(IDENTITY[:2], nav.velocity_ned_mps):
            nav.fuse(-velocity_mps, self._speed_mps, velocity=way, name=ASSUMPTION, gate=ALWAYS)

    def _assume_among(self, centre: "Vector", reach_m: float, nav: Filter) -> None:
        """An unsure estimate that strays from the beacons gets rows too flat to draw it back."""
        for way, offset_m in zip(IDENTITY[:2], nav.offset_to(centre)):
            nav.fuse(offset_m, _CENTRE_SPREAD * reach_m, position=way, name=ASSUMPTION, gate=ALWAYS)

    def _tells_height(self, nav: Filter) -> bool:
        """Not on a ramp, and not where beacons may stand on poles of any height."""
        return _is_level(nav) and (self._has_floors or self.settings.above_m is not None)

    def _assume_floor(self, centre: "Vector", span_s: float, nav: Filter) -> None:
        """The vehicle is on the floor above which the strong beacons hang."""
        below_m = nav.offset_to(centre)[2] + self._above.value
        is_wrong = abs(below_m) > max(self._storey_m, 4 * nav.position_sigma_ned_m[2])
        self._wrong_floor_s = self._wrong_floor_s + span_s if is_wrong else 0.0
        if self._wrong_floor_s:
            nav.widen_bound(0.0, abs(below_m), HOLD_S)
        if self._wrong_floor_s > _WRONG_FLOOR_S:
            self._wrong_floor_s = 0.0
            nav.tell(f"The beacons of another floor are heard, {abs(below_m):.1f} m away; moved there.")
            nav.start(moved(nav.place, (0.0, 0.0, below_m)), nav.position_sigma_ned_m[:2] + (_FLOOR_SIGMA_M,))
        else:
            slopes = ((self._above, -1.0),)
            nav.fuse(below_m, _FLOOR_SIGMA_M, position=IDENTITY[2], states=slopes, name=ASSUMPTION)

    def _misfit(self, heard: Heard, nav: Filter) -> "tuple[float, Vector, float, float]":
        """Measured less modelled; the way to the beacon; its square; and the loss per unit of exponent."""
        to_m = add_scaled(nav.offset_to(heard.beacon.place), nav.velocity_ned_mps, heard.before_s)
        square_m2 = dot(to_m, to_m) + NEAR_M**2
        loss_db = 0.5 * DB * math.log(square_m2) - _PIVOT_DB
        at_pivot_dbm = self._at_1m_of(heard.beacon) - self._given_exponent * _PIVOT_DB + self._gain.value
        return (
            mean_dbm(heard.values) - at_pivot_dbm + self._exponent.value * loss_db,
            to_m,
            square_m2,
            loss_db,
        )

    def _fuse(self, track: _Track, share: float, nav: Filter) -> bool:
        assert track.now and track.bias
        misfit_db, to_m, square_m2, loss_db = self._misfit(track.now, nav)
        per_m2, (north_m, east_m, _) = DB * self._exponent.value / square_m2, nav.position_sigma_ned_m
        curved_db = 0.5 * per_m2 * (north_m**2 + east_m**2)  # what a linear model misses across the sigma
        variance = _FADING_DB**2 / len(track.now.values) + _SHADOW_DB**2 / share + _CURVATURE * curved_db**2
        if nav.is_aligned:  # a heading from beacons is too rough at first for the filter to be linear
            variance *= 1 + _ROUGH_SHARE * math.exp((self._aligned_m - self._gone_m) / _SETTLING_M)
        return nav.fuse(
            misfit_db - track.bias.value,
            math.sqrt(variance),
            position=(to_m[0] * per_m2, to_m[1] * per_m2, 0.0),
            states=((self._gain, 1.0), (self._exponent, -loss_db), (track.bias, 1.0)),
        )

    def _watch(self, tracks: "list[_Track]", span_s: float, nav: Filter) -> None:
        """A moved beacon is too strong near its new place, and too weak near its old one."""
        north_m, east_m, _ = nav.position_sigma_ned_m
        for track in tracks:
            assert track.now
            misfit_db, _, square_m2, _ = self._misfit(track.now, nav)
            unsure_db = DB * self._exponent.value * math.sqrt((north_m**2 + east_m**2) / square_m2)
            misfit_db = math.copysign(max(abs(misfit_db) - unsure_db, 0.0), misfit_db)
            track.misfit_db += min(span_s / _SMOOTHING_S, 0.5) * (misfit_db - track.misfit_db)
            self._scatter_db2 += (track.misfit_db**2 - self._scatter_db2) / _SCATTER_READINGS
        limit_db = max(_MOVED_DB, _MOVED_SCATTERS * math.sqrt(self._scatter_db2))
        limit_db *= 1.0 if nav.is_aligned else _UNSURE_FACTOR
        # A van may stay beside a vehicle that stands. Reflections can add up, but seldom by as much.
        weakest_db = -1e3 if nav.is_standing else -limit_db
        odd = [track for track in tracks if not weakest_db < track.misfit_db < 1.25 * limit_db]
        if len(odd) == 1 and len(tracks) > 3:
            self.distrust(odd[0].beacon, "stronger" if odd[0].misfit_db > 0 else "weaker", nav)
            odd[0].seconds = []
