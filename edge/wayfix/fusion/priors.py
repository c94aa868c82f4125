"""What one drive hands to the next, as a dict that JSON can hold. The format is in docs/priors.md."""

import math

from wayfix import exact
from wayfix.fusion.ins import Ins
from wayfix.fusion.states import ATTITUDE, POSITION
from wayfix.geodesy import timescales
from wayfix.geodesy.rotations import to_euler
from wayfix.priors_format import Section

_POSE = ("latitude_deg", "longitude_deg", "height_m", "roll_deg", "pitch_deg", "heading_deg")
_DOUBLING_DAYS = 4.0  # a prior's added variance doubles in this time, and grows on at that rate
_WRONG_RATIO = 4.0


def age_days(ins: Ins, section: Section, time_s: float) -> float:
    return float(abs(ins.clock.gps_time_s(time_s) - section["gps_time_s"]) / timescales.DAY_S)


def load_state(
    ins: Ins,
    index: int,
    section: Section,
    key: str,
    time_s: float,
    shift: float,
    unit: float = 1.0,
    offset: float = 0.0,
) -> bool:
    """The stored number is `offset + state / unit`. Between drives it moves by about `shift`."""
    stored = section["values"].get(key)
    if stored is not None:
        variance = stored["sigma"] ** 2 + shift**2 * (1 + age_days(ins, section, time_s) / _DOUBLING_DAYS)
        ins.start(index, (stored["value"] - offset) * unit, min(unit * math.sqrt(variance), ins.sigma(index)))
    return stored is not None


def stored_state(ins: Ins, index: int, unit: float = 1.0, offset: float = 0.0) -> Section:
    return {"value": round(offset + ins.values[index] / unit, 6), "sigma": round(ins.sigma(index) / unit, 6)}


def _dated(ins: Ins, values: Section) -> Section:
    time_s = ins.clock.gps_time_s(ins.time_s)
    year, month, day = timescales.to_calendar(time_s)[:3]
    return {"date": f"{year}-{month:02}-{day:02}", "gps_time_s": int(time_s), "values": values}


def stored_section(priors: Section, table: str, name: str) -> "Section | None":
    section: Section | None = priors.get(table, {}).get(name)
    return section


def store_section(ins: Ins, priors: Section, table: str, name: str, values: Section) -> Section:
    priors[table] = dict(priors.get(table, {}))  # the caller's own stays as it came
    section = priors[table][name] = _dated(ins, values)
    return section


def _rig_of(ins: Ins, sensor: str) -> "Section | None":
    """The settings that a sensor's stored numbers depend on."""
    imu, wheel = ins.settings.imu, ins.settings.wheel
    if sensor == "imu":
        return {"axes": imu.axes, "mount_deg": list(imu.mount_deg)}
    return {"metres_per_pulse": wheel.metres_per_pulse, "scale": wheel.scale} if sensor == "wheel" else None


class Priors:
    """The sensors' states and the parked pose. Aids load and save the rest themselves."""

    def __init__(self, ins: Ins, stored: Section) -> None:
        self._ins, self.stored = ins, stored
        self._watched: list[tuple[int, str, float, float, float]] = []
        self._dropped: list[str] = []  # keys and sections that have proved wrong, and are not loaded again

    def load_sensors(self, time_s: float) -> None:
        ins, self._watched = self._ins, []
        for block in ins.layout.blocks:
            sensor, _, pattern = block.prior.partition(".")
            section = self.stored.get(sensor)
            if not section or sensor in self._dropped:
                continue
            if section.get("rig") != _rig_of(ins, sensor):
                self._dropped.append(sensor)
                ins.journal.tell(time_s, f"The {sensor} priors were learned with another rig; dropped.")
                continue
            for index, key in block.named(pattern):
                open_sigma, terms = ins.sigma(index), (block.shift, block.unit, block.offset)
                if key not in self._dropped and load_state(ins, index, section, key, time_s, *terms):
                    self._watched.append((index, key, ins.values[index], ins.sigma(index), open_sigma))

    def check(self) -> None:
        """A prior is wrong if the innovations have dragged its state far from it."""
        for watched in self._watched:
            index, key, value, sigma, open_sigma = watched
            if abs(self._ins.values[index] - value) > _WRONG_RATIO * sigma:
                self._ins.ekf.widen(index, open_sigma**2)
                self._ins.tell(f"The prior {key} does not fit; dropped, to be learned again.")
                self._watched.remove(watched)
                self._dropped.append(key)
                return

    def save_sensors(self, priors: Section, has_aligned: bool) -> None:
        ins = self._ins
        sections: Section = {}
        for block in ins.layout.blocks:
            sensor, _, pattern = block.prior.partition(".")
            if sensor and (has_aligned or sensor in ins.journal.aids):
                for index, key in block.named(pattern):
                    sections.setdefault(sensor, {})[key] = stored_state(ins, index, block.unit, block.offset)
        for sensor, values in sections.items():
            priors[sensor] = _dated(ins, values)
            priors[sensor]["rig"] = _rig_of(ins, sensor)

    def save_pose(self, priors: Section) -> None:
        """The antenna's place and the IMU's attitude."""
        ins = self._ins
        latitude_rad, longitude_rad, height_m = ins.antenna_at(0.0)[0]
        numbers = [exact.degrees(latitude_rad), exact.degrees(longitude_rad), height_m]
        numbers += [math.degrees(angle_rad) for angle_rad in to_euler(ins.motion.ned_from_body)]
        sigmas = [ins.sigma(POSITION + axis) for axis in (0, 1, 2)]
        sigmas += [math.degrees(ins.sigma(ATTITUDE + axis)) for axis in (0, 1, 2)]
        values = {
            name: {
                "value": round(number, 9) if isinstance(number, float) else number,
                "sigma": round(sigma, 3),
            }
            for name, number, sigma in zip(_POSE, numbers, sigmas)
        }
        priors["pose"] = _dated(ins, values)
        priors["pose"]["rig"] = _rig_of(ins, "imu")

    def pose(self) -> "tuple[list[float], list[float]] | None":
        """The values and sigmas that `save_pose` stored, if they are whole and of this rig."""
        section = self.stored.get("pose")
        if not section or section.get("rig") != _rig_of(self._ins, "imu"):
            return None
        entries = [section["values"].get(name) for name in _POSE]
        if not all(entries) or not abs(entries[0]["value"]) < 90:
            return None
        return [each["value"] for each in entries], [abs(each["sigma"]) for each in entries]
