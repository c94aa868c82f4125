"""The shape of stored priors, and its check. The format is in docs/priors.md."""

from wayfix.exact import NUMBERS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Section = dict[str, Any]  # a table of the priors, or all of them
else:
    Section = dict

FORMAT = "wayfix-priors"
VERSION = 1
ORBIT_SOURCE = "broadcast"
SLOPE = "GLONASS per channel"
GROUP_NAMES = ("GPS", "GLONASS", "Galileo", "BDS-2", "BDS-3")  # QZSS goes with GPS


class PriorsError(ValueError):
    """The priors are not of this format, or a value in them is damaged."""


def _is_number(value: object) -> bool:
    return isinstance(value, NUMBERS) and not isinstance(value, bool) and abs(value) < 1e10


def check_section(name: str, section: "Any") -> None:
    if not isinstance(section, dict) or not isinstance(section.get("values"), dict):
        raise PriorsError(name + ": must be a table with `values`")
    if not _is_number(section.get("gps_time_s")):
        raise PriorsError(name + ".gps_time_s: must be a number")
    for key, entry in section["values"].items():
        if not (
            isinstance(entry, dict) and _is_number(entry.get("value")) and _is_number(entry.get("sigma"))
        ):
            raise PriorsError(name + ".values." + key + ": must have the numbers `value` and `sigma`")


def check_priors(priors: "Any") -> None:
    if not isinstance(priors, dict) or priors.get("format") != FORMAT:
        raise PriorsError("not a file of wayfix priors")
    if priors.get("version") != VERSION:
        found = repr(priors.get("version"))
        raise PriorsError(f"its version is {found}, and this wayfix reads version {VERSION}")
    for name in ("imu", "wheel", "pose"):
        if name in priors:
            check_section(name, priors[name])
    for name in ("isb", "pairs"):
        if not isinstance(priors.get(name, {}), dict):
            raise PriorsError(name + ": must be a table")
    for pair, section in priors.get("pairs", {}).items():
        check_section("pairs." + pair, section)
    for source, section in priors.get("isb", {}).items():
        check_section("isb." + source, section)
        if not isinstance(section.get("signals"), dict) or section.get("against") not in GROUP_NAMES:
            raise PriorsError("isb." + source + ": must have `signals`, and a group's name as `against`")
