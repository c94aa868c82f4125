"""What a stream held, and what of it could not be used."""

_MOST_NAMES = 128  # so that a stream of ever new message types cannot fill the heap


class Counts:
    def __init__(self) -> None:
        self.frames: dict[str, int] = {}  # intact frames by type, read or not: "UBX RXM-RAWX", "RTCM 1077"
        self.subframes: dict[str, int] = {}  # "LNAV", "INAV", "D1/D2", "GLONASS", or "other" for those unread
        self.total_bytes = 0
        self.skipped_bytes = 0  # in no intact frame
        self.bad_checksums = 0
        self.bad_subframes = 0  # failed the satellite's own parity or CRC
        self.malformed = 0  # frames with a right checksum and impossible content
        self.undated = 0  # dropped because the date was not known yet
        self.unscaled_ticks = 0  # wheel counts dropped for want of `metres_per_pulse`
        self.surplus_epochs = 0  # RTCM observations beside the receiver's own, or after their epoch had gone
        self.restamped = 0  # RTCM observations whose system was stamped in a wrong time scale
        self.no_checksums = 0  # NMEA sentences that were read without one
        self.no_separation = 0  # NMEA fixes whose height was above sea level, with no geoid separation
        self.simulated = 0  # NMEA fixes dropped because the receiver was in its simulator mode
        self.dead_reckoned = 0  # fixes without GNSS, kept or dropped
        self._names: dict[str, dict[int, str]] = {}

    def add_frame(self, name: str) -> None:
        if name not in self.frames and len(self.frames) >= _MOST_NAMES:
            name = "other"
        self.frames[name] = self.frames.get(name, 0) + 1

    def add_numbered(self, form: str, number: int) -> None:
        """Named `form % number`, which is made only once, as new strings are slow on a board."""
        names = self._names.setdefault(form, {})
        if number not in names and len(self.frames) < _MOST_NAMES:
            names[number] = form % number
        self.add_frame(names.get(number, "other"))

    def add_subframe(self, name: str) -> None:
        self.subframes[name] = self.subframes.get(name, 0) + 1
