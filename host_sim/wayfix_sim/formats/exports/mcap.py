"""A ROS 2 bag in one MCAP file, with NavSatFix and Odometry on the axes of REP 103."""

import math
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from wayfix.arrays import Array
from wayfix.records import Solution
from wayfix_sim.formats.exports.frames import Frame, Pose
from wayfix_sim.formats.exports.rows import signed_longitude_deg, unix_s

_FIX, _ODOMETRY, _TEXT = "sensor_msgs/msg/NavSatFix", "nav_msgs/msg/Odometry", "std_msgs/msg/String"
_TOPICS = {_FIX: "/wayfix/fix", _ODOMETRY: "/wayfix/odometry", _TEXT: "/wayfix/frame"}
_MAP, _VEHICLE = "map", "base_link"
_STATUS_FIX, _STATUS_GBAS_FIX = 0, 2
_WITH_BASE = ("differential", "float", "fixed")
_SERVICE_GPS = 1
_DIAGONAL_KNOWN, _COVARIANCE_KNOWN = 2, 3
_UNKNOWN_VARIANCE = 1e6
_TURN_RATE_VARIANCE = math.radians(0.1) ** 2  # nominal: a MEMS gyro's noise over a tenth of a second


def write_mcap(stream: BinaryIO, track: Iterable[Solution], frame: Frame) -> None:
    from rosbags.rosbag2 import StoragePlugin, Writer
    from rosbags.typesys import Stores, get_typestore

    store = get_typestore(Stores.ROS2_HUMBLE)
    messages = _Messages(store.types)
    with tempfile.TemporaryDirectory(prefix="wayfix-") as folder:
        with Writer(Path(folder, "bag"), version=8, storage_plugin=StoragePlugin.MCAP) as bag:
            topics = {kind: bag.add_connection(name, kind, typestore=store) for kind, name in _TOPICS.items()}
            for number, row in enumerate(track):
                stamp_ns, pose = round(unix_s(row.time_s) * 1e6) * 1000, frame.pose(row)
                made = {_FIX: messages.fix(row, stamp_ns), _ODOMETRY: messages.odometry(row, stamp_ns, pose)}
                if not number:
                    made[_TEXT] = messages.make(_TEXT, frame.statement)
                for kind, message in made.items():
                    bag.write(topics[kind], stamp_ns, store.serialize_cdr(message, kind))
        with open(next(Path(folder).glob("bag/*.mcap")), "rb") as written:
            shutil.copyfileobj(written, stream)


def _position_covariance_ned_m2(row: Solution) -> Array:
    covariance = np.diag(np.square(row.position_sigma_ned_m, dtype=float))
    covariance[0, 1] = covariance[1, 0] = row.covariance_north_east_m2 or 0.0
    return covariance


def _turned(rotation: Array, covariance: Array | None) -> Array:
    return _UNKNOWN_VARIANCE * np.eye(3) if covariance is None else rotation @ covariance @ rotation.T


def _blocks(linear: Array, angular: Array) -> Array:
    whole = np.zeros((6, 6))
    whole[:3, :3], whole[3:, 3:] = linear, angular
    return whole.ravel()


class _Messages:
    def __init__(self, types: dict[str, Any]) -> None:
        self._types = types

    def make(self, kind: str, *fields: Any) -> Any:
        return self._types[kind if "/" in kind else "geometry_msgs/msg/" + kind](*fields)

    def _header(self, stamp_ns: int, frame_id: str) -> Any:
        return self.make(
            "std_msgs/msg/Header",
            self.make("builtin_interfaces/msg/Time", *divmod(stamp_ns, 10**9)),
            frame_id,
        )

    def fix(self, row: Solution, stamp_ns: int) -> Any:
        """Dead reckoning counts as a fix, since consumers drop a message that has none."""
        status = _STATUS_GBAS_FIX if row.status in _WITH_BASE else _STATUS_FIX
        return self.make(
            _FIX,
            self._header(stamp_ns, _VEHICLE),
            self.make("sensor_msgs/msg/NavSatStatus", status, _SERVICE_GPS),
            row.latitude_deg,
            signed_longitude_deg(row),
            row.height_m,
            _position_covariance_ned_m2(row)[np.ix_((1, 0, 2), (1, 0, 2))].ravel(),
            _DIAGONAL_KNOWN if row.covariance_north_east_m2 is None else _COVARIANCE_KNOWN,
        )

    def odometry(self, row: Solution, stamp_ns: int, pose: Pose) -> Any:
        """The twist is on the child's axes. Without a heading, those are the map's."""
        make, frame_from_ned = self.make, np.array(pose.frame_from_ned)
        child_from_ned = np.array(pose.frame_from_vehicle or np.eye(3)).T @ frame_from_ned
        attitude = np.diag(np.radians(row.attitude_sigma_deg) ** 2) if row.attitude_sigma_deg else None
        velocity = np.diag(np.square(row.velocity_sigma_ned_mps)) if row.velocity_sigma_ned_mps else None
        turn_rate = _TURN_RATE_VARIANCE * np.eye(3) if row.turn_rate_dps else None
        placed = make(
            "Pose", make("Point", *pose.position_m), make("Quaternion", *(pose.quaternion or (0, 0, 0, 1)))
        )
        twist = make(
            "Twist",
            make("Vector3", *(child_from_ned @ (row.velocity_ned_mps or np.zeros(3)))),
            make("Vector3", *(np.radians(row.turn_rate_dps or np.zeros(3)) * (1, -1, -1))),
        )
        pose_covariance = _blocks(
            _turned(frame_from_ned, _position_covariance_ned_m2(row)), _turned(frame_from_ned, attitude)
        )
        twist_covariance = _blocks(_turned(child_from_ned, velocity), _turned(np.eye(3), turn_rate))
        return make(
            _ODOMETRY,
            self._header(stamp_ns, _MAP),
            _VEHICLE,
            make("PoseWithCovariance", placed, pose_covariance),
            make("TwistWithCovariance", twist, twist_covariance),
        )
