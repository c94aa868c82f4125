"""Galileo HAS message type 1 (HAS SIS ICD 1.0, 5).

The service adds its orbit and clock corrections, and adds its biases to code and phase.
"""

from wayfix.corrections import CodeBiases, OrbitCorrection, PhaseBiases
from wayfix.geodesy.earth import LIGHT_SPEED_MPS
from wayfix.gnss.signals import L1_HZ, frequency_hz
from wayfix.wire.bits import Cursor, signal_name
from wayfix.wire.context import satellite_name
from wayfix.wire.services.pages import Clocks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.wire.bits import Bytes
    from wayfix.wire.context import Context

_MASK, _ORBITS, _ALL_CLOCKS, _SOME_CLOCKS, _BIASES, _PHASE_BIASES = 32, 16, 8, 4, 2, 1
_SYSTEMS = {  # letter, ephemeris, bits of its issue, signals. "L2 P" is what civil receivers track as 2W
    0: ("G", "LNAV", 8, "1C -- -- 1S 1L 1X 2S 2L 2X 2W -- 5I 5Q 5X"),
    2: ("E", "INAV", 10, "1B 1C 1X 5I 5Q 5X 7I 7Q 7X 8I 8Q 8X 6B 6C 6X"),
}
_VALID_S = (5, 10, 15, 20, 30, 60, 90, 120, 180, 240, 300, 600, 900, 1800, 3600)
_HOUR_S = 3600
_MASK_LASTS_S = 1800.0  # its five-bit number comes round again
_NO_13_BITS, _NO_12_BITS, _NO_11_BITS, _DO_NOT_USE = -4096, -2048, -1024, 4095


class _SystemMask:
    def __init__(self, bits: Cursor) -> None:
        self.number = bits.unsigned(4)
        if self.number not in _SYSTEMS:
            raise ValueError("a system whose issue has no known length")
        self.letter, self.message, self.issue_bits, self.names = _SYSTEMS[self.number]
        self.satellites = bytes([number for number in range(1, 41) if bits.unsigned(1)])
        self.signals = bytes([number for number in range(16) if bits.unsigned(1)])
        has_cells = bits.unsigned(1)
        count = len(self.satellites) * len(self.signals)
        self.cells = bytes([bits.unsigned(1) if has_cells else 1 for _ in range(count)])
        if bits.unsigned(3):
            self.message = ""  # reserved: no ephemeris that we have


class Has:
    def __init__(self, context: "Context") -> None:
        self._context = context
        self._clocks = Clocks(context, "has")
        self._masks: dict[int, tuple[float, list[_SystemMask]]] = {}
        self._time_s = 0.0
        self._set_issue = 0

    def stop(self, time_s: float) -> None:
        """The service says that it must not be used."""
        self._masks = {}
        self._clocks.withdraw_all(time_s)

    def read(self, message: "Bytes") -> None:
        bits = Cursor(message, 0)
        of_hour_s, blocks = bits.unsigned(12), bits.unsigned(10) >> 4
        if of_hour_s >= _HOUR_S:
            raise ValueError("a time past the hour's end")
        self._time_s = self._context.clock.resolve(of_hour_s, _HOUR_S)
        self._set_issue = bits.unsigned(10)  # the mask's number, then that of the set of issues
        identity = self._set_issue >> 5
        if blocks & _MASK:
            self._read_mask(identity, bits)
        if identity not in self._masks or abs(self._time_s - self._masks[identity][0]) > _MASK_LASTS_S:
            return
        mask = self._masks[identity][1]
        if blocks & _ORBITS:
            self._read_orbits(mask, bits)
        if blocks & _ALL_CLOCKS:
            valid_s, factors = _VALID_S[bits.unsigned(4)], [bits.unsigned(2) + 1 for _ in mask]
            for index, system in enumerate(mask):
                self._read_clocks(system.letter, system.satellites, factors[index], valid_s, bits)
        if blocks & _SOME_CLOCKS:
            self._read_some_clocks(mask, bits)
        if blocks & _BIASES:
            bits.at += 4  # how long they hold
            for system in mask:
                self._read_biases(system, bits)
        if blocks & _PHASE_BIASES:
            bits.at += 4
            for system in mask:
                self._read_phase_biases(system, bits)

    def _read_mask(self, identity: int, bits: Cursor) -> None:
        """The one before is kept too, for clocks that are still on their way."""
        mask = [_SystemMask(bits) for _ in range(bits.unsigned(4))]
        bits.at += 6
        if identity not in self._masks and len(self._masks) > 1:
            del self._masks[min(self._masks, key=lambda each: self._masks[each][0])]
        self._masks[identity] = self._time_s, mask

    def _read_orbits(self, mask: "list[_SystemMask]", bits: Cursor) -> None:
        valid_s = _VALID_S[bits.unsigned(4)]
        for system in mask:
            for number in system.satellites:
                issue = bits.unsigned(system.issue_bits)
                radial, along, cross = bits.signed(13), bits.signed(12), bits.signed(12)
                if system.message and radial != _NO_13_BITS and _NO_12_BITS not in (along, cross):
                    satellite = satellite_name(system.letter, number)
                    offset_m = (radial * 0.0025, along * 0.008, cross * 0.008)
                    orbit = OrbitCorrection("has", satellite, self._time_s, system.message, issue, offset_m)
                    orbit.set_issue, orbit.valid_s = self._set_issue, valid_s
                    self._context.records.append(orbit)

    def _read_some_clocks(self, mask: "list[_SystemMask]", bits: Cursor) -> None:
        valid_s = _VALID_S[bits.unsigned(4)]
        for _ in range(bits.unsigned(4)):
            system = mask[[each.number for each in mask].index(bits.unsigned(4))]
            factor = bits.unsigned(2) + 1
            numbers = bytes([number for number in system.satellites if bits.unsigned(1)])
            self._read_clocks(system.letter, numbers, factor, valid_s, bits)

    def _read_clocks(self, letter: str, numbers: bytes, factor: int, valid_s: float, bits: Cursor) -> None:
        for number in numbers:
            satellite, offset = satellite_name(letter, number), bits.signed(13)
            if offset in (_NO_13_BITS, _DO_NOT_USE):
                self._clocks.withdraw(satellite, self._time_s)
            else:
                self._clocks.add(satellite, self._time_s, offset * factor * 0.0025, self._set_issue, valid_s)

    def _read_biases(self, system: _SystemMask, bits: Cursor) -> None:
        cells = iter(system.cells)
        for number in system.satellites:
            biases_m = {}
            for signal in system.signals:
                bias = bits.signed(11) if next(cells) else _NO_11_BITS
                name = signal_name(system.names, signal)
                if name and bias != _NO_11_BITS:
                    biases_m[name] = bias * -0.02
            if biases_m:
                satellite = satellite_name(system.letter, number)
                self._context.records.append(CodeBiases("has", satellite, self._time_s, biases_m))

    def _read_phase_biases(self, system: _SystemMask, bits: Cursor) -> None:
        cells = iter(system.cells)
        for number in system.satellites:
            biases_m, discontinuities = {}, 0
            for signal in system.signals:
                bias, counter = (bits.signed(11), bits.unsigned(2)) if next(cells) else (_NO_11_BITS, 0)
                name = signal_name(system.names, signal)
                if name and bias != _NO_11_BITS:
                    wavelength_m = LIGHT_SPEED_MPS / (frequency_hz(system.letter, name[0]) or L1_HZ)
                    biases_m[name] = bias * -0.01 * wavelength_m
                    discontinuities = (discontinuities * 17 + counter) & 0xFFFFFF
            satellite = satellite_name(system.letter, number)
            self._context.records.append(
                PhaseBiases("has", satellite, self._time_s, biases_m, discontinuities)
            )
