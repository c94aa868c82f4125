"""One survey, from files to coordinates, on all cores."""

from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from wayfix.geodesy.timescales import from_calendar, to_calendar
from wayfix.settings import Settings
from wayfix_sim.cores import usable_cores
from wayfix_sim.errors import InputError
from wayfix_sim.formats.dates import find_date_s
from wayfix_sim.formats.registry import Found, find_sources
from wayfix_sim.formats.source import Kind, Source, names_of, reading_for
from wayfix_sim.inputs.precise_plan import has_orbits
from wayfix_sim.inputs.stream import Stream
from wayfix_sim.options import PathLike, ReplayOptions
from wayfix_sim.products.choice import choose_products
from wayfix_sim.survey.logs import Log, read_log
from wayfix_sim.survey.network import Network
from wayfix_sim.survey.results import Coordinates, Survey
from wayfix_sim.survey.solving import is_precise, solve
from wayfix_sim.survey.stations import (
    Typed,
    antenna_heights,
    by_station,
    known_positions,
    pairs_of,
    sort_into_stations,
)
from wayfix_sim.survey.tree import RULES
from wayfix_sim.times import LogClock

Task = TypeVar("Task")
Result = TypeVar("Result")

_SHARED_KINDS = {Kind.NAVIGATION, Kind.PRODUCTS, Kind.CORRECTIONS, Kind.MAPS, Kind.WEATHER}
_UNSURE_M = 1.0
_READING_SHARE = 0.15  # of the time


class _Cores:
    def __init__(self, jobs: int | None, progress: Callable[[float], None] | None) -> None:
        self._jobs, self._progress = jobs or usable_cores(), progress or (lambda _: None)

    def map(
        self, work: Callable[[Task], Result], shares: tuple[float, float], tasks: list[Task]
    ) -> list[Result]:
        """Progress goes from one of `shares` to the other."""
        jobs, results = min(self._jobs, len(tasks)), []
        pool = ProcessPoolExecutor(jobs) if jobs > 1 else None
        try:
            for result in pool.map(work, tasks) if pool else map(work, tasks):
                results.append(result)
                self._progress(shares[0] + (shares[1] - shares[0]) * len(results) / len(tasks))
        except BrokenExecutor:
            raise InputError("--jobs", "a process was ended, perhaps for lack of memory; try fewer") from None
        finally:
            if pool:
                pool.shutdown(cancel_futures=True)
        return results


def survey(
    files: Sequence[PathLike],
    known: Typed = (),
    *,
    baselines: str = "density",
    antennas: Typed = (),
    heights: Typed = (),
    checks: bool = True,
    options: ReplayOptions | None = None,
    jobs: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Survey:
    """What `wayfix survey` does, without the writing. Raises InputError.

    `known`, `antennas` and `heights` are by the start of a station's name. `options` go to every replay.
    """
    rule, options, cores = baselines.strip().lower(), options or ReplayOptions(), _Cores(jobs, progress)
    if rule not in RULES:
        raise InputError("--baselines", f"must be density, shortest or observations, not {baselines!r}")
    typed = known_positions(known), pairs_of(antennas, "--antenna", "TYPE"), antenna_heights(heights)
    found = find_sources([Path(file) for file in files], wants_base=True)
    notes = found.notes()
    observed, shared = _sort_files(found, files, notes)
    stations = sort_into_stations(_read_logs(observed, shared, options, cores, notes), notes)
    known_m = by_station(stations, typed[0], "--known")
    types, heights_m = by_station(stations, typed[1], "--antenna"), by_station(stations, typed[2], "--height")
    for each in stations:
        each.known_ecef_m, each.antenna, each.height_m = (
            known_m.get(each),
            types.get(each),
            heights_m.get(each),
        )
    if len(stations) == len(known_m) == 1:
        raise InputError(
            "--known", f"{stations[0].name} is the only station; leave it out to survey that one"
        )

    network = Network(stations, rule, checks)
    solver = partial(cores.map, solve, (_READING_SHARE, 1.0))
    network.solve(solver, [source.path for source in shared], replace(options, details=False))
    coordinates, solved = network.results()
    warnings = network.warnings + _accuracy_warnings(coordinates, bool(known_m))
    seconds = [second for station in stations for second in station.sightings.seconds[[0, -1]].tolist()]
    return Survey(
        coordinates,
        solved,
        rule,
        " and ".join(network.frames),
        _decimal_year((min(seconds) + max(seconds)) / 2),
        [source.path for source in observed + shared] + sorted(found.named),
        list(dict.fromkeys(notes + network.notes)),
        list(dict.fromkeys(warnings)),
    )


def _accuracy_warnings(stations: list[Coordinates], has_known: bool) -> list[str]:
    coded = [each.name for each in stations if not (has_known or is_precise(each.status))]
    unsure = [each.name for each in stations if each.name not in coded and max(each.sigma_ned_m) > _UNSURE_M]
    advice = (
        (coded, "give --known for a station, or add precise orbits and clocks for PPP"),
        (unsure, "observe for longer, with the antenna at rest"),
    )
    return [
        f"the position of {', '.join(names)} is good to metres only; {text}"
        for names, text in advice
        if names
    ]


def _sort_files(
    found: Found, files: Sequence[PathLike], notes: list[str]
) -> tuple[list[Source], list[Source]]:
    """The receivers' logs, and what serves them all."""
    observed = [source for source in found.sources if Kind.OBSERVATIONS in source.kinds]
    rest = [source for source in found.sources if source not in observed]
    shared = [source for source in rest if _SHARED_KINDS.intersection(source.kinds)]
    spare = [source.path for source in rest if source.kinds and source not in shared] + found.rigs
    notes += [f"{path} is not used: a survey takes raw GNSS alone" for path in spare if path in found.named]
    if not observed:
        given = names_of(found.sources) or ", ".join(map(str, files)) or "survey"
        cause = "holds no raw observations; a survey needs RINEX, RTCM 3, UBX or SBF"
        raise InputError(given, "; ".join([cause, *found.omissions()]))
    if not (has_orbits({Kind.PRODUCTS: shared}) or any(Kind.NAVIGATION in s.kinds for s in found.sources)):
        cause = "observations need ephemerides; add the RINEX navigation file of the same day"
        raise InputError(names_of(observed), "; ".join([cause, *found.omissions()]))
    return observed, shared


def _read_logs(
    observed: list[Source], shared: list[Source], options: ReplayOptions, cores: _Cores, notes: list[str]
) -> list[Log]:
    navigation = [source for source in shared if Kind.NAVIGATION in source.kinds]
    rig = options.applied_to({})
    reading, settings = reading_for(rig, options), Settings(rig)
    reading.systems = settings.gnss.systems
    dated = {Kind.OBSERVATIONS: observed, Kind.NAVIGATION: navigation}
    reading.near_s = reading.near_s or find_date_s(dated, reading)
    stream = Stream(Kind.OBSERVATIONS, observed, reading)
    span_s = LogClock(stream.first_s, stream.find_last_s).window(options.start, options.end)
    paths = [source.path for source in navigation]
    lenders = [source.path for source in observed if Kind.NAVIGATION in source.kinds]
    choice = choose_products([source for source in shared if Kind.PRODUCTS in source.kinds and not paths])
    products = [source.path for source in (*choice.orbits, *choice.clocks)]
    read = partial(read_log, paths, products, lenders, reading, settings, span_s)
    logs = cores.map(read, (0.0, _READING_SHARE), [source.path for source in observed])
    empty = [log.path for log in logs if not len(log.sightings.seconds)]
    if len(empty) == len(logs):
        raise InputError(
            names_of(observed), f"no epoch with systems {reading.systems} is in the span asked for"
        )
    notes += [f"{path} is not used: it has no epoch of these systems in the span" for path in empty]
    return [log for log in logs if log.path not in empty]


def _decimal_year(time_s: float) -> float:
    year = int(to_calendar(time_s)[0])
    start_s, end_s = from_calendar(year, 1, 1), from_calendar(year + 1, 1, 1)
    return year + (time_s - start_s) / (end_s - start_s)
