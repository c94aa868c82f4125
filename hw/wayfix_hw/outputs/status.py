"""What the logger is doing, as names and values for a terminal."""

import math

from wayfix.geodesy.timescales import to_calendar
from wayfix.records import ImuSample
from wayfix_hw import entries, governor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.records import Solution
    from wayfix_hw.drive import Drive
    from wayfix_hw.logger import Logger

_SLOW_LINE_S = 0.7
_STALE_S = 3.0
_MOST_ENDED_FAULTS = 3
_CLOCKS = {
    "saved": "not known yet: counted on from the last drive",
    "arrival": "from arrival times",
    "pps": "from PPS",
}


def _degrees(angle_deg: float) -> str:
    """An exact angle has twelve decimals, and no format."""
    return f"{angle_deg:.7f}" if isinstance(angle_deg, float) else repr(angle_deg)[:-5]


def _position(solution: "Solution | None", time_s: "float | None") -> str:
    if solution is None or time_s is None:
        return "none yet"
    text = f"{_degrees(solution.latitude_deg)} {_degrees(solution.longitude_deg)} {solution.height_m:.1f} m"
    text += f", {solution.status}, within {solution.bound_h_m:.1f} m, {solution.satellites} satellites"
    if solution.velocity_ned_mps:
        north_mps, east_mps, _ = solution.velocity_ned_mps
        text += f", {3.6 * math.sqrt(north_mps**2 + east_mps**2):.0f} km/h"
    if solution.attitude_deg:
        text += f", heading {solution.attitude_deg[2] % 360:.0f}"
    return text + (f", {time_s - solution.time_s:.0f} s old" if time_s - solution.time_s > _STALE_S else "")


def _time(drive: "Drive") -> str:
    time_s, clock = drive.intake.time_s(), drive.intake.clock
    if time_s is None:
        return "not known yet"
    year, month, day = to_calendar(time_s)[:3]
    text = f"{year}-{month:02d}-{day:02d} {_time_of_day(time_s)}, {_CLOCKS[clock.source]}"
    if clock.source != "saved":
        text += f"; epochs come {clock.delay_s * 1000:.0f} ms late"
    return text + (
        "; is the line too slow? Raise baud or lower rate_hz" if clock.delay_s > _SLOW_LINE_S else ""
    )


def _time_of_day(time_s: float) -> str:
    hour, minute, second = to_calendar(time_s)[3:]
    return f"{hour:02d}:{minute:02d}:{int(second):02d}"


def _navigator_faults(drive: "Drive") -> "list[str]":
    """Those that stand now, then the latest that have ended."""
    standing, ended = [], []
    for name, began_s, ended_s in drive.navigator.summary().get("faults", ()):
        if ended_s is None:
            standing.append(f"{name} since {_time_of_day(began_s)}")
        else:
            ended.append(f"{name} from {_time_of_day(began_s)} to {_time_of_day(ended_s)}")
    return standing + ended[-_MOST_ENDED_FAULTS:]


def _sensors(drive: "Drive") -> "list[tuple[str, str]]":
    intake, facts = drive.intake, []
    fix, sample = intake.receiver.fix, intake.imu.sample if intake.imu else None
    if fix:
        parts = [fix.status or "a fix", "in use" if intake.receiver.is_fix_used else "not in use"]
        facts.append(
            ("own fix", ", ".join(parts + ([f"{fix.satellites} satellites"] if fix.satellites else [])))
        )
    if isinstance(sample, ImuSample):
        facts.append(("accel", " ".join(f"{each:+.2f}" for each in sample.accel_mps2) + " m/s2"))
        facts.append(
            ("gyro", " ".join(f"{math.degrees(each):+.2f}" for each in sample.gyro_radps) + " deg/s")
        )
    if intake.wheel:
        facts.append(("speed", f"{3.6 * intake.wheel.speed_mps:.1f} km/h by the wheel"))
    return facts


def _faults(logger: "Logger", drive: "Drive") -> str:
    counts = (
        ("bad checksums", drive.intake.receiver.decoder.counts.bad_checksums),
        ("IMU overflows", logger.imu.overflows if logger.imu else 0),
        ("saturated IMU samples", drive.intake.imu.saturated if drive.intake.imu else 0),
        ("log entries dropped", drive.log.dropped if drive.log else 0),
        ("NMEA bursts dropped", logger.nmea.dropped),
        ("memory ran out", drive.memory_errors),
    )
    faults = _navigator_faults(drive) + [f"{name}: {count}" for name, count in counts if count]
    if logger.saved.problem:
        faults.append("the state is not saved: " + logger.saved.problem)
    return "; ".join(faults) or "none"


def describe(logger: "Logger") -> "list[tuple[str, str]]":
    drive, devices = logger.drive, [(task.name, task.state) for task in logger.tasks]
    if drive is None:
        return devices
    log = drive.log
    stored = "off" if log is None else log.problem or f"{log.files.folder}, {log.written_bytes / 1e6:.2f} MB"
    facts = [("position", _position(drive.solution, drive.intake.time_s())), ("GPS time", _time(drive))]
    if logger.governor and logger.governor.level:
        facts.append(("workload", f"{governor.describe(*logger.governor.workload)}, to keep up"))
    for kind, stream in drive.intake.streams.items():
        devices.append(
            ("base data" if kind == entries.BASE else "ssr data", stream.describe(drive.intake.time_s()))
        )
    return facts + devices + _sensors(drive) + [("log", stored), ("faults", _faults(logger, drive))]
