"""From a survey's figures to a verdict on each part: its name, whether it passed, and why."""

import math

from wayfix.exact import IS_SINGLE
from wayfix.geodesy.rotations import rotate
from wayfix.settings import Settings
from wayfix_hw.drivers.imu_chip import G_MPS2
from wayfix_hw.governor import describe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from wayfix_hw.check.survey import Survey

    Verdict = tuple[str, bool, str]

_JUDGED_APART = ("GNSS", "IMU", "PPS", "wheel")
_BITS_PER_BYTE = 10
_FULLEST_LINE = 0.8
_MOST_BAD_SHARE = 0.02
_WEAKEST_DBHZ = 35.0  # under an open sky, the strongest signals are over 40
_FEWEST_ORBITS = 4
_GRAVITY_TOLERANCE = 0.15  # cheap chips are off by up to 0.1 g, and a wrong range by half or more
_STEEPEST_DEG = 35.0
_NOISIEST_MPS2, _NOISIEST_DPS, _LARGEST_BIAS_DPS = 0.5, 1.0, 20.0  # an idling engine stays within these
_FEWEST_EDGES = 3
_LEAST_FREE_BYTES = 20000000  # about an hour of raw measurements
_LEAST_HEAP_BYTES = 40000  # the heap fragments, so an epoch needs more than it uses
_HIGHEST_LOAD = 0.8


def judge(survey: "Survey") -> "list[Verdict]":
    verdicts: list[Verdict] = []
    for part in (_receiver, _imu, _wheel, _others, _board):
        verdicts.extend(part(survey))
    return verdicts


def _task(survey: "Survey", name: str) -> "tuple[bool, str]":
    """A device that was lost and found again has a loose contact, and fails too."""
    for task in survey.logger.tasks:
        if task.name == name and task.failures:
            is_back = not task.state.startswith("lost")
            return False, task.last_failure + ("; it came back, so check its contacts" if is_back else "")
        if task.name == name and task.state != "starting":
            return True, task.state
    return False, "no answer so far; check its wires and power, or give a longer --duration"


def _receiver(survey: "Survey") -> "Iterator[Verdict]":
    is_found, text = _task(survey, "GNSS")
    receiver, settings, counts = survey.logger.receiver, survey.settings.gnss, survey.decoder.counts
    if is_found and settings.configure and not receiver.name and not settings.commands:
        cure = "if it is a u-blox, check the wire to its RX; for another make, set model or configure = false"
        yield "receiver", False, "it talks, but does not answer; " + cure
    else:
        yield "receiver", is_found, text
    if not is_found:
        return
    share = counts.total_bytes * _BITS_PER_BYTE / receiver.baud / survey.elapsed_s
    text = f"{receiver.baud}, {100 * share:.0f}% used, {counts.bad_checksums} bad checksums"
    if share > _FULLEST_LINE and settings.module_port != "usb":
        yield "baud", False, text + "; the line is too slow: raise baud or lower rate_hz"
    elif counts.bad_checksums > 1 + _MOST_BAD_SHARE * sum(counts.frames.values()):
        yield "baud", False, text + "; bytes are lost: shorten the wires or lower baud"
    else:
        yield "baud", True, text
    text = f"{survey.fixes} fixes and {survey.epochs} epochs of raw measurements, in " + ", ".join(
        sorted(counts.frames)
    )
    if not (survey.fixes or survey.epochs):
        yield "messages", False, text + "; is the antenna plugged in, and does it see the sky?"
    elif (
        not IS_SINGLE
        and settings.use != "auto"
        and not (survey.epochs if settings.use == "raw" else survey.fixes)
    ):
        yield "messages", False, text + f'; but the rig has use = "{settings.use}"'
    else:
        yield "messages", True, text
    if survey.epochs and settings.use != "fixes":
        yield from _sky(survey)
    if settings.pps_pin is not None:
        yield _time_pulse(survey)


def _sky(survey: "Survey") -> "Iterator[Verdict]":
    is_strong = survey.cn0_dbhz >= _WEAKEST_DBHZ
    text = f"{survey.cn0_dbhz:.0f} dB-Hz for the strongest four of {len(survey.tracked)} satellites"
    yield (
        "C/N0",
        is_strong,
        text + ("" if is_strong else "; give the antenna open sky, away from USB 3 and cameras"),
    )
    known = len(survey.tracked & survey.orbits)
    cause = "; they take a minute of open sky, and the receiver must send its navigation data"
    is_enough = known >= _FEWEST_ORBITS
    yield (
        "ephemerides",
        is_enough,
        f"for {known} of {len(survey.tracked)} satellites" + ("" if is_enough else cause),
    )


def _time_pulse(survey: "Survey") -> "Verdict":
    is_open, text = _task(survey, "PPS")
    drive = survey.logger.drive
    if not is_open or drive is None:
        return "PPS", False, text
    if survey.edges < _FEWEST_EDGES:
        cause = "check the wire" if survey.fixes or survey.epochs else "receivers send it only with a fix"
        return "PPS", False, f"no PPS {text}; {cause}"
    if drive.intake.clock.source != "pps" or survey.edges > 1.5 * survey.elapsed_s:
        return "PPS", False, f"{survey.edges} edges {text}, but not one a second; is the pin floating?"
    return (
        "PPS",
        True,
        f"{survey.edges} edges {text}; epochs come {1000 * drive.intake.clock.delay_s:.0f} ms later",
    )


def _imu(survey: "Survey") -> "Iterator[Verdict]":
    settings, rest = survey.settings.imu, survey.rest
    if settings.chip == "none":
        return
    is_found, text = _task(survey, "IMU") if settings.is_on_bus else (True, "the receiver's own")
    if is_found and not rest.mean:
        is_found, text = False, f"{text}, but only {rest.count} samples came"
    yield "IMU", is_found, text
    if not rest.mean:
        return
    x, y, z = rest.mean[:3]
    gravity_mps2 = math.sqrt(x * x + y * y + z * z)
    down_mps2 = -rotate(Settings(survey.rig).imu.body_from_sensor, (x, y, z))[2]
    tilt_deg = math.degrees(math.acos(max(-1.0, min(down_mps2 / (gravity_mps2 or 1.0), 1.0))))
    text = f"{gravity_mps2:.2f} m/s2, {tilt_deg:.0f} degrees from the vehicle's down"
    if abs(gravity_mps2 / G_MPS2 - 1) > _GRAVITY_TOLERANCE:
        yield (
            "gravity",
            False,
            text + f"; wrong range: it reads {gravity_mps2 / G_MPS2:.2f} g, so the chip may be a copy",
        )
    elif tilt_deg > _STEEPEST_DEG:
        yield (
            "gravity",
            False,
            text + f"; it reads {x:+.1f} {y:+.1f} {z:+.1f}, positive for up: check imu.axes",
        )
    else:
        yield "gravity", True, text
    noise_mps2, noise_dps = rest.noise[0], math.degrees(rest.noise[1])
    bias_dps = math.degrees(max(abs(rate) for rate in rest.mean[3:]))
    text = f"{noise_mps2:.3f} m/s2 and {noise_dps:.3f} deg/s; gyro bias up to {bias_dps:.1f} deg/s"
    if max(noise_mps2, noise_dps) < 1e-5:
        yield "noise", False, text + "; its values never change"
    elif noise_mps2 > _NOISIEST_MPS2 or noise_dps > _NOISIEST_DPS or bias_dps > _LARGEST_BIAS_DPS:
        yield "noise", False, text + "; is it at rest, and fixed firmly?"
    else:
        yield "noise", True, text


def _wheel(survey: "Survey") -> "Iterator[Verdict]":
    source = survey.settings.wheel.source
    if source == "none":
        return
    is_found, text = _task(survey, "wheel") if source != "esf" else (True, "the receiver's own")
    drive = survey.logger.drive
    has_time = drive is not None and drive.intake.clock.source != "none"  # speeds are dropped until then
    if not is_found:
        yield "wheel", False, text
    elif source == "pulses":
        hint = "" if survey.pulses else "; a cut wire looks the same, so roll a few metres to try it"
        yield "wheel", True, f"{survey.pulses} {text}{hint}"
    elif survey.speeds or (survey.frames and not has_time):
        yield "wheel", True, f"{text}; {survey.speeds} speeds, up to {3.6 * survey.fastest_mps:.0f} km/h"
    else:
        yield "wheel", False, text + ", but no speed; check [wheel.can], and that the gear's frame comes"


def _others(survey: "Survey") -> "Iterator[Verdict]":
    for task in survey.logger.tasks:
        if task.name not in _JUDGED_APART:
            is_working, text = _task(survey, task.name)
            yield task.name, is_working, text


def _board(survey: "Survey") -> "Iterator[Verdict]":
    settings, free_bytes = survey.settings, survey.card_free_bytes
    text = f"{free_bytes / 1e6:.0f} MB free in {settings.folder}"
    if survey.card_problem:
        yield "card", False, survey.card_problem
    elif free_bytes < _LEAST_FREE_BYTES and survey.keeps_log and not settings.removes_old_logs:
        yield "card", False, text + '; make room, or set when_full = "remove-oldest" in [board.log]'
    else:
        yield "card", True, text
    if survey.least_heap_bytes is not None:
        is_roomy = survey.least_heap_bytes >= _LEAST_HEAP_BYTES
        cure = "" if is_roomy else '; freeze wayfix into the firmware, or set use = "fixes"'
        yield "free heap", is_roomy, f"{survey.least_heap_bytes // 1000} kB" + cure
    if survey.logger.drive and survey.logger.drive.memory_errors:
        yield "memory", False, f"it ran out {survey.logger.drive.memory_errors} times"
    load, governor = survey.busy_s / survey.elapsed_s, survey.logger.governor
    if governor and governor.level:
        yield "processor load", False, f"{100 * load:.0f}%, with only {describe(*governor.workload)}"
        return
    cure = "" if load <= _HIGHEST_LOAD else "; lower rate_hz, or use fewer systems"
    yield "processor load", load <= _HIGHEST_LOAD, f"{100 * load:.0f}%" + cure
