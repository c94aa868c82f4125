"""Writes a drive in each container, with that container's own library."""

import heapq
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

LEAP_S, GPS_EPOCH_UNIX_S = 18, 315964800


@dataclass
class Logs:
    """Each row starts with Unix time. The IMU is on forward, right and down."""

    imu: np.ndarray  # m/s2 and rad/s
    wheel: np.ndarray  # m/s
    fixes: np.ndarray  # latitude, longitude, height, speed, course

    @classmethod
    def california(cls, folder):
        imu, wheel, fixes = (
            np.loadtxt(folder / name, delimiter=",", skiprows=1)
            for name in ("imu.csv", "wheel.csv", "receiver.csv")
        )
        for table in (imu, wheel):
            table[:, 1] += table[:, 0] * 604800 + GPS_EPOCH_UNIX_S - LEAP_S
        fixes[:, 0] /= 1000
        return cls(imu[:, 1:], np.column_stack([wheel[:, 1], wheel[:, 4:].mean(axis=1)]), fixes)

    @classmethod
    def steady(cls, duration_s=2, start_s=1714996782.0):
        """North at 10 m/s. The start is noon of 2024-05-06 in GPS time."""

        def rows(rate_hz, *values):
            times_s = np.arange(duration_s * rate_hz) / rate_hz
            return np.column_stack([start_s + times_s, np.tile(values, (len(times_s), 1))])

        fixes = rows(5, 48.0, 11.0, 500.0, 10.0, 0.0)
        fixes[:, 1] += (fixes[:, 0] - start_s) * 10 / 111200
        return cls(rows(50, 0.1, 0.2, -9.8, 0.01, 0.02, 0.03), rows(10, 10.0), fixes)


class Bag:
    """`storage` is ros1, sqlite3 or mcap. Messages are recorded a quarter of a second after their stamps."""

    def __init__(self, path, storage, compression=None):
        from rosbags import rosbag1, rosbag2
        from rosbags.typesys import Stores, get_typestore

        self.path, self._is_ros1, self._connections = path, storage == "ros1", {}
        self._store = get_typestore(Stores.ROS1_NOETIC if self._is_ros1 else Stores.ROS2_HUMBLE)
        if self._is_ros1:
            self._writer = rosbag1.Writer(path)
            if compression:
                self._writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
        else:
            self._writer = rosbag2.Writer(
                path, version=8, storage_plugin=rosbag2.StoragePlugin[storage.upper()]
            )
            if compression:
                self._writer.set_compression(
                    rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD
                )

    def define(self, name, text):
        from rosbags.typesys import get_types_from_msg

        self._store.register(get_types_from_msg(text, name))

    def make(self, name, *fields):
        package, _, kind = name.partition("/")
        return self._store.types[f"{package}/msg/{kind}"](*fields)

    def header(self, unix_s, frame=""):
        stamp = self.make("builtin_interfaces/Time", *divmod(round(unix_s * 1e6) * 1000, 10**9))
        return self.make("std_msgs/Header", *[0] * self._is_ros1, stamp, frame)

    def vector(self, *parts):
        return self.make("geometry_msgs/Vector3", *map(float, parts))

    def imu(self, rows, topic="/imu/data"):
        level, unknown = self.make("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0), np.zeros(9)
        for unix_s, *values in rows:
            accel, gyro = (self.vector(x, -y, -z) for x, y, z in (values[:3], values[3:]))
            fields = level, unknown, gyro, unknown, accel, unknown
            yield unix_s, topic, self.make("sensor_msgs/Imu", self.header(unix_s, "imu"), *fields)

    def fixes(self, rows, topic="/fix", status=0, variances=(0, 0, 0)):
        for unix_s, *place, _, _ in rows:
            state, covariance = (
                self.make("sensor_msgs/NavSatStatus", status, 1),
                np.diag(variances).ravel() * 1.0,
            )
            fields = self.header(unix_s, "antenna"), state, *place, covariance, 2
            yield unix_s, topic, self.make("sensor_msgs/NavSatFix", *fields)

    def twists(self, rows, topic, kind="TwistStamped"):
        for unix_s, x, y in rows:
            twist = self.make("geometry_msgs/Twist", self.vector(x, y, 0), self.vector(0, 0, 0))
            if kind != "TwistStamped":
                twist = self.make("geometry_msgs/TwistWithCovariance", twist, np.zeros(36))
            if kind == "Odometry":
                point = self.make("geometry_msgs/Point", 0.0, 0.0, 0.0)
                pose = self.make(
                    "geometry_msgs/Pose", point, self.make("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0)
                )
                pose = self.make("geometry_msgs/PoseWithCovariance", pose, np.zeros(36))
                yield (
                    unix_s,
                    topic,
                    self.make("nav_msgs/Odometry", self.header(unix_s), "base_link", pose, twist),
                )
            else:
                yield unix_s, topic, self.make(f"geometry_msgs/{kind}", self.header(unix_s), twist)

    def wheel(self, rows, topic="/odom", kind="Odometry"):
        return self.twists([(unix_s, speed, 0) for unix_s, speed in rows], topic, kind)

    def images(self, times_s, size_bytes):
        pixels = np.random.default_rng(1).integers(0, 256, size_bytes, np.uint8)
        for unix_s in times_s:
            yield (
                unix_s,
                "/camera",
                self.make("sensor_msgs/CompressedImage", self.header(unix_s), "jpeg", pixels),
            )

    def drive(self, logs):
        speed, course = logs.fixes[:, 4], np.radians(logs.fixes[:, 5])
        velocities = np.column_stack([logs.fixes[:, 0], speed * np.sin(course), speed * np.cos(course)])
        velocity = self.twists(velocities, "/vel", "TwistWithCovarianceStamped")
        return self.imu(logs.imu), self.fixes(logs.fixes), velocity, self.wheel(logs.wheel)

    def write(self, *topics):
        serialize = self._store.serialize_ros1 if self._is_ros1 else self._store.serialize_cdr
        with self._writer as writer:
            for unix_s, topic, message in heapq.merge(*topics, key=lambda entry: entry[0]):
                if topic not in self._connections:
                    self._connections[topic] = writer.add_connection(
                        topic, message.__msgtype__, typestore=self._store
                    )
                data = serialize(message, message.__msgtype__)
                writer.write(self._connections[topic], round((unix_s + 0.25) * 1e9), data)
        return self.path


def write_bag(path, logs, storage, compression=None):
    bag = Bag(path, storage, compression)
    return bag.write(*bag.drive(logs))


def write_parquet(folder, logs):
    """Time as a zoned timestamp, as Unix milliseconds and as Unix seconds."""
    import pyarrow
    from pyarrow.parquet import write_table

    folder.mkdir()
    stamps = pyarrow.array(
        (logs.imu[:, 0] * 1e6).round().astype(int), pyarrow.timestamp("us", "America/Los_Angeles")
    )
    names = [f"accel_{axis}_mps2" for axis in "xyz"] + [f"gyro_{axis}_radps" for axis in "xyz"]
    tables = {
        "imu": {"time": stamps} | dict(zip(names, logs.imu[:, 1:].T, strict=True)),
        "wheel": {"unix_utc_s": logs.wheel[:, 0], "speed_kmh": logs.wheel[:, 1] * 3.6},
        "fixes": {"timestamp": (logs.fixes[:, 0] * 1000).round().astype(int)}
        | dict(zip(("lat", "lon", "height_m", "speed_mps", "course"), logs.fixes[:, 1:].T, strict=True)),
    }
    for name, columns in tables.items():
        write_table(pyarrow.table(columns), folder / f"{name}.parquet", row_group_size=1000)
    return folder


def write_mdf(path, logs, wheel_name="VehicleSpeed", start=None, frames=None):
    """Groups as a logger has them, one for each message of a bus. `frames` are Unix time, id and 8 bytes."""
    from asammdf import MDF, Signal

    start_s = int(logs.fixes[0, 0]) - 5

    def signals(table, *channels):
        return [Signal(table[:, at].copy(), table[:, 0] - start_s, unit, name) for at, name, unit in channels]

    with MDF(version="4.10") as mdf:
        mdf.header.start_time = start or datetime.fromtimestamp(start_s, UTC)
        mdf.append(signals(logs.imu, *((at, f"IMU.Accel{axis}", "m/s²") for at, axis in enumerate("XYZ", 1))))
        mdf.append(signals(logs.imu, *((at, f"IMU.Gyro{axis}", "rad/s") for at, axis in enumerate("XYZ", 4))))
        mdf.append(signals(logs.fixes, (1, "Latitude", "°"), (2, "Longitude", "°"), (3, "Height", "m")))
        mdf.append(signals(logs.fixes, (4, "Speed", "m/s"), (5, "Course", "deg")))
        if frames:
            fields = [
                ("BusChannel", "u1"),
                ("ID", "<u4"),
                ("IDE", "u1"),
                ("DataLength", "u1"),
                ("DataBytes", "u1", 8),
            ]
            layout = [(f"CAN_DataFrame.{name}", *rest) for name, *rest in fields]
            samples = np.array(
                [(1, can_id, 0, len(data), list(data.ljust(8))) for _, can_id, data in frames], layout
            )
            mdf.append(
                Signal(samples, np.array([each[0] for each in frames]) - start_s, name="CAN_DataFrame")
            )
        else:
            mdf.append(signals(logs.wheel * [1, 3.6], (1, wheel_name, "km/h"), (1, "CoolantTemp", "°C")))
        return mdf.save(path, compression=2)
