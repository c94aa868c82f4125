"""What one drive hands to the next, as a dict that JSON can hold. The format is in docs/priors.md."""

from wayfix.fusion.ins import Ins
from wayfix.fusion.priors import pose
from wayfix.fusion.priors.entries import dated
from wayfix.fusion.priors.isb import IsbPriors
from wayfix.fusion.priors.sensors import SensorPriors, rig_of
from wayfix.inertial.increments import Step
from wayfix.priors_format import FORMAT, ORBIT_SOURCE, VERSION, check_priors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.fusion.priors.entries import Section


class Priors:
    """A section that a run does not learn is handed on as it came."""

    def __init__(self, ins: Ins, stored: "Section | None", isb: "IsbPriors | None") -> None:
        if stored is not None:
            check_priors(stored)
        self._ins, self._stored = ins, stored or {}
        self.sensors, self.isb = SensorPriors(ins), isb
        self._is_loaded = False

    def load(self, time_s: float) -> None:
        """Put the priors into the filter, once the time is known that tells their age."""
        if self._is_loaded:
            return
        self._is_loaded = True
        self.sensors.load(self._stored, time_s)
        section = self.stored_section("isb", ORBIT_SOURCE)
        if section and self.isb:
            self.isb.load(section, time_s)

    def resume(self, step: Step) -> None:
        """Once, and only where the rig asks for it: a replay of some other drive must not start here."""
        ins, section = self._ins, self._stored.get("pose")
        if self._is_loaded or not section or not ins.settings.vehicle.warm_start:
            return
        self.load(step.time_s)
        if section.get("rig") == rig_of(ins, "imu") and pose.resume(ins, section["values"], step):
            ins.journal.tell(step.time_s, "Started from where the vehicle was parked.")

    def save(self) -> "Section":
        ins, priors = self._ins, dict(self._stored)
        priors.update({"format": FORMAT, "version": VERSION})
        if not ins.is_located:
            return priors
        priors.pop("pose", None)
        if ins.is_aligned and ins.is_standing and ins.settings.vehicle.warm_start:
            priors["pose"] = dated(ins, pose.values(ins))
            priors["pose"]["rig"] = rig_of(ins, "imu")
        self.sensors.save(priors)
        section = self.isb.section() if self.isb else None
        if section:
            self.store_section(priors, "isb", ORBIT_SOURCE, section["values"])
            priors["isb"][ORBIT_SOURCE].update(section)
        return priors

    def stored_section(self, table: str, name: str) -> "Section | None":
        section: Section | None = self._stored.get(table, {}).get(name)
        return section

    def store_section(self, priors: "Section", table: str, name: str, values: "Section") -> None:
        priors[table] = dict(priors.get(table, {}))  # the stored one stays as it came
        priors[table][name] = dated(self._ins, values)
