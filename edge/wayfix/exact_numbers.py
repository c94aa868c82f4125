"""A whole number and a fraction, as the stand-in for a double. Only single precision imports this.

Adding a float moves one, and the difference of two is a float. MicroPython rounds one that stands to the
right of a float, and cannot compare an int with one, so they belong on the left.
"""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# A larger float is a rough date, or stands for "never", and so gives a float.
_LONGEST_BACK_S, _LONGEST_SPAN_S = -1e6, 1e6
_HALF_TURN, _TURN = 180000000, 360000000  # in millionths of a degree
_type, _float = type, float  # MicroPython finds a built-in only after a search of the module has failed


def _decimal(whole: int, fraction: float, places: int) -> str:
    """The digits of the sum, with the point moved left by `places`."""
    count = whole * 1000000 + round(fraction * 1e6)
    digits = str(abs(count) + 10 ** (places + 20))[1:]
    return ("-" if count < 0 else "") + (digits[:14].lstrip("0") or "0") + "." + digits[14:]


class Time:
    """Seconds. The fraction is from 0 to 1; `_time` takes any."""

    def __init__(self, whole: int, fraction: float) -> None:
        self.whole = whole
        self.fraction = fraction

    def __add__(self, other: "Any") -> "Any":
        if _type(other) is _float:
            fraction = self.fraction + other
            if 0.0 <= fraction < 1.0:
                return Time(self.whole, fraction)
            return (
                _time(self.whole, fraction)
                if _LONGEST_BACK_S < other < _LONGEST_SPAN_S
                else self.whole + other
            )
        if _type(other) is Time:
            return _time(self.whole + other.whole, self.fraction + other.fraction)
        return Time(self.whole + other, self.fraction) if _type(other) is int else self + _float(other)

    __radd__ = __add__

    def __sub__(self, other: "Any") -> "Any":
        if _type(other) is Time:
            return (self.whole - other.whole) + (self.fraction - other.fraction)
        return self + -other if other else self

    def __rsub__(self, other: "Any") -> "Any":
        return -self + other

    def __neg__(self) -> "Time":
        return _time(-self.whole, -self.fraction)

    def __abs__(self) -> "Time":
        return -self if self.whole < 0 else self

    def __mul__(self, factor: "Any") -> "Time":
        """For counting steps: `time * rate // 1 / rate` is exact."""
        top, bottom = _ratio(factor)
        whole, rest = divmod(self.whole * top, bottom)
        return _time(whole, rest / bottom + self.fraction * factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: "Any") -> "Time":
        top, bottom = _ratio(divisor)
        whole, rest = divmod(self.whole * bottom, top)
        return _time(whole, rest / top + self.fraction / divisor)

    def __floordiv__(self, divisor: int) -> "Time":
        return Time(self.whole // divisor, 0.0)

    def __mod__(self, divisor: int) -> "Time":
        return Time(self.whole % divisor, self.fraction)

    def __lt__(self, other: "Any") -> "Any":
        if _type(other) is not Time:
            return self.whole - other < -self.fraction
        return self.fraction < other.fraction if self.whole == other.whole else self.whole < other.whole

    def __gt__(self, other: "Any") -> "Any":
        if _type(other) is not Time:
            return other - self.whole < self.fraction
        return self.fraction > other.fraction if self.whole == other.whole else self.whole > other.whole

    def __le__(self, other: "Any") -> bool:
        return not self > other

    def __ge__(self, other: "Any") -> bool:
        return not self < other

    def __eq__(self, other: "Any") -> "Any":
        if _type(other) is Time:
            return self.whole == other.whole and self.fraction == other.fraction
        return other is not None and other - self.whole == self.fraction

    def __bool__(self) -> bool:
        return bool(self.whole or self.fraction)

    def __int__(self) -> int:
        return self.whole

    def __float__(self) -> float:
        return self.whole + self.fraction

    def __repr__(self) -> str:
        return _decimal(self.whole, self.fraction, 0)


def _time(whole: int, fraction: float) -> Time:
    carry = math.floor(fraction)
    fraction -= carry
    return (
        Time(whole + carry, fraction) if fraction < 1.0 else Time(whole + carry + 1, 0.0)
    )  # it has rounded up


def _ratio(number: float) -> "tuple[int, int]":
    """Two ints whose quotient is the number."""
    if number % 1 == 0:
        return int(number), 1
    mantissa, exponent = math.frexp(number)
    return int(mantissa * 16777216), 1 << (24 - exponent)


class Angle:
    """A latitude or longitude in degrees, held in millionths. Sums and differences wrap at the date line."""

    each = 1e-6  # a millionth of a degree, in the unit that the number stands for

    def __init__(self, whole: int, fraction: float) -> None:
        carry = math.floor(fraction)
        self.whole = (whole + carry + _HALF_TURN) % _TURN - _HALF_TURN
        self.fraction = fraction - carry

    def __add__(self, other: "Any") -> "Any":
        if _type(other) is not _type(self) and -1.0 < other < 1.0:
            return _type(self)(self.whole, self.fraction + other / self.each)
        return self.whole * self.each + other  # NaN comes this way

    __radd__ = __add__

    def __sub__(self, other: "Any") -> "Any":
        if _type(other) is not _type(self):
            return self + -other
        whole = (self.whole - other.whole + _HALF_TURN) % _TURN - _HALF_TURN
        return (whole + (self.fraction - other.fraction)) * self.each

    def __abs__(self) -> float:
        return abs(self.whole * self.each)

    def __lt__(self, other: float) -> bool:
        return self.whole * self.each < other

    def __gt__(self, other: float) -> bool:
        return self.whole * self.each > other

    def __eq__(self, other: object) -> bool:
        return self - other == 0.0 if _type(other) is _type(self) else _float(self) == other

    def __float__(self) -> float:
        return (self.whole + self.fraction) * self.each

    def __repr__(self) -> str:
        return _decimal(self.whole, self.fraction, 6) if _type(self) is Angle else repr(_float(self))


class _Radians(Angle):
    each = 1.7453292519943295e-8


NUMBERS = (int, float, Time, Angle)


def seconds(whole_s: int, rest_s: "Any" = 0.0) -> "Any":
    return Time(whole_s, 0.0) + rest_s


def angle(count: int, per_degree: int, rest: float = 0.0) -> Angle:
    whole, left = divmod(count * 1000000, per_degree)
    return Angle(whole, (left + rest * 1e6) / per_degree)


def _converted(size: "Any", given: "type[Angle]", wanted: "type[Angle]") -> "Any":
    if _type(size) is given:
        return wanted(size.whole, size.fraction)
    return wanted(0, size / given.each) if abs(size) < 1e3 else size / given.each * wanted.each


def radians(angle_deg: "Any") -> "Any":
    return _converted(angle_deg, Angle, _Radians)


def degrees(angle_rad: "Any") -> "Any":
    return _converted(angle_rad, _Radians, Angle)


def split_seconds(time_s: "Any") -> "tuple[int, float]":
    time = time_s if type(time_s) is Time else _time(0, time_s)
    return time.whole, time.fraction


def split_degrees(angle_deg: "Any") -> "tuple[int, float]":
    held = _converted(angle_deg, Angle, Angle)
    return held.whole, held.fraction
