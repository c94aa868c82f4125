"""What a CSV column's name says: the quantity, and the factor that takes its values to SI units."""

import math
import re
import unicodedata
from typing import NamedTuple

STANDARD_GRAVITY_MPS2 = 9.80665
DEGREE_RAD = math.pi / 180


class Column(NamedTuple):
    quantity: str
    factor: float | None  # None where the name gives no unit and none is customary
    name: str
    position: int
    has_unit: bool = True


def _units(*groups: tuple[str, float]) -> dict[str, float]:
    return {spelling: factor for spellings, factor in groups for spelling in spellings.split()}


# Spellings are as `_squash` leaves them. "" is the unit that goes without saying.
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
    "speed": (
        "speed velocity v groundspeed gspeed sog wheelspeed vehiclespeed odometerspeed odospeed",
        _SPEED,
    ),
    "course": ("course cog bearing courseoverground headmot", _DEGREES),
    "heading": ("heading yaw", _DEGREES),
    "pulse_rate": ("pulserate pulsefrequency tickrate pulsesps ticksps", _PLAIN | {"hz": 1.0, "1ps": 1.0}),
    "pulse_count": ("pulsecount pulses tickcount ticks wheelticks wheelpulses", _PLAIN),
    "status": ("status", _PLAIN),
    "bound_h": ("boundh", _METRES),
    "bound_v": ("boundv", _METRES),
    "faults": ("faults", _PLAIN),
    "satellites": ("satellites", _PLAIN),
    "roll": ("roll", _DEGREES),
    "pitch": ("pitch", _DEGREES),
    **{f"sigma_{angle}": (f"sigma{angle}", _DEGREES) for angle in ("roll", "pitch", "heading")},
}
for _way in ("north", "east", "down", "up"):
    _names = f"velocity{_way} vel{_way} {_way}velocity vel{_way[0]} v{_way[0]} v{_way}"
    _QUANTITIES[f"velocity_{_way}"] = _names, _VELOCITY
    _QUANTITIES[f"sigma_velocity_{_way}"] = f"sigmavelocity{_way}", _VELOCITY
for _side in ("left", "right"):
    _patterns = "# speed# #speed wheel# #wheel wheelspeed# #wheelspeed"
    _names = " ".join(_patterns.replace("#", _wheel) for _wheel in ("rear" + _side, "r" + _side[0]))
    _QUANTITIES["rear_" + _side] = _names, _SPEED
_ACCELS = "a# acc# accl# accel# acceleration# accelerometer# linearacceleration# #acc #accel #acceleration"
_GYROS = "g# w# gyr# gyro# gyroscope# omega# angvel# angularvelocity# angularrate# rotationrate# #gyro"
for _axis in "xyz":
    for _quantity, _patterns, _axis_units in (
        ("accel", _ACCELS + " imua# imuacc# imuaccel#", _ACCELERATION),
        ("gyro", _GYROS + " imug# imugyr# imugyro#", _TURN_RATE),
        ("delta_velocity", "deltavelocity# deltavel# deltav# dvel# dv#", _VELOCITY),
        ("delta_angle", "deltaangle# deltaang# deltatheta# dtheta# dang#", _RADIANS),
        ("ecef", "ecef# #ecef", _METRES),
    ):
        _QUANTITIES[f"{_quantity}_{_axis}"] = _patterns.replace("#", _axis), _axis_units

_BY_NAME = {name: quantity for quantity, (names, _) in _QUANTITIES.items() for name in names.split()}
_WHOLE_NAMES = {"itow": ("tow", 1e-3), "itowms": ("tow", 1e-3), "accuracymps": ("accuracy_speed", 1.0)}
_NO_MEANING = re.compile("^field|wgs84")  # `rostopic echo -p` starts each name with "field."


def _squash(name: str) -> str:
    """Lower-case letters and digits only, so "Speed (km/h)" and "speed_kmph" are one name."""
    name = unicodedata.normalize("NFKC", name.replace("º", "°")).lower()
    name = name.replace("°", "deg").replace("/", "p").replace("\u03bc", "u")
    name = re.sub(r"(?<![a-z])per(?![a-z])", "p", name)
    return _NO_MEANING.sub("", re.sub(r"[^a-z0-9]", "", name))


def identify(name: str, position: int) -> Column | None:
    squashed = _squash(name[:80])
    if squashed in _WHOLE_NAMES:
        return Column(*_WHOLE_NAMES[squashed], name.strip(), position)
    for split in range(len(squashed), 0, -1):
        if quantity := _BY_NAME.get(squashed[:split]):
            unit, units = squashed[split:], _QUANTITIES[quantity][1]
            if not unit or unit in units:
                return Column(quantity, units.get(unit), name.strip(), position, bool(unit))
    return None
