"""Puts the survey of a receiver's log into words: its messages, its damage, and what it lacks."""

from collections.abc import Iterator

from wayfix.records import Fix
from wayfix.wire.counts import Counts
from wayfix_sim.formats.receivers.survey import ENOUGH_SATELLITES, Survey

_PROTOCOLS = {"UBX": "UBX", "RTCM": "RTCM 3", "SBF": "SBF", "Unicore": "Unicore", "NMEA": "NMEA"}
_DAMAGE = {
    "skipped_bytes": "bytes in no intact message",
    "bad_checksums": "failed checksums",
    "bad_subframes": "subframes that failed their parity",
    "malformed": "messages with impossible content",
    "undated": "messages that could not be placed in time",
}
# What to switch on, for observations and for ephemerides.
_SWITCHES = {
    "UBX": ("UBX RXM-RAWX", "UBX RXM-SFRBX"),
    "SBF": ("SBF MeasEpoch", "SBF GPSRawCA, GALRawINAV, BDSRaw and GLORawCA"),
    "Unicore": ("Unicore OBSVM", "Unicore GPSEPH, GALEPH, BDSEPH and GLOEPH"),
    "RTCM": ("RTCM MSM7", "RTCM 1019, 1020, 1042 and 1046"),
    "NMEA": ("raw output (UBX RXM-RAWX, RTCM MSM7 or SBF MeasEpoch)", "raw navigation data"),
}


def _messages(counts: Counts, protocol: str) -> dict[str, int]:
    named = ((*name.partition(" ")[::2], count) for name, count in counts.frames.items())
    return {message: count for prefix, message, count in named if prefix == protocol}


def protocols(counts: Counts) -> str:
    return " + ".join(name for protocol, name in _PROTOCOLS.items() if _messages(counts, protocol))


def damage(counts: Counts) -> dict[str, int]:
    """Only counts. The skipped bytes themselves may be a logger's header, with a password in it."""
    return {phrase: getattr(counts, name) for name, phrase in _DAMAGE.items() if getattr(counts, name)}


def epoch_oddities(counts: Counts) -> dict[str, int]:
    phrase = "RTCM messages stamped in a wrong time scale, and moved to their epoch"
    return {phrase: counts.restamped} if counts.restamped else {}


def fix_oddities(counts: Counts, has_geoid: bool, keeps_dead_reckoning: bool) -> dict[str, int]:
    remedy = "corrected with the EGM96 geoid" if has_geoid else "left above sea level, so up to 107 m off"
    oddities = {
        "NMEA sentences read without a checksum": counts.no_checksums,
        f"heights with no geoid separation, {remedy}": counts.no_separation,
        "positions from the receiver's simulator mode dropped": counts.simulated,
        f"dead-reckoned fixes {'kept' if keeps_dead_reckoning else 'left out'}": counts.dead_reckoned,
    }
    return {phrase: count for phrase, count in oddities.items() if count}


def _listed(counts: dict[str, int]) -> str:
    """Named messages first."""
    names = sorted(counts, key=lambda name: (name[:1].isdigit(), name))
    return ", ".join(f"{name} ({counts[name]})" for name in names)


def details(survey: Survey) -> dict[str, str]:
    facts = {f"{name} messages": _messages(survey.counts, protocol) for protocol, name in _PROTOCOLS.items()}
    facts["subframes"] = survey.counts.subframes
    lines = {name: _listed(counts) for name, counts in facts.items()}
    if survey.station:
        position = ",".join(f"{part:.4f}" for part in survey.station.position_ecef_m)
        lines["RTCM station"] = f"{survey.station.station} at {position} {survey.antenna}".rstrip()
    lines["damage"] = "; ".join(f"{phrase}: {count}" for phrase, count in damage(survey.counts).items())
    return lines


def advice(survey: Survey) -> Iterator[str]:
    counts = survey.counts
    present = [protocol for protocol in _SWITCHES if _messages(counts, protocol)]
    if survey.baseline_m is not None:
        yield f"its RTCM is from a base {survey.baseline_m / 1000:.2f} km away, and is not its own data"
        present.remove("RTCM")
    observations, ephemerides = _SWITCHES[present[0] if present else "NMEA"]
    if observations not in counts.frames and "UBX RXM-RAW" in counts.frames:
        observations, ephemerides = "UBX RXM-RAW", "UBX RXM-SFRB"
    if counts.simulated and Fix not in survey.held:
        yield "its positions are from the receiver's simulator mode (GGA quality 8), and are not used"
    is_corrections_only = survey.has_corrections and Fix not in survey.held
    if not survey.has_observations and is_corrections_only and observations not in counts.frames:
        yield "it has corrections and no raw measurements, so it needs a receiver's beside it"
    elif not survey.has_observations:
        if observations in counts.frames:
            yield f"{observations} holds no usable measurements; check the antenna"
        else:
            use = "only the receiver's fixes can be used" if Fix in survey.held else "it gives no position"
            yield f"it has no raw measurements, so {use}; switch on {observations} and {ephemerides}"
    elif len(survey.satellites) < ENOUGH_SATELLITES:
        is_sent = counts.subframes or survey.satellites
        remedy = "log for a minute or more" if is_sent else f"switch on {ephemerides}"
        yield (
            f"it has ephemerides of {len(survey.satellites)} satellites, too few for its raw measurements; "
            f"{remedy}, or add a RINEX navigation file"
        )
    if any(name.startswith("UBX 10-") for name in counts.frames) and not survey.has_imu:
        yield "the receiver has an IMU; switch on UBX ESF-RAW or ESF-MEAS, and NAV-PVT, to use it"
    has_use = survey.has_observations or survey.satellites or survey.has_corrections or Fix in survey.held
    if survey.date_s is None and has_use:
        yield "it has no date, so it needs --date or a dated file beside it"
