"""What was learned of the IMU and the wheel."""

import math

from wayfix.fusion.ins import Ins
from wayfix.fusion.priors.entries import Entry, dated
from wayfix.fusion.states import ACCEL_BIAS, GYRO_BIAS, YAW_RATE_SCALE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.fusion.priors.entries import Section

_DEGREE = math.pi / 180
_WRONG_RATIO = 4.0


def _imu_entries(ins: Ins) -> "list[Entry]":
    layout, settings = ins.layout, ins.settings
    entries = [
        Entry("delay_s", layout.imu_delay, 0.02, offset=settings.imu.delay_s),
        Entry("yaw_rate_scale", YAW_RATE_SCALE, 0.002, offset=1.0),
    ]
    for axis, name in enumerate(("forward", "right", "down")):
        entries.append(Entry(f"gyro_bias_{name}_dps", GYRO_BIAS + axis, 0.3, _DEGREE))
        entries.append(Entry(f"accel_bias_{name}_mps2", ACCEL_BIAS + axis, 0.05))
    if layout.mount:
        entries.append(Entry("mount_pitch_deg", layout.mount, 0.4, _DEGREE))
        entries.append(Entry("mount_yaw_deg", layout.mount + 1, 0.2, _DEGREE))
        entries.append(Entry("axle_forward_m", layout.axle, 0.05, offset=settings.wheel.offset_m[0]))
    return entries


def _wheel_entries(ins: Ins) -> "list[Entry]":
    layout, settings = ins.layout, ins.settings
    entries = [Entry("scale", layout.wheel_scale, 0.003, offset=1.0)]
    if layout.wheel_delay:
        lag_s = settings.wheel.delay_s + settings.wheel.window_s / 2 - settings.imu.delay_s
        entries.append(Entry("lag_behind_imu_s", layout.wheel_delay, 0.02, offset=lag_s))
    return entries


def rig_of(ins: Ins, sensor: str) -> "Section":
    """The settings that a sensor's stored numbers depend on."""
    imu, wheel = ins.settings.imu, ins.settings.wheel
    if sensor == "imu":
        return {"axes": imu.axes, "mount_deg": list(imu.mount_deg)}
    return {"metres_per_pulse": wheel.metres_per_pulse, "scale": wheel.scale}


class SensorPriors:
    def __init__(self, ins: Ins) -> None:
        self._ins = ins
        self._watched: list[tuple[Entry, float, float, float]] = []

    def _sensors(self) -> "list[tuple[str, list[Entry]]]":
        ins = self._ins
        imu = [("imu", _imu_entries(ins))] if ins.layout.has_imu else []
        return imu + ([("wheel", _wheel_entries(ins))] if ins.layout.has_wheel else [])

    def load(self, priors: "Section", time_s: float) -> None:
        ins = self._ins
        for sensor, entries in self._sensors():
            if sensor in priors and priors[sensor].get("rig") != rig_of(ins, sensor):
                ins.journal.tell(time_s, f"The {sensor} priors were learned with another rig; dropped.")
                continue
            for entry in entries if sensor in priors else ():
                open_sigma = ins.sigma(entry.index)
                if entry.load(ins, priors[sensor], time_s):
                    value, sigma = ins.values[entry.index], ins.sigma(entry.index)
                    self._watched.append((entry, value, sigma, open_sigma))

    def check(self) -> None:
        """A prior is wrong if the innovations have dragged its state far from it."""
        ins = self._ins
        for watched in self._watched:
            entry, value, sigma, open_sigma = watched
            if abs(ins.values[entry.index] - value) > _WRONG_RATIO * sigma:
                ins.ekf.widen(entry.index, open_sigma**2)
                sentence = f"The prior {entry.name} does not fit; dropped, to be learned again."
                ins.journal.tell(ins.time_s, sentence)
                self._watched.remove(watched)
                return

    def save(self, priors: "Section") -> None:
        ins = self._ins
        for sensor, entries in self._sensors():
            if ins.has_aligned or sensor in ins.journal.aids:
                priors[sensor] = dated(ins, {entry.name: entry.stored(ins) for entry in entries})
                priors[sensor]["rig"] = rig_of(ins, sensor)
