"""How much too long a satellite makes a code, against the source's clock, and the sigma of that."""

from wayfix.gnss.precise.antennas import free_weights
from wayfix.gnss.precise.issues import Issue

UNKNOWN = (None, 3.0)

# The bands whose group delay each message gives.
_TOLD_BANDS = {"LNAV": "12", "INAV": "157", "FNAV": "15", "D1": "267", "D2": "267", "CNV1": "156"}

# Tracking modes that share one signal's data and pilot parts, and so nearly its bias.
_KIN = ("SLX", "IQX", "BCX", "DPX", "DPZ", "PWYD")
# Standard deviations, from the spread over satellites in CODE's bias files: between two signals of one band,
# such as GPS's C/A and P codes, and of a group delay.
_OTHER_SIGNAL_M, _GROUP_DELAY_M = 0.35, 0.2


def from_table(
    biases_m: "dict[str, float]", signal: str, issues: "list[Issue]"
) -> "tuple[float | None, float]":
    """The signal's own entry; or the most alike on its band; or another band's, moved by the group delays."""
    if signal in biases_m:
        return biases_m[signal], 0.0
    names = sorted(biases_m)
    others = [name for name in names if name[0] == signal[0]]
    kin = [name for name in others if any(name[1:] in modes and signal[1:] in modes for modes in _KIN)]
    if others:
        return biases_m[(kin or others)[0]], 0.0 if kin else _OTHER_SIGNAL_M
    for name in names:
        issue = _telling(issues, name[0] + signal[0])
        if issue:
            return biases_m[name] + issue.group_delay_m(signal[0]) - issue.group_delay_m(
                name[0]
            ), _GROUP_DELAY_M
    return UNKNOWN


def from_broadcast(
    issues: "list[Issue]", system: str, signal: str, pair: str, is_own_clock: bool
) -> "tuple[float | None, float]":
    """From the group delays. Unless the clock is the broadcast kind, they are made to cancel in `pair`."""
    band = signal[0]
    if band not in pair:
        sigma_m = _GROUP_DELAY_M
    else:  # the clocks of GPS and GLONASS are those of their P codes
        sigma_m = _OTHER_SIGNAL_M if system in "GR" and signal[1:] not in _KIN[-1] else 0.0
    issue = _telling(issues, band if is_own_clock else band + pair)
    if issue is None:
        return (0.0, sigma_m) if band in pair and not is_own_clock else UNKNOWN
    if is_own_clock:
        return issue.group_delay_m(band), sigma_m
    first, second = free_weights(system, pair)
    common_m = first * issue.group_delay_m(pair[0]) + second * issue.group_delay_m(pair[1])
    return issue.group_delay_m(band) - common_m, sigma_m


def _telling(issues: "list[Issue]", bands: str) -> "Issue | None":
    """The newest ephemeris that has the group delays of all these bands."""
    for issue in issues[::-1]:
        told = _TOLD_BANDS.get(issue.message, "")
        if issue.message in ("D1", "D2") and issue.second_delay_m == issue.delay_m:
            told = "26"  # BDS-3 has no B2I, and repeats B1I's delay in its place
        if all(band in told for band in bands):
            return issue
    return None
