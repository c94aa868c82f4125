"""The TUM RGB-D benchmark's trajectory: a line of Unix time, position and quaternion for each pose."""

from collections.abc import Iterable
from typing import TextIO

from wayfix.records import Solution
from wayfix_sim.formats.exports.frames import Frame
from wayfix_sim.formats.exports.rows import unix_s

_LINE = "%.6f %.4f %.4f %.4f %.8f %.8f %.8f %.8f\n"


def write_tum(stream: TextIO, track: Iterable[Solution], frame: Frame) -> None:
    """The format cannot mark an unknown attitude. Such rows are left out, unless no row has one."""
    unaligned: list[str] = []
    is_aligned = False
    for number, row in enumerate(track):
        pose = frame.pose(row)
        if not number:
            stream.write(f"# wayfix: {frame.statement}\n# timestamp tx ty tz qx qy qz qw\n")
        if quaternion := pose.quaternion:
            is_aligned = True
            stream.write(_LINE % (unix_s(row.time_s), *pose.position_m, *quaternion))
        elif not is_aligned:
            unaligned.append(_LINE % (unix_s(row.time_s), *pose.position_m, 0, 0, 0, 1))
    if unaligned and not is_aligned:
        stream.write("# The attitude is not known, and is written as the identity.\n")
        stream.writelines(unaligned)
