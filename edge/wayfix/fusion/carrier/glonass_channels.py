"""What keeps GLONASS's ambiguities from being integers: each satellite has a frequency of its own.

So a clock that the phases share is no common number of cycles, and is taken from the code. Two makers differ
in how they time code against phase. That leaves a bias in proportion to the channel, which is learned.
"""

import math

from wayfix.arrays import np
from wayfix.fusion.carrier.ambiguities import Ambiguity
from wayfix.fusion.carrier.phase import Tracked
from wayfix.fusion.ins import Ins
from wayfix.geodesy.rotations import Vector, dot
from wayfix.gnss.statistics import median

_BINS, _PEAK_BINS = 128, 8  # over one cycle per channel; a peak's half width
_FEWEST_CHANNELS, _FEWEST_SAMPLES, _KEPT = 4, 6, 0.95
_LEAST_AGREEMENT, _RIVAL_MISFIT = 0.9, 2.5
_BIAS_CYCLES = 0.02  # what the line through the channels leaves
_LEAD_MEMORY, _LEAD_STEP_M = 100, 10.0


class ChannelBias:
    """Of one signal set. `cycles` is per channel, and None while it is not known."""

    def __init__(self, is_presumed_zero: bool) -> None:
        self.cycles = 0.0 if is_presumed_zero else None
        self._agreement = np.zeros(_BINS)  # of the phases, for each bias that is tried
        self._weight, self._samples = 0.0, 0
        self._lead_m, self._leads = 0.0, 0  # the code's clock less the phases', as a mean

    def ambiguities(self, ins: Ins, members: "list[Tracked]", offset_m: Vector) -> "list[Ambiguity]":
        """None while the bias is not known."""
        code_m = sum(each.carrier.code_m - dot(each.phase.away_ned, offset_m) for each in members) / len(
            members
        )
        lead_m = code_m - median([each.phase.innovation_m(ins, offset_m) for each in members])
        is_new = abs(lead_m - self._lead_m) > _LEAD_STEP_M or all(each.slot.epochs == 1 for each in members)
        self._leads = 1 if is_new else min(self._leads + 1, _LEAD_MEMORY)
        self._lead_m += (lead_m - self._lead_m) / self._leads
        found = []
        for each in members if self.cycles is not None else ():
            wavelength_m = each.carrier.wavelength_m
            offset_cycles = self._lead_m / wavelength_m + each.channel * (self.cycles or 0.0)
            found.append(
                Ambiguity(each.signal_set, each.slot, wavelength_m, offset_cycles, each.phase.variance_m2)
            )
            found[-1].bias_m2 = (_BIAS_CYCLES * wavelength_m) ** 2
        return found

    def learn(self, ins: Ins, members: "list[Tracked]", offset_m: Vector) -> None:
        """From an epoch that is fixed. It takes the phases as measured, not as they are held."""
        if len({each.channel for each in members}) < _FEWEST_CHANNELS:
            return
        clock_m = self._lead_m + median([each.phase.innovation_m(ins, offset_m) for each in members])
        tried_rad, cosines, sines = (
            np.linspace(0, 2 * math.pi, _BINS, endpoint=False),
            np.zeros(_BINS),
            np.zeros(_BINS),
        )
        for each in members:
            phase_m = each.phase.residual_m - dot(each.phase.away_ned, offset_m) - clock_m
            left_rad = tried_rad * -each.channel + 2 * math.pi * (phase_m / each.carrier.wavelength_m % 1)
            cosines += np.cos(left_rad)
            sines += np.sin(left_rad)
        self._agreement = self._agreement * _KEPT + np.sqrt(cosines * cosines + sines * sines) / len(members)
        self._weight, self._samples = self._weight * _KEPT + 1, self._samples + 1
        if self._samples >= _FEWEST_SAMPLES:
            self._choose((self._agreement / self._weight).tolist())

    def _choose(self, agreement: "list[float]") -> None:
        """With few channels several biases fit. Then one that is in use stays, if it is among them."""
        best = agreement.index(max(agreement))
        around = agreement[best:] + agreement[:best]
        rival = max(around[_PEAK_BINS + 1 : -_PEAK_BINS])
        if around[0] > _LEAST_AGREEMENT and 1 - rival > _RIVAL_MISFIT * (1 - around[0]):
            between = 0.5 * (around[-1] - around[1]) / (around[-1] - 2 * around[0] + around[1])
            self.cycles = (best + between) / _BINS
        elif self.cycles is not None and agreement[round(self.cycles * _BINS) % _BINS] < _LEAST_AGREEMENT:
            self.cycles = None
