"""A fixed pool of states for what belongs to one satellite: ambiguities, slant delays and clock biases."""

from wayfix.fusion.ins import Ins

_HIGHER_RAD = 0.25  # a newcomer displaces only a satellite that is clearly lower, so that none flickers


class Slot:
    def __init__(self, index: int) -> None:
        self.index = index
        self.satellite = self.kind = self.signal_set = ""
        self.time_s = -1e9  # when it was last claimed
        self.span_s = 0.0  # between its last two claims
        self.elevation_rad = 0.0
        self.is_new = True  # its state has yet to be started
        self.rejections = 0


class Pool:
    def __init__(self, ins: Ins) -> None:
        self._ins = ins
        self.last_epoch_s = 0.0  # the owner sets it when an epoch's claims are done
        self.slots = [Slot(ins.layout.slots + offset) for offset in range(ins.settings.gnss.slots)]

    def claim(
        self, satellite: str, kinds: "list[str]", elevation_rad: float, time_s: float
    ) -> "list[Slot] | None":
        """A slot of each kind, or None if there is no room. Claim the highest satellites first.

        Slots go first from whoever has been out of sight longest, then from the lowest satellite.
        """
        held = {slot.kind: slot for slot in self.slots if slot.satellite == satellite and slot.kind in kinds}
        missing = [kind for kind in kinds if kind not in held]
        if missing:
            spare = [
                slot
                for slot in self.slots
                if self._can_give_way(slot, satellite, kinds, elevation_rad, time_s)
            ]
            if len(spare) < len(missing):
                return None
            spare.sort(key=lambda slot: (slot.time_s, slot.elevation_rad, slot.index))
            for kind, slot in zip(missing, spare):
                slot.satellite, slot.kind, slot.is_new = satellite, kind, True
                held[kind] = slot
        for slot in held.values():
            slot.span_s = 0.0 if slot.is_new else abs(time_s - slot.time_s)
            slot.time_s, slot.elevation_rad = time_s, elevation_rad
        return [held[kind] for kind in kinds]

    def _can_give_way(
        self, slot: Slot, satellite: str, kinds: "list[str]", elevation_rad: float, time_s: float
    ) -> bool:
        if slot.time_s == time_s or (slot.satellite == satellite and slot.kind in kinds):
            return False
        return slot.time_s < self.last_epoch_s or slot.elevation_rad < elevation_rad - _HIGHER_RAD

    def start(self, slot: Slot, value: float, sigma: float) -> None:
        self._ins.values[slot.index] = value
        self._ins.ekf.reset(slot.index, sigma)
        slot.is_new, slot.rejections = False, 0

    def forget(self, satellite: "str | None" = None) -> None:
        """Of one satellite, or of all."""
        for slot in self.slots:
            if satellite in (None, slot.satellite):
                slot.is_new = True
