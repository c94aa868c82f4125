"""Faults of a receiver's fixes and of its raw measurements, jamming and spoofing among them."""

import math
import random
from collections.abc import Iterable
from typing import Any

import numpy as np

from wayfix.geodesy.earth import LIGHT_SPEED_MPS, displace, ned_from_ecef, to_ecef
from wayfix.gnss.orbits import BroadcastOrbits, evaluate
from wayfix.gnss.signals import frequency_hz
from wayfix.navigator import Navigator
from wayfix.records import Epoch, Fix, GlonassEphemeris, Interference, KeplerEphemeris, Observation, Record
from wayfix.settings import Settings
from wayfix_sim.faults.spoiler import Fault, Frozen, Spoiler, changed
from wayfix_sim.formats.source import Vector

# A cheap receiver's noise at 45 dB-Hz, as the simulator has it.
_USUAL_DBHZ, _CODE_NOISE_M, _RATE_NOISE_MPS, _PHASE_NOISE_M = 45.0, 0.25, 0.025, 0.002
_WEAKEST_DBHZ = 20.0  # below it, a signal is lost
_FIX_NOISE_M = 0.3  # the part of a fix's error that comes of tracking noise
_TRAVEL_S = 0.075  # from a satellite to the ground, near enough for its direction
_RELOCATE_S = 600.0
_FLAG_LIFE_S = 10.0  # see `Interference`


def _moved(fix: Fix, offset_ned_m: Vector) -> Fix:
    if not any(offset_ned_m):
        return fix
    place = math.radians(fix.latitude_deg), math.radians(fix.longitude_deg), fix.height_m or 0.0
    *angles_rad, height_m = displace(place, offset_ned_m)
    latitude_deg, longitude_deg = map(math.degrees, angles_rad)
    kept_m = None if fix.height_m is None else height_m
    return changed(fix, latitude_deg=latitude_deg, longitude_deg=longitude_deg, height_m=kept_m)


def _plus(value: float | None, change: float) -> float | None:
    return None if value is None else value + change


def _lengthened(
    seen: Observation, code_m: float, phase_m: float, rate_mps: float, channel: int | None = None
) -> Observation:
    """Phase grows with the range and Doppler falls with its rate, by RINEX's signs."""
    channel = channel if seen.channel is None else seen.channel
    per_m = (frequency_hz(seen.satellite[0], seen.signal[0], channel or 0) or 0.0) / LIGHT_SPEED_MPS
    return changed(
        seen,
        code_m=_plus(seen.code_m, code_m),
        phase_cycles=_plus(seen.phase_cycles, phase_m * per_m),
        doppler_hz=_plus(seen.doppler_hz, -rate_mps * per_m),
    )


class FixesFrozen(Frozen):
    takes = (Fix,)


class FixesJump(Spoiler):
    takes = (Fix,)

    def spoil(self, record: Fix, elapsed_s: float) -> list[Record]:
        return [_moved(record, (0.0, self.size, 0.0))]


class FixesDrift(Spoiler):
    takes = (Fix,)

    def spoil(self, record: Fix, elapsed_s: float) -> list[Record]:
        return [_moved(record, (0.0, self.size * elapsed_s, 0.0))]


class FixesZeroSpeed(Spoiler):
    """The course is zero too, so that a speed other than zero is northward."""

    takes = (Fix,)

    def spoil(self, record: Fix, elapsed_s: float) -> list[Record]:
        return [changed(record, velocity_north_mps=self.size, velocity_east_mps=0.0, velocity_down_mps=None)]


class FixesVelocityBias(Spoiler):
    takes = (Fix,)

    def spoil(self, record: Fix, elapsed_s: float) -> list[Record]:
        names = ("velocity_north_mps", "velocity_east_mps", "velocity_down_mps")
        return [changed(record, **{name: _plus(getattr(record, name), self.size) for name in names})]


class DopplerReversed(Spoiler):
    takes = (Epoch,)

    def spoil(self, record: Epoch, elapsed_s: float) -> list[Record]:
        seen = [
            changed(each, doppler_hz=each.doppler_hz and -each.doppler_hz) for each in record.observations
        ]
        return [Epoch(record.time_s, seen)]


class _WithOrbits(Spoiler):
    """Keeps the ephemerides that pass by."""

    def __init__(self, fault: Fault, settings: Settings) -> None:
        super().__init__(fault, settings)
        self.orbits = BroadcastOrbits()

    def apply(self, record: Any) -> Iterable[Record]:
        if isinstance(record, KeplerEphemeris | GlonassEphemeris):
            self.keep(record)
        return super().apply(record)

    def keep(self, ephemeris: KeplerEphemeris | GlonassEphemeris) -> None:
        self.orbits.add(ephemeris)


class SatelliteRamp(_WithOrbits):
    """The clock of the strongest satellite in use runs off: its code, phase and Doppler all agree."""

    takes = (Epoch,)
    _satellite, _channel = "", None

    def spoil(self, record: Epoch, elapsed_s: float) -> list[Record]:
        for each in (
            () if self._satellite else sorted(record.observations, key=lambda each: each.cn0_dbhz or 0)
        ):
            orbit = self.orbits.find(each.satellite, record.time_s)
            if orbit and orbit.healthy and each.satellite[0] in self.settings.gnss.systems:
                self._satellite, self._channel = each.satellite, orbit.channel
        ramp = self.size * elapsed_s, self.size * elapsed_s, self.size, self._channel
        seen = [
            _lengthened(each, *ramp) if each.satellite == self._satellite else each
            for each in record.observations
        ]
        return [Epoch(record.time_s, seen)]


class Spoofing(_WithOrbits):
    """Every signal, or fix, is that of an antenna which is drawn eastward from the true one."""

    takes = (Epoch, Fix)

    def __init__(self, fault: Fault, settings: Settings) -> None:
        super().__init__(fault, settings)
        self._locator = Navigator({"gnss": {"mode": "single"}})
        self._place: Vector | None = None
        self._located_s = -math.inf

    def keep(self, ephemeris: KeplerEphemeris | GlonassEphemeris) -> None:
        super().keep(ephemeris)
        self._locator.push(ephemeris)

    def east(self, elapsed_s: float) -> tuple[float, float]:
        """How far the false antenna is from the true one, and how fast that grows."""
        return self.size * elapsed_s, self.size

    def spoil(self, record: Epoch | Fix, elapsed_s: float) -> list[Record]:
        east_m, east_mps = self.east(elapsed_s)
        if isinstance(record, Fix):
            velocity_mps = _plus(record.velocity_east_mps, east_mps)
            return [changed(_moved(record, (0.0, east_m, 0.0)), velocity_east_mps=velocity_mps)]
        for found in self._locator.push(record) if record.time_s > self._located_s + _RELOCATE_S else ():
            self._place = math.radians(found.latitude_deg), math.radians(found.longitude_deg), found.height_m
            self._located_s = record.time_s
        if self._place is None:
            return [record]
        antenna_m, eastward = np.array(to_ecef(*self._place)), np.array(ned_from_ecef(*self._place[:2])[1])
        shifts = {}
        for satellite in {each.satellite for each in record.observations}:
            if orbit := self.orbits.find(satellite, record.time_s):
                sight_m = evaluate([orbit], record.time_s, np.array([_TRAVEL_S]))[:3, 0] - antenna_m
                share = -float(sight_m @ eastward / np.linalg.norm(sight_m))
                shifts[satellite] = share * east_m, share * east_m, share * east_mps, orbit.channel
        seen = [
            _lengthened(each, *shifts[each.satellite]) if each.satellite in shifts else each
            for each in record.observations
        ]
        return [Epoch(record.time_s, seen)]


class SpoofingJump(Spoofing):
    def east(self, elapsed_s: float) -> tuple[float, float]:
        return self.size, 0.0


class Jamming(Spoiler):
    """Every C/N0 falls by the size. Tracking noise grows to match, and the weakest signals are lost."""

    takes = (Epoch, Fix)

    def __init__(self, fault: Fault, settings: Settings) -> None:
        super().__init__(fault, settings)
        self._random = random.Random(0)

    def _noise(self, sigma: float, cn0_dbhz: float) -> float:
        """What must be added to the noise at this C/N0. `sigma` is that of a usual signal."""
        added_variance = 10 ** ((_USUAL_DBHZ - cn0_dbhz) / 10) * (10 ** (self.size / 10) - 1)
        return self._random.gauss(0, sigma * math.sqrt(added_variance))

    def spoil(self, record: Epoch | Fix, elapsed_s: float) -> list[Record]:
        if isinstance(record, Fix):
            north_m, east_m, down_m = (self._noise(_FIX_NOISE_M, _USUAL_DBHZ) for _ in range(3))
            is_tracked = _USUAL_DBHZ - self.size >= _WEAKEST_DBHZ
            return [_moved(record, (north_m, east_m, 2 * down_m))] if is_tracked else []
        seen = []
        for each in record.observations:
            cn0_dbhz = each.cn0_dbhz or _USUAL_DBHZ
            if cn0_dbhz - self.size >= _WEAKEST_DBHZ:
                code_m, phase_m, rate_mps = (
                    self._noise(sigma, cn0_dbhz) for sigma in (_CODE_NOISE_M, _PHASE_NOISE_M, _RATE_NOISE_MPS)
                )
                weaker = changed(each, cn0_dbhz=_plus(each.cn0_dbhz, -self.size))
                seen.append(_lengthened(weaker, code_m, phase_m, rate_mps))
        return [Epoch(record.time_s, seen)] if seen else []


class JammingFlag(Spoiler):
    """The receiver's own warning, before each epoch or fix. It is lowered when the fault ends."""

    takes = (Epoch, Fix)
    flag = "jamming"
    aftermath_s = 1.0
    _given = Interference(-math.inf)  # the latest that the log, or an earlier fault, has given

    def apply(self, record: Any) -> Iterable[Record]:
        if not isinstance(record, Interference):
            return super().apply(record)
        self._given = record
        is_raised = 0 <= record.time_s - self.fault.start_s < self.fault.length_s
        return [changed(record, **{self.flag: True}) if is_raised else record]

    def spoil(self, record: Epoch | Fix, elapsed_s: float) -> list[Record]:
        stands = record.time_s - self._given.time_s < _FLAG_LIFE_S
        flags = changed(self._given, time_s=record.time_s) if stands else Interference(record.time_s)
        return [changed(flags, **{self.flag: True}) if elapsed_s < self.fault.length_s else flags, record]


class SpoofingFlag(JammingFlag):
    flag = "spoofing"
