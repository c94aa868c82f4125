"""The cases of a stress test. Each is a replay that a user can repeat with its flags."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from wayfix.geodesy.timescales import WEEK_S
from wayfix_sim.errors import InputError
from wayfix_sim.faults import KINDS, kind_named, lacking, parse_fault
from wayfix_sim.formats.source import Kind
from wayfix_sim.inputs.plan import Plan
from wayfix_sim.stress.moments import Moments
from wayfix_sim.times import LogClock, describe_span

_START_LENGTH_S, _USUAL_STARTS, _LEAST_START_STEP_S = 90.0, 20, 10.0
_MOST_CASES = 10_000
_TUNNEL_LEAD_S, _TUNNEL_S = 10.0, 60.0  # GNSS is withheld from this long before the moment, for this long
_RECOVERY_S = 30.0  # judged after the fault, since its end can mislead as much as its beginning
_LEAST_CLIP_DPS = 1.0


@dataclass(frozen=True)
class Case:
    group: Literal["clean", "start", "fault"]
    first_s: float  # the span that is judged; a start's replay also begins here
    last_s: float
    week_start_s: float  # typed times count from it
    fault: str = ""  # as for --fault
    outage: str = ""  # as for --outage

    def tow(self, time_s: float) -> str:
        return f"{round(time_s - self.week_start_s, 3):.12g}"

    @property
    def name(self) -> str:
        """The flags that make it of the clean replay."""
        if self.group == "start":
            return f"--from {self.tow(self.first_s)} --to {self.tow(self.last_s)}"
        flags = (("--fault", self.fault), ("--outage", self.outage))
        return " ".join(f"{flag} {text}" for flag, text in flags if text) or "clean"


@dataclass(frozen=True)
class _Placing:
    moment: str
    length_s: float
    lead_s: float = 0.0  # it begins this long before the moment


_AT_CRUISE = _Placing("cruise", 30)
_PLACINGS = {
    "gyro-drift": _Placing("cruise", 300, lead_s=240),
    "gyro-bias": _Placing("cruise", 60),
    "imu-frozen": _Placing("turn", 10),
    "imu-clipped": _Placing("turn", 30),
    "imu-dropout": _Placing("turn", 4),
    "imu-nudged": _Placing("stop", 60),
    "clock-step": _Placing("turn", 60, lead_s=10),
    "clock-drift": _Placing("cruise", 300, lead_s=240),
    "wheel-cut": _Placing("cruise", 60),
    "wheel-stuck": _Placing("speed change", 60),
    "wheel-spin": _Placing("cruise", 5),
    "wheel-coarse": _Placing("speed change", 120, lead_s=60),
    "fixes-jump": _Placing("cruise", 10),
    "fixes-drift": _Placing("cruise", 60),
    "fixes-velocity-bias": _Placing("cruise", 300, lead_s=240),
    "satellite-ramp": _Placing("cruise", 60),
    "spoofing-jump": _Placing("cruise", 10),
}
# They run only when named. The flags spoil no data, and a slow drift of the fixes cannot be noticed.
_NOT_BY_DEFAULT = ("jamming-flag", "spoofing-flag", "fixes-drift")
# Only an IMU can contradict these, so without one they too run only when named.
_NEED_A_WITNESS = ("spoofing", "spoofing-jump")


def parse_starts(text: str) -> tuple[float, float | None]:
    """EVERY[:LENGTH], in seconds."""
    try:
        values = [float(part) for part in text.split(":")]
    except ValueError:
        values = []
    if len(values) not in (1, 2) or not all(0 < value < math.inf for value in values):
        raise InputError("--starts", f"{text!r} is not EVERY[:LENGTH] in positive seconds, such as 30:90")
    return values[0], values[1] if len(values) == 2 else None


class CasePlanner:
    def __init__(self, plan: Plan, clock: LogClock, moments: Moments, interval_s: float) -> None:
        self._plan, self._clock, self._moments = plan, clock, moments
        self._week_start_s = clock.first_s // WEEK_S * WEEK_S
        # A log with an epoch every 30 s needs cases 30 times as long.
        self._stretch = max(round(interval_s), 1) if math.isfinite(interval_s) else 1
        self.clean = Case("clean", moments.first_s, moments.last_s, self._week_start_s)

    def starts(self, every_s: float | None = None, length_s: float | None = None) -> list[Case]:
        first_s, last_s = math.ceil(self._moments.first_s - 0.05), self._moments.last_s + 0.05
        length_s = length_s or min(_START_LENGTH_S * self._stretch, max((last_s - first_s) // 2, 1))
        room_s = last_s - first_s - length_s
        if room_s < 0 and every_s is None:
            return []
        if room_s < 0:
            raise InputError(
                "--starts", f"the drive lasts {last_s - first_s:.0f} s, less than {length_s:g} s"
            )
        least_s = _LEAST_START_STEP_S * self._stretch
        every_s = every_s or max(math.ceil(room_s / (_USUAL_STARTS - 1) / least_s), 1) * least_s
        times_s = _steps(first_s, first_s + room_s, every_s, "--starts")
        return [Case("start", time_s, time_s + length_s, self._week_start_s) for time_s in times_s]

    def faults(self, typed: Sequence[str], every_s: float | None) -> list[Case]:
        """Each of `typed` is "all", a kind, or a whole fault as for replay."""
        cases: list[Case] = []
        for text in typed:
            if text.strip().lower() == "all":
                cases += self._usual(every_s)
            elif ":" in text:
                cases.append(self._as_typed(text))
            else:
                cases += self._placed(kind_named(text), every_s)
        for case in cases:
            name = kind_named(case.fault.partition(":")[0]) if case.fault else ""
            if name and (needed := lacking(name, self._plan)):
                raise InputError("--fault", f"{name} needs {needed}, and this replay uses none")
        return list(dict.fromkeys(cases))

    def _as_typed(self, text: str) -> Case:
        fault, first_s, last_s = parse_fault(text, self._clock), self._moments.first_s, self._moments.last_s
        if fault.start_s > last_s or fault.start_s + fault.length_s < first_s:
            raise InputError("--fault", f"{text} is outside the drive, {describe_span(first_s, last_s)}")
        return self._judged(fault.start_s, fault.start_s + fault.length_s, text)

    def _usual(self, every_s: float | None) -> Iterator[Case]:
        for moment_s in self._moments_s("cruise", every_s):
            yield self._in_tunnel(moment_s, moment_s, moment_s, "")
        left_out = _NOT_BY_DEFAULT + (() if Kind.IMU in self._plan.used else _NEED_A_WITNESS)
        for name in KINDS:
            if name not in left_out and not lacking(name, self._plan):
                yield from self._placed(name, every_s)

    def _moments_s(self, moment: str, every_s: float | None) -> list[float]:
        if every_s is None:
            return [self._moments.times_s[moment]]
        first_s = self._moments.settled_s
        return _steps(first_s, max(self._moments.last_s - _RECOVERY_S, first_s), every_s, "--fault-every")

    def _placed(self, name: str, every_s: float | None) -> Iterator[Case]:
        """A fault of the IMU or the wheel comes twice: with GNSS, and in a tunnel where nothing helps."""
        placing = _PLACINGS.get(name, _AT_CRUISE)
        size = (
            f":{max(round(self._moments.turn_dps / 2), _LEAST_CLIP_DPS):g}" if name == "imu-clipped" else ""
        )
        for moment_s in self._moments_s(placing.moment, every_s):
            start_s = max(moment_s - placing.lead_s * self._stretch, math.ceil(self._moments.first_s))
            end_s = moment_s + (placing.length_s - placing.lead_s) * self._stretch
            text = f"{name}:{self.clean.tow(start_s)}:{end_s - start_s:g}{size}"
            yield self._judged(start_s, end_s, text)
            if KINDS[name].blames[0] in ("imu", "wheel"):
                yield self._in_tunnel(moment_s, start_s, end_s, text)

    def _in_tunnel(self, moment_s: float, start_s: float, end_s: float, fault: str) -> Case:
        entry_s = max(moment_s - _TUNNEL_LEAD_S, self._moments.settled_s)
        length_s = _TUNNEL_S * self._stretch
        outage = f"{self.clean.tow(entry_s)}:{length_s:g}"
        return self._judged(min(start_s, entry_s), max(end_s, entry_s + length_s), fault, outage)

    def _judged(self, start_s: float, end_s: float, fault: str, outage: str = "") -> Case:
        last_s = min(end_s + _RECOVERY_S * self._stretch, self._moments.last_s)
        return Case("fault", start_s, last_s, self._week_start_s, fault, outage)


def _steps(first_s: float, last_s: float, every_s: float, option: str) -> list[float]:
    count = int((last_s - first_s) / every_s) + 1
    if count > _MOST_CASES:
        raise InputError(option, f"that would be {count} replays; choose a longer step")
    return [first_s + step * every_s for step in range(count)]
