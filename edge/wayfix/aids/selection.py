"""Which beacons to use, by their readings of the last seconds.

The default is the rule of Guo and others, "A Beacons Selection Method under Random Interference for Indoor
Positioning" (Remote Sensing 14, 4323, 2022), and the other three are those that they compare it with.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

_CALM_SHARE = 0.85  # of the beacons heard, this share passes the first ranking
# Chosen so that it flags the readings that an isolation forest scores above 0.7, on simulated windows.
_GAP_SHARE, _FEWEST_READINGS = 0.5, 5


def disturbed_share(rssi_dbm: "Sequence[float]") -> float:
    """The share of readings that stand apart, in place of the paper's isolation forest.

    In one dimension a tree isolates a reading with its first cut when that falls in the gap beside it, so
    the forest's anomalies are the extremes whose gap takes up most of the window's span. This needs one sort.
    """
    if len(rssi_dbm) < _FEWEST_READINGS:
        return 0.0
    ordered = sorted(rssi_dbm)
    least_gap_db = _GAP_SHARE * (ordered[-1] - ordered[0])
    apart = (ordered[1] - ordered[0] > least_gap_db) + (ordered[-1] - ordered[-2] > least_gap_db)
    return apart / len(ordered)


def _mean(values: "Sequence[float]") -> float:
    return sum(values) / len(values)


def _variance(values: "Sequence[float]") -> float:
    mean = _mean(values)
    return sum((value - mean) ** 2 for value in values) / (len(values) - 1) if len(values) > 1 else 1e6


def select(
    windows: "Sequence[Sequence[float]]",
    most: int,
    rule: str = "least-disturbed",
    disturbed: "Callable[[Sequence[float]], float]" = disturbed_share,
) -> "list[int]":
    """The indices of the best windows of RSSI. Ties go to the stronger beacon."""
    weakness = [-_mean(window) for window in windows]
    if rule == "strongest" or len(windows) <= 3:
        faults = [0.0] * len(windows)
    elif rule == "fewest-lost":
        faults = [-len(window) for window in windows]
    else:
        faults = [(_variance if rule == "steadiest" else disturbed)(window) for window in windows]
    ranked = sorted(zip(faults, weakness, range(len(windows))))
    if rule == "least-disturbed":
        calm = ranked[: max(int(_CALM_SHARE * len(ranked) + 0.999), 3)]
        ranked = sorted((0.0, weak, index) for _, weak, index in calm)
    return [index for _, _, index in ranked[:most]]
