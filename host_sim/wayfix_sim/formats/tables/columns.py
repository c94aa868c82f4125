"""What a column's name says: the quantity, and the factor that takes its values to SI units."""

import difflib
import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

STANDARD_GRAVITY_MPS2 = 9.80665
DEGREE_RAD = math.pi / 180

TIME_QUANTITIES = ("header_stamp", "tow", "gps_time", "utc_time", "time", "boot_time")  # the best first
READY_TIME = "ready_time"  # seconds that a container has already worked out. No name gives it


class Column(NamedTuple):
    quantity: str
    factor: float | None  # None where the name gives no unit and none is customary
    name: str
    position: int
    has_unit: bool = True
    is_mapped: bool = False  # by a rule, and not by its name

    @property
    def is_time(self) -> bool:
        return self.quantity in TIME_QUANTITIES


class ColumnRule(NamedTuple):
    """The column of this name, or of this number from 1, times `scale` is what `key` says."""

    key: str
    column: str | int
    scale: float = 1.0
    is_required: bool = False


def _units(*groups: tuple[str, float]) -> dict[str, float]:
    return {spelling: factor for spellings, factor in groups for spelling in spellings.split()}


# Spellings are as `squash` leaves them. "" is the unit that goes without saying.
_PLAIN = {"": 1.0}
_SECONDS = _units(
    ("s sec secs second seconds", 1), ("ms msec millis milliseconds", 1e-3),
    ("us usec micros microseconds", 1e-6), ("ns nsec nanos nanoseconds", 1e-9),
)  # fmt: skip
_METRES = _PLAIN | _units(("m metres meters", 1), ("cm", 0.01), ("mm", 0.001), ("ft feet", 0.3048))
_DEGREES = _PLAIN | _units(
    ("deg degree degrees dd decdeg decimaldegrees degn dege", 1), ("rad radians", 1 / DEGREE_RAD),
    ("e7 dege7", 1e-7),
)  # fmt: skip
_RADIANS = _units(("rad", 1), ("deg", DEGREE_RAD))
_SPEED = _units(
    ("mps ms ms1 mpsec", 1), ("kmph kmh kph kmh1 kmphr kmphour", 1 / 3.6), ("mph miph", 0.44704),
    ("kn kt kts knots", 1852 / 3600), ("cmps", 0.01), ("mmps", 0.001),
)  # fmt: skip
_ACCELERATION = _units(
    ("mps2 ms2 mpsps mss mpsec2", 1), ("g", STANDARD_GRAVITY_MPS2), ("mg", STANDARD_GRAVITY_MPS2 / 1000)
)
_TURN_RATE = _units(
    ("radps rads rads1 radpsec", 1), ("dps degps degs degs1 degpsec", DEGREE_RAD),
    ("mdps", DEGREE_RAD / 1000), ("degph", DEGREE_RAD / 3600),
)  # fmt: skip
_VELOCITY = _PLAIN | _SPEED
_PASCALS = _units(("pa", 1), ("hpa mbar mb millibar millibars", 100), ("kpa", 1000), ("inhg", 3386.389))
_DECIBELS = _PLAIN | _units(("dbm db", 1))

_QUANTITIES: dict[str, tuple[str, dict[str, float]]] = {
    "week": ("gpsweek week wn gpswn weekno weeknum weeknumber gpsweeknumber", _PLAIN),
    "tow": (
        "gpstow tow sow gpssow secondsofweek gpssecondsofweek timeofweek gpstimeofweek",
        _PLAIN | _SECONDS,
    ),
    "gps_time": ("gpstime timegps gpst timegpst gps timestampgps datetimegps", _SECONDS),
    "utc_time": (
        "unix unixutc unixtime timeunix unixtimestamp unixepoch epoch epochtime posix utc utctime timeutc "
        "timestamputc utctimestamp datetimeutc utcdatetime",
        _SECONDS,
    ),
    "time": ("time timestamp t datetime isotime timeiso", _SECONDS),
    "header_stamp": ("headerstamp", _SECONDS),
    "boot_time": (
        "uptime boottime timeboot timesinceboot sinceboot elapsed elapsedtime timeelapsed elapsedrealtime "
        "runtime monotonic timemonotonic reltime relativetime timerel",
        _SECONDS,
    ),
    "date": ("date dateutc utcdate dategps gpsdate", _PLAIN),
    "latitude": ("lat latitude gpslat gpslatitude gnsslat gnsslatitude", _DEGREES),
    "longitude": ("lon long lng longitude gpslon gpslongitude gnsslon gnsslongitude", _DEGREES),
    "height": (
        "height h hae hell ellheight ellipsoidalheight ellipsoidheight heightellipsoid heightellipsoidal "
        "heightaboveellipsoid altellipsoid altitudeellipsoid althae altitudehae",
        _METRES,
    ),
    "altitude": (
        "alt altitude elevation ele hmsl msl altmsl altitudemsl heightmsl gpsalt gpsaltitude",
        _METRES,
    ),
    "geoid": ("geoid geoidheight geoidseparation geoidsep undulation", _METRES),
    "accuracy_h": ("accuracy accuracyh hacc haccuracy horizontalaccuracy eph sigmah", _METRES),
    "accuracy_v": ("accuracyv vacc vaccuracy verticalaccuracy epv sigmav sigmadown sigmaup sdu", _METRES),
    "sigma_north": ("sigmanorth sdn", _METRES),
    "sigma_east": ("sigmaeast sde", _METRES),
    "accuracy_speed": ("sacc speedaccuracy accuracyspeed velocityaccuracy accuracyvelocity", _VELOCITY),
    "speed": ("speed velocity v groundspeed gspeed sog vehiclespeed", _SPEED),
    "wheel_speed": ("wheelspeed odometerspeed odospeed", _SPEED),
    "ros_fix_status": ("rosfixstatus", _PLAIN),
    **{f"variance_{way}": (f"variance{way}", _PLAIN | {"m2": 1.0}) for way in ("north", "east", "up")},
    "course": ("course cog bearing courseoverground headmot direction", _DEGREES),
    "heading": ("heading yaw", _DEGREES),
    "pulse_rate": ("pulserate pulsefrequency tickrate pulsesps ticksps", _PLAIN | {"hz": 1.0, "1ps": 1.0}),
    "pulse_count": ("pulsecount pulses tickcount ticks wheelticks wheelpulses", _PLAIN),
    "status": ("status", _PLAIN),
    "bound_h": ("boundh", _METRES),
    "bound_v": ("boundv", _METRES),
    "covariance_north_east": ("covariancenortheastm2", _PLAIN),
    "zenith_delay": ("zenithdelay", _METRES),
    "precipitable_water": ("precipitablewatermm", _PLAIN),
    "faults": ("faults", _PLAIN),
    "satellites": ("satellites", _PLAIN),
    "fixed_ambiguities": ("fixedambiguities", _PLAIN),
    "roll": ("roll", _DEGREES),
    "pitch": ("pitch", _DEGREES),
    **{f"sigma_{angle}": (f"sigma{angle}", _DEGREES) for angle in ("roll", "pitch")},
    "sigma_heading": ("sigmaheading headingsigma headingaccuracy accuracyheading accheading", _DEGREES),
    "antenna_heading": ("antennaheading gnssheading dualheading baselineheading relposheading hdt", _DEGREES),
    "baseline": ("baseline baselinelength", _METRES),
    "pressure": (
        "pressure airpressure baro barometer baropressure barometricpressure fluidpressure",
        _PASCALS,
    ),
    "beacon": ("beacon beaconid beaconname anchor anchorid anchorname mac macaddress address bssid", _PLAIN),
    "rssi": ("rssi rss signalstrength", _DECIBELS),
    "rssi_at_1m": ("rssiat1m rssi1m measuredpower", _DECIBELS),
    "range": ("range distance dist", _METRES),
}
for _way in ("north", "east", "down", "up"):
    _names = f"velocity{_way} vel{_way} {_way}velocity vel{_way[0]} v{_way[0]} v{_way}"
    _QUANTITIES[f"velocity_{_way}"] = _names, _VELOCITY
    _QUANTITIES[f"sigma_velocity_{_way}"] = f"sigmavelocity{_way}", _VELOCITY
for _way in ("forward", "right", "down"):
    _QUANTITIES[f"turn_rate_{_way}"] = f"turnrate{_way}dps", _PLAIN
    _QUANTITIES[f"acceleration_{_way}"] = f"acceleration{_way}mps2", _PLAIN
for _side in ("left", "right"):
    _patterns = "# speed# #speed wheel# #wheel wheelspeed# #wheelspeed"
    _names = " ".join(_patterns.replace("#", _wheel) for _wheel in ("rear" + _side, "r" + _side[0]))
    _QUANTITIES["rear_" + _side] = _names, _SPEED
_ACCELS = "a# acc# accl# accel# acceleration# accelerometer# linearacceleration# #acc #accel #acceleration"
_GYROS = "g# w# gyr# gyro# gyroscope# omega# angvel# angularvelocity# angularrate# rotationrate# #gyro"
for _axis in "xyz":
    for _quantity, _patterns, _axis_units in (
        ("accel", _ACCELS + " imua# imuacc# imuaccel# arss#", _ACCELERATION),
        ("gyro", _GYROS + " imug# imugyr# imugyro# wrss#", _TURN_RATE),
        ("delta_velocity", "deltavelocity# deltavel# deltav# dvel# dv#", _VELOCITY),
        ("delta_angle", "deltaangle# deltaang# deltatheta# dtheta# dang#", _RADIANS),
        ("ecef", "ecef# #ecef", _METRES),
    ):
        _QUANTITIES[f"{_quantity}_{_axis}"] = _patterns.replace("#", _axis), _axis_units

_BY_NAME = {name: quantity for quantity, (names, _) in _QUANTITIES.items() for name in names.split()}
_WHOLE_NAMES = {
    "itow": ("tow", 1e-3),
    "itowms": ("tow", 1e-3),
    "accuracymps": ("accuracy_speed", 1.0),
    "secondselapsed": ("boot_time", 1.0),
    **{f"ticks{unit}": ("boot_time", _SECONDS[unit]) for unit in ("ms", "us")},
    **{unit: ("boot_time", _SECONDS[unit]) for unit in _SECONDS if len(unit) > 4 or unit in ("ms", "us")},
    **{
        f"{unit}since{start}": (quantity, factor)
        for unit, factor in _SECONDS.items()
        for start, quantity in (
            ("gpsepoch", "gps_time"), ("unixepoch", "utc_time"), ("epoch", "utc_time"),
            ("boot", "boot_time"), ("start", "boot_time"),
        )
    },
    # phyphox names only the axis on an iPhone, so the unit tells the sensor.
    **{f"{name}mps2": (f"accel_{name[-1]}", 1.0) for axis in "xyz" for name in (axis, "gravity" + axis)},
    **{f"{axis}radps": (f"gyro_{axis}", 1.0) for axis in "xyz"},
}  # fmt: skip
del _WHOLE_NAMES["second"]  # beside hour and minute, it is no count
# A column that the rig maps to one of a group takes the place of those that their names put in that group.
_RIVALS = (
    TIME_QUANTITIES,
    ("height", "altitude"),
    ("wheel_speed", "rear_left", "rear_right", "pulse_rate", "pulse_count"),
)
_UNIT_IN_BRACKETS = re.compile(r"\s*[(\[][^(\[]*[)\]]\s*$")
_NO_MEANING = re.compile("^field|wgs84")  # `rostopic echo -p` starts each name with "field."


def squash(name: str) -> str:
    """Lower-case letters and digits only, so "Speed (km/h)" and "speed_kmph" are one name."""
    name = unicodedata.normalize("NFKC", name.replace("º", "°")).lower()
    name = name.replace("°", "deg").replace("/", "p").replace("\u03bc", "u")
    name = re.sub(r"(?<![a-z])per(?![a-z])", "p", name)
    return _NO_MEANING.sub("", re.sub(r"[^a-z0-9]", "", name))


def identify(name: str, position: int) -> Column | None:
    squashed = squash(name[:80])
    if "wgs84" in name[:80].lower():
        squashed = re.sub("^alt(itude)?(?=m?$)", "height", squashed)
    if squashed in _WHOLE_NAMES:
        return Column(*_WHOLE_NAMES[squashed], name.strip(), position)
    for split in range(len(squashed), 0, -1):
        if quantity := _BY_NAME.get(squashed[:split]):
            unit, units = squashed[split:], _QUANTITIES[quantity][1]
            if not unit or unit in units:
                return Column(quantity, units.get(unit), name.strip(), position, bool(unit))
    return None


def find_columns(names: Sequence[str], rules: Sequence[ColumnRule] = ()) -> dict[str, Column]:
    """By quantity. Rules come before names, and of two the first. Raises LookupError for a required rule."""
    mapped: dict[str, Column] = {}
    for rule in rules:
        position = position_of(rule.column, names)
        if position is not None:
            column = _by_rule(rule, names[position], position)
            if position not in [each.position for each in mapped.values()]:
                mapped.setdefault(column.quantity, column)
        elif rule.is_required:
            near = difflib.get_close_matches(str(rule.column), [name.strip() for name in names])
            hint = f"; the nearest: {', '.join(near)}" if near else ""
            raise LookupError(f"has no column {rule.column!r}, which the rig maps to {rule.key}{hint}")
    taken = {column.position for column in mapped.values()}
    ousted = {name for group in _RIVALS if not mapped.keys().isdisjoint(group) for name in group}
    named = (identify(name, at) for at, name in reversed(list(enumerate(names))) if at not in taken)
    return {each.quantity: each for each in named if each and each.quantity not in ousted} | mapped


def position_of(column: str | int, names: Sequence[str]) -> int | None:
    """A name may be given with or without the unit in brackets behind it. An exact match comes first."""
    if isinstance(column, int):
        return column - 1 if column <= len(names) else None
    for tidy in (
        str.strip,
        _bare,
        lambda name: squash(_bare(name)) if name.isascii() else _bare(name).lower(),
    ):
        wanted = tidy(column)
        if wanted and (found := [at for at, name in enumerate(names) if tidy(name[:200]) == wanted]):
            return found[0]
    return None


def _bare(name: str) -> str:
    return _UNIT_IN_BRACKETS.sub("", name.strip())


def _by_rule(rule: ColumnRule, name: str, position: int) -> Column:
    """A key without a unit takes that in the column's own name."""
    column = identify(rule.key, position)
    assert column, "the rig's keys are checked as it is read"
    if not column.has_unit and rule.scale == 1:
        unit = _UNIT_IN_BRACKETS.search(name[:200])
        own = identify(rule.key + unit[0], position) if unit else identify(name, position)
        column = own if own and own.quantity == column.quantity else column
    return column._replace(
        name=name.strip(), is_mapped=True, factor=column.factor and column.factor * rule.scale
    )


def with_unit(name: str, unit: str) -> str:
    """The name with a unit that the file states apart from it, unless the name has one already."""
    column = identify(name, 0)
    if (column and column.has_unit) or not re.search(r"[^\s\-\[\]()]", unit):
        return name
    return f"{name} ({unit.strip(' []()')})"
