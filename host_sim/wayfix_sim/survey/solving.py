"""A baseline or a lone station through the navigator, standing still, and how far to trust the result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from wayfix.arrays import Array
from wayfix.geodesy.earth import to_ecef
from wayfix.geodesy.timescales import WEEK_S
from wayfix.records import Solution
from wayfix_sim.errors import InputError
from wayfix_sim.formats.products.antex import Antex
from wayfix_sim.formats.products.sp3 import Sp3
from wayfix_sim.formats.source import Kind
from wayfix_sim.options import ReplayOptions
from wayfix_sim.products.catalogue import Catalogue
from wayfix_sim.replay import Replay
from wayfix_sim.survey.adjustment import CHI_SQUARE_LIMIT
from wayfix_sim.survey.stations import Station, ned_axes

_STATUSES = ("fixed", "ppp", "float", "differential", "filter", "single", "dead-reckoning")  # the best first
_GNSS_ALONE = {table: {"enabled": False} for table in ("imu", "wheel", "fixes")}
_SESSION_GAP_S = 3600  # after so long, the antenna may have been set up anew
# Orbits and atmosphere leave errors that grow with a baseline and last for hours: north, east, down.
_SIGMA_PER_LENGTH = np.array([0.3e-6, 0.3e-6, 1e-6])
_PHASE_CENTRE_M = 0.1  # how far above an antenna's reference point its phase centre usually is
_PHASE_CENTRES_DIFFER_M = 0.04  # between two types of antenna


@dataclass(frozen=True)
class Session:
    """A span in which no antenna was touched, as a replay. It is sent to another process."""

    files: list[Path]
    options: ReplayOptions
    origin_ecef_m: Array  # the base's marker, or the Earth's centre
    shift_ned_m: Array  # from the replay's position to the rover's marker
    antennas: list[str]  # the rover's, then the base's


@dataclass(frozen=True)
class Estimate:
    """A marker's position, or the vector from a base's marker to a rover's."""

    ecef_m: Array
    covariance_ecef_m2: Array
    status: str
    epochs: int
    fixed_epochs: int
    frame: str  # of the orbits
    notes: list[str]
    warnings: list[str]


def rank_of(status: str) -> int:
    """Lower is better."""
    return _STATUSES.index(status)


def is_precise(status: str) -> bool:
    """Whether carrier phase gave it."""
    return rank_of(status) <= rank_of("float")


def _spans(stations: Sequence[Station]) -> list[tuple[int, int]]:
    seconds = stations[0].sightings.seconds
    if len(stations) > 1:
        seconds = stations[0].sightings.shared_with(stations[1].sightings).seconds
    changes = np.searchsorted(seconds, [time_s for each in stations for time_s in each.setup_changes_s()])
    cuts = np.union1d(changes, np.flatnonzero(np.diff(seconds) > _SESSION_GAP_S) + 1).astype(int)
    return [(int(part[0]), int(part[-1])) for part in np.split(seconds, cuts) if len(part)]


def sessions_of(
    rover: Station, base: tuple[Station, Array] | None, shared: list[Path], options: ReplayOptions
) -> list[Session]:
    """`base` comes with a position of its marker, which may be some metres off."""
    stations, sessions = [rover, base[0]] if base else [rover], []
    for first_s, last_s in _spans(stations):
        logs = [station.logs_within(first_s, last_s) for station in stations]
        week_s = logs[0][0].first_s // WEEK_S * WEEK_S
        start, end = max(first_s - 0.5 - week_s, 0.0), last_s + 0.5 - week_s
        own = replace(options, start=start, end=end, antenna=rover.antenna, static=True, rig=_GNSS_ALONE)
        if base:
            stated_ecef_m = base[1] - _shift_ned_m(base[0], first_s) @ ned_axes(base[1])
            paths = [log.path for log in logs[1]]
            own = replace(own, base=paths, base_position=stated_ecef_m.tolist(), base_antenna=base[0].antenna)
        antennas = [each.antenna or its[0].antenna for each, its in zip(stations, logs, strict=True)]
        files, origin_ecef_m = [log.path for log in logs[0]] + shared, base[1] if base else np.zeros(3)
        sessions.append(Session(files, own, origin_ecef_m, _shift_ned_m(rover, first_s), antennas))
    return sessions


def _shift_ned_m(station: Station, time_s: float) -> Array:
    """From the marker that the files, and so a replay, mean to the one that a typed height means."""
    shift_m: Array = np.subtract(station.offset_ned_m(time_s), station.stated_offset_ned_m(time_s))
    return shift_m


def _ecef_m(row: Solution) -> tuple[float, float, float]:
    return to_ecef(math.radians(row.latitude_deg), math.radians(row.longitude_deg), row.height_m)


def solve(session: Session) -> Estimate | InputError:
    """Other sessions may make up for one that fails."""
    try:
        return _solve(session)
    except InputError as error:
        return error


def _solve(session: Session) -> Estimate:
    """The last row of the best status holds all the epochs before it."""
    run = Replay(session.files, session.options, calibrates=False)
    rows = [(rank_of(row.status), *_ecef_m(row), *row.position_sigma_ned_m) for row in run.solutions()]
    table = np.array(rows)
    best = table[table[:, 0] == table[:, 0].min()]
    position_m, axes = best[-1, 1:4], ned_axes(best[-1, 1:4])
    vector_m, is_baseline = (
        position_m + session.shift_ned_m @ axes - session.origin_ecef_m,
        bool(session.options.base),
    )

    # A running mean moves, over its second half, by about the error that it ends with.
    settling_ned_m = (best[len(best) // 2 :, 1:4] - position_m) @ axes.T
    variances_m2 = best[-1, 4:] ** 2 + np.max(settling_ned_m**2, axis=0)
    if is_baseline:
        variances_m2 += (_SIGMA_PER_LENGTH * np.linalg.norm(vector_m)) ** 2
    products = run.plan.used.get(Kind.PRODUCTS, [])
    variances_m2[2] += _phase_centre_m(session.antennas, [p for p in products if isinstance(p, Antex)]) ** 2

    orbits = [each.frame for each in products if isinstance(each, Sp3)]
    status, frame = _STATUSES[int(best[0, 0])], "WGS 84"
    if is_precise(status):
        frame = (orbits[0] or "ITRF") if orbits else "ITRF, as the corrections realise it"
    return Estimate(
        vector_m,
        axes.T @ np.diag(variances_m2) @ axes,
        status,
        len(rows),
        run.summary.statuses["fixed"],
        frame,
        run.plan.notes + run.summary.remarks,
        run.summary.warnings,
    )


def _phase_centre_m(antennas: list[str], files: list[Antex]) -> float:
    """What antennas without a calibration cost in height. Two of one type cancel."""
    if len(antennas) > 1 and antennas[0] and antennas[0].upper().split() == antennas[1].upper().split():
        return 0.0
    catalogue = Catalogue(files, [])
    lacking = sum(catalogue.receiver_antenna(name) is None for name in antennas)
    return (0.0, _PHASE_CENTRE_M, _PHASE_CENTRES_DIFFER_M)[lacking]


def combine(parts: Sequence[Estimate], name: str) -> Estimate:
    """The weighted mean of the sessions of the best status.

    They share antennas and surroundings, so it counts as no better than the best of them.
    """
    status = min((part.status for part in parts), key=rank_of)
    best = [part for part in parts if part.status == status]
    weights = np.linalg.inv([part.covariance_ecef_m2 for part in best])
    offsets_m = np.array([part.ecef_m - best[0].ecef_m for part in best])
    mean_m = np.linalg.solve(weights.sum(axis=0), np.einsum("nij,nj->i", weights, offsets_m))
    offsets_m -= mean_m
    covariance_m2 = min((part.covariance_ecef_m2 for part in best), key=np.trace)
    warnings = [warning for part in parts for warning in part.warnings]
    if np.einsum("ni,nij,nj->n", offsets_m, weights, offsets_m).max() > CHI_SQUARE_LIMIT:
        apart_m = max(math.dist(one, other) for one in offsets_m for other in offsets_m)
        warnings.append(f"{name}: its sessions lie up to {apart_m:.3f} m apart; check the antenna heights")
    return Estimate(
        best[0].ecef_m + mean_m,
        covariance_m2 + offsets_m.T @ offsets_m / len(best),
        status,
        sum(part.epochs for part in parts),
        sum(part.fixed_epochs for part in parts),
        best[0].frame,
        [note for part in parts for note in part.notes],
        warnings,
    )
