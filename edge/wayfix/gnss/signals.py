"""What the RINEX 3.04 names of satellites and signals tell: system, band, tracking mode and frequency."""

L1_HZ = 1575.42e6

_FREQUENCIES_HZ = {
    "G": {"1": L1_HZ, "2": 1227.6e6, "5": 1176.45e6},
    "J": {"1": L1_HZ, "2": 1227.6e6, "5": 1176.45e6, "6": 1278.75e6},
    "E": {"1": L1_HZ, "5": 1176.45e6, "6": 1278.75e6, "7": 1207.14e6, "8": 1191.795e6},
    "C": {"1": L1_HZ, "2": 1561.098e6, "5": 1176.45e6, "6": 1268.52e6, "7": 1207.14e6, "8": 1191.795e6},
    "R": {"1": 1602e6, "2": 1246e6, "3": 1202.025e6, "4": 1600.995e6, "6": 1248.06e6},
    "S": {"1": L1_HZ, "5": 1176.45e6},
    "I": {"1": L1_HZ, "5": 1176.45e6, "9": 2492.028e6},
}
_GLONASS_CHANNEL_HZ = {"1": 562500.0, "2": 437500.0}
_TRACKING_MODES = "ZDSXIQLYPWC"  # the best last

# To take a string apart costs MicroPython a search through all the names that it knows, so it is done once.
_MOST_NAMES = 300
_first_letters: "dict[str, str]" = {}
_ranks: "dict[str, int]" = {}
_joined: "dict[tuple[str, ...], str]" = {}


def joined(*parts: str) -> str:
    """The parts as one name. Like taking a string apart, that is done once."""
    found = _joined.get(parts)
    if found is None:
        found = "".join(parts)
        if len(_joined) < _MOST_NAMES:
            _joined[parts] = found
    return found


def system_of(satellite: str) -> str:
    found = _first_letters.get(satellite)
    if found is None:
        found = satellite[0]
        if len(_first_letters) < _MOST_NAMES:
            _first_letters[satellite] = found
    return found


band_of = system_of  # of a signal


def rank_of(signal: str) -> int:
    """Higher for a better tracking mode. 0 for one that is not used."""
    found = _ranks.get(signal)
    if found is None:
        found = _TRACKING_MODES.find(signal[1:]) + 1 if len(signal) > 1 else len(_TRACKING_MODES)
        if len(_ranks) < _MOST_NAMES:
            _ranks[signal] = found
    return found


def frequency_hz(system: str, band: str, channel: "int | None" = None) -> "float | None":
    """None for a band that the system lacks, or for GLONASS's divided bands without their channel."""
    centre_hz = _FREQUENCIES_HZ[system].get(band) if system in _FREQUENCIES_HZ else None
    if centre_hz is None or system != "R" or band not in _GLONASS_CHANNEL_HZ:
        return centre_hz
    return None if channel is None else centre_hz + channel * _GLONASS_CHANNEL_HZ[band]
