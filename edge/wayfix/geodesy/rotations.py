"""Three-vectors and rotation matrices as tuples: at this size, scalars beat arrays on both runtimes."""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    Vector = tuple[float, float, float]
    Matrix = tuple[Vector, Vector, Vector]  # rows
else:
    Vector = Matrix = tuple

ZERO = (0.0, 0.0, 0.0)
_ROOT_TWO, _ROOT_HALF = math.sqrt(2), math.sqrt(0.5)
_COSINE_TERM, _SINE_TERM = _ROOT_TWO / 8, _ROOT_HALF / 24
IDENTITY = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


def add(a: "Vector", b: "Vector") -> "Vector":
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


def subtract(a: "Vector", b: "Vector") -> "Vector":
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


def scale(a: "Vector", factor: float) -> "Vector":
    return a[0] * factor, a[1] * factor, a[2] * factor


def add_scaled(a: "Vector", b: "Vector", factor: float) -> "Vector":
    return a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor


def dot(a: "Vector", b: "Vector") -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: "Vector", b: "Vector") -> "Vector":
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def skew(a: "Vector") -> "Matrix":
    """The matrix that takes b to `cross(a, b)`."""
    x, y, z = a
    return (0.0, -z, y), (z, 0.0, -x), (-y, x, 0.0)


def norm(a: "Vector") -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


def level_norm(a: "Vector") -> float:
    """Of the first two components."""
    return math.sqrt(a[0] * a[0] + a[1] * a[1])


def rotate(matrix: "Matrix", a: "Vector") -> "Vector":
    x, y, z = a
    first, second, third = matrix
    return (
        first[0] * x + first[1] * y + first[2] * z,
        second[0] * x + second[1] * y + second[2] * z,
        third[0] * x + third[1] * y + third[2] * z,
    )


def rotate_back(matrix: "Matrix", a: "Vector") -> "Vector":
    """The transpose of the matrix, times the vector."""
    x, y, z = a
    first, second, third = matrix
    return (
        first[0] * x + second[0] * y + third[0] * z,
        first[1] * x + second[1] * y + third[1] * z,
        first[2] * x + second[2] * y + third[2] * z,
    )


def multiply(left: "Matrix", right: "Matrix") -> "Matrix":
    (ax, ay, az), (bx, by, bz), (cx, cy, cz) = left
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = right
    return (
        (ax * xx + ay * yx + az * zx, ax * xy + ay * yy + az * zy, ax * xz + ay * yz + az * zz),
        (bx * xx + by * yx + bz * zx, bx * xy + by * yy + bz * zy, bx * xz + by * yz + bz * zz),
        (cx * xx + cy * yx + cz * zx, cx * xy + cy * yy + cz * zy, cx * xz + cy * yz + cz * zz),
    )


def transpose(matrix: "Matrix") -> "Matrix":
    a, b, c = matrix
    return (a[0], b[0], c[0]), (a[1], b[1], c[1]), (a[2], b[2], c[2])


def _quaternion(angle_rad: "Vector") -> "tuple[float, float, float, float]":
    """Its scalar part and its vector part, both times the root of two."""
    x, y, z = angle_rad
    squared = x * x + y * y + z * z
    if squared < 1e-6:  # the series is exact to rounding here
        scalar, share = _ROOT_TWO - squared * _COSINE_TERM, _ROOT_HALF - squared * _SINE_TERM
    else:
        size = math.sqrt(squared)
        scalar, share = _ROOT_TWO * math.cos(0.5 * size), _ROOT_TWO * math.sin(0.5 * size) / size
    return scalar, x * share, y * share, z * share


def from_rotation_vector(angle_rad: "Vector") -> "Matrix":
    w, x, y, z = _quaternion(angle_rad)
    xx, yy, zz, xy, xz, yz = x * x, y * y, z * z, x * y, x * z, y * z
    x, y, z, w = w * x, w * y, w * z, w * w - 1.0
    return (w + xx, xy - z, xz + y), (xy + z, w + yy, yz - x), (xz - y, yz + x, w + zz)


def turned(attitude: "Matrix", angle_rad: "Vector") -> "Matrix":
    """An attitude after a turn about its own axes. The third row follows from the others, for less work."""
    turn = from_rotation_vector(angle_rad)
    north, east = rotate_back(turn, attitude[0]), rotate_back(turn, attitude[1])
    return north, east, cross(north, east)


def orthonormal(matrix: "Matrix") -> "Matrix":
    """A rotation without the small errors that rounding has added up in it."""
    north, east, _ = matrix
    shared = -0.5 * dot(north, east)
    north, east = add_scaled(north, east, shared), add_scaled(east, north, shared)
    north = add_scaled(north, north, 0.5 - 0.5 * dot(north, north))
    east = add_scaled(east, east, 0.5 - 0.5 * dot(east, east))
    return north, east, cross(north, east)


def from_euler(roll_rad: float, pitch_rad: float, yaw_rad: float) -> "Matrix":
    """The matrix that takes forward-right-down to north-east-down."""
    sin_roll, cos_roll = math.sin(roll_rad), math.cos(roll_rad)
    sin_pitch, cos_pitch = math.sin(pitch_rad), math.cos(pitch_rad)
    sin_yaw, cos_yaw = math.sin(yaw_rad), math.cos(yaw_rad)
    right, down = sin_pitch * sin_roll, sin_pitch * cos_roll  # how far these axes point ahead
    return (
        (cos_yaw * cos_pitch, cos_yaw * right - sin_yaw * cos_roll, cos_yaw * down + sin_yaw * sin_roll),
        (sin_yaw * cos_pitch, sin_yaw * right + cos_yaw * cos_roll, sin_yaw * down - cos_yaw * sin_roll),
        (-sin_pitch, cos_pitch * sin_roll, cos_pitch * cos_roll),
    )


def to_euler(matrix: "Matrix") -> "Vector":
    """Roll, pitch and yaw in radians."""
    down = matrix[2]
    return (
        math.atan2(down[1], down[2]),
        math.atan2(-down[0], math.sqrt(down[1] * down[1] + down[2] * down[2])),
        math.atan2(matrix[1][0], matrix[0][0]),
    )
