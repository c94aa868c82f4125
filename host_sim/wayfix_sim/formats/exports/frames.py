"""Cartesian frames for a track's poses: local east, north, up; UTM; or a coordinate system of the EPSG."""

import math
import re
from abc import ABC, abstractmethod
from importlib.util import find_spec
from typing import Any, NamedTuple

from wayfix.geodesy.earth import displace, ned_from_ecef, to_ecef
from wayfix.geodesy.rotations import (
    Matrix,
    Vector,
    cross,
    from_euler,
    multiply,
    norm,
    rotate,
    scale,
    subtract,
    transpose,
)
from wayfix.records import Solution
from wayfix_sim.errors import InputError
from wayfix_sim.formats.tables.fixes import checked_place, place_from_ecef

Quaternion = tuple[float, float, float, float]  # x, y, z, w

_ENU_FROM_NED = ((0.0, 1.0, 0.0), (1.0, 0.0, 0.0), (0.0, 0.0, -1.0))
_FRD_FROM_FLU = ((1.0, 0.0, 0.0), (0.0, -1.0, 0.0), (0.0, 0.0, -1.0))
_FORMS = "give enu, enu:LAT,LON,HEIGHT, utm, utm:54N or EPSG:CODE"
_AREA_MARGIN_DEG = 3.0


class Pose(NamedTuple):
    position_m: Vector
    frame_from_ned: Matrix
    frame_from_vehicle: Matrix | None  # from forward, left, up; None without a heading

    @property
    def quaternion(self) -> Quaternion | None:
        return None if self.frame_from_vehicle is None else _quaternion(self.frame_from_vehicle)


def _quaternion(matrix: Matrix) -> Quaternion:
    """Shepperd's method, which divides by the largest part. The scalar part is not negative."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = matrix
    products = (
        (1 + xx - yy - zz, xy + yx, xz + zx, zy - yz),
        (xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx),
        (xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy),
        (zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz),
    )
    x, y, z, w = products[max(range(4), key=lambda at: products[at][at])]
    size = math.copysign(math.hypot(x, y, z, w), w)
    return x / size, y / size, z / size, w / size


class Frame(ABC):
    """`statement` says which it is. One that depends on the track is known from the first pose on."""

    statement = ""

    def pose(self, row: Solution) -> Pose:
        place = math.radians(row.latitude_deg), math.radians(row.longitude_deg), row.height_m
        position_m, frame_from_ned = self._locate(place)
        if not row.attitude_deg:
            return Pose(position_m, frame_from_ned, None)
        ned_from_vehicle = multiply(from_euler(*map(math.radians, row.attitude_deg)), _FRD_FROM_FLU)
        return Pose(position_m, frame_from_ned, multiply(frame_from_ned, ned_from_vehicle))

    @abstractmethod
    def _locate(self, place: Vector) -> tuple[Vector, Matrix]:
        """The position, and the rotation from north, east, down there."""


class LocalFrame(Frame):
    """The plane that touches the ellipsoid below an origin, which is by default the first position."""

    def __init__(self, origin: Vector | None = None) -> None:
        if origin:
            self._start(origin)

    def _start(self, origin: Vector) -> None:
        self._origin_ecef_m = to_ecef(*origin)
        self._enu_from_ecef = multiply(_ENU_FROM_NED, ned_from_ecef(*origin[:2]))
        typed = f"{math.degrees(origin[0]):.10f},{math.degrees(origin[1]):.10f},{origin[2]:.4f}"
        self.statement = f"x, y and z are metres east, north and up in enu:{typed}"

    def _locate(self, place: Vector) -> tuple[Vector, Matrix]:
        if not self.statement:
            self._start(place)
        position_m = rotate(self._enu_from_ecef, subtract(to_ecef(*place), self._origin_ecef_m))
        return position_m, multiply(self._enu_from_ecef, transpose(ned_from_ecef(*place[:2])))


class EpsgFrame(Frame):
    """A projected or geocentric system, through PROJ. Without a code, the first position's UTM zone."""

    def __init__(self, code: int | None = None) -> None:
        if not find_spec("pyproj"):
            raise InputError("--frame", "needs pyproj; add that with: pip install 'wayfix[frames]'")
        self._area: Any = None
        if code is not None:
            self._start(code)

    def _start(self, code: int) -> None:
        import pyproj

        try:
            system = pyproj.CRS.from_epsg(code)
            transformer = pyproj.Transformer.from_crs(4979, system, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError("--frame", f"PROJ cannot convert to EPSG:{code}; check the code") from None
        self._name, self._is_projected = f"EPSG:{code} ({system.name})", system.is_projected
        if system.is_compound or not (system.is_projected or system.is_geocentric):
            raise InputError("--frame", f"{self._name} is not a plain projected or geocentric system")
        self._transform, self._area = transformer.transform, system.area_of_use
        self._unit_m = system.axis_info[0].unit_conversion_factor
        axes = "x and y are metres in {}, and z is the WGS 84 ellipsoidal height"
        self.statement = (axes if system.is_projected else "x, y and z are metres in {}").format(self._name)

    def _check_area(self, latitude_deg: float, longitude_deg: float) -> None:
        """A mistyped code mostly names a system of some other country."""
        west, south, east, north = self._area.bounds
        self._area, width_deg = None, (east - west) % 360 or 360
        is_inside = (longitude_deg - west + _AREA_MARGIN_DEG) % 360 <= width_deg + 2 * _AREA_MARGIN_DEG
        if not (is_inside and south - _AREA_MARGIN_DEG <= latitude_deg <= north + _AREA_MARGIN_DEG):
            start = f"{latitude_deg:.3f}, {longitude_deg:.3f}"
            raise InputError("--frame", f"the track starts at {start}, outside the area of {self._name}")

    def _position_m(self, place: Vector) -> Vector:
        x, y, z = self._transform(math.degrees(place[1]), math.degrees(place[0]), place[2])
        if not math.isfinite(x + y + z):
            raise InputError("--frame", f"the track leaves the area of {self._name}")
        return x * self._unit_m, y * self._unit_m, place[2] if self._is_projected else z

    def _locate(self, place: Vector) -> tuple[Vector, Matrix]:
        """North is found by a step along the meridian, which takes in the grid's convergence."""
        latitude_deg, longitude_deg = math.degrees(place[0]), math.degrees(place[1])
        if not self.statement:
            self._start(_utm_code(int((longitude_deg + 180) % 360 // 6) + 1, latitude_deg >= 0))
        if self._area:
            self._check_area(latitude_deg, longitude_deg)
        position_m = self._position_m(place)
        north, east = (
            subtract(self._position_m(displace(place, step)), position_m) for step in ((1, 0, 0), (0, 1, 0))
        )
        down = cross(north, east)
        if self._is_projected and down[2] > 0:
            raise InputError("--frame", f"the axes of {self._name} are left-handed, so no attitude fits them")
        north, down = scale(north, 1 / norm(north)), scale(down, 1 / norm(down))
        return position_m, transpose((north, cross(down, north), down))


def _utm_code(zone: int, is_north: bool) -> int:
    return (32600 if is_north else 32700) + zone


def parse_frame(typed: str | None) -> Frame | None:
    """`--frame`. Raises InputError."""
    if typed is None:
        return None
    text = typed.strip().lower()
    if text in ("enu", "utm"):
        return LocalFrame() if text == "enu" else EpsgFrame()
    if match := re.fullmatch(r"(?:epsg[:\s]*)?(\d{4,6})", text):
        return EpsgFrame(int(match[1]))
    if match := re.fullmatch(r"utm[:\s]*(0?[1-9]|[1-5]\d|60)\s*([ns])", text):
        return EpsgFrame(_utm_code(int(match[1]), match[2] == "n"))
    try:
        x, y, z = map(float, re.split(r"[\s,;]+", text.removeprefix("enu").strip(":=()[] ")))
        is_ecef = max(abs(x), abs(y)) > 360 or abs(z) > 1e6
        latitude_deg, longitude_deg, height_m = (place_from_ecef if is_ecef else checked_place)(x, y, z)
    except ValueError:
        raise InputError("--frame", f"{typed!r} is not a frame; {_FORMS}") from None
    return LocalFrame((math.radians(latitude_deg), math.radians(longitude_deg), height_m or 0.0))
