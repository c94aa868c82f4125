"""One base station's part in RTK: its differences, and what is learned of the two receivers."""

from wayfix.fusion.carrier.ambiguities import Fixer
from wayfix.fusion.carrier.block import Measurement, Squares
from wayfix.fusion.carrier.differential_code import DifferentialCode
from wayfix.fusion.carrier.differential_phase import DifferentialPhase
from wayfix.fusion.carrier.pair_biases import PairBiases
from wayfix.fusion.ins import Ins
from wayfix.fusion.priors import store_section, stored_section
from wayfix.geodesy.rotations import Vector
from wayfix.gnss.base_station import BaseStation, Difference
from wayfix.gnss.ranges import Linearisation
from wayfix.gnss.robust import Fit
from wayfix.gnss.signals import joined
from wayfix.gnss.sky import Sky
from wayfix.matrices import Workspace
from wayfix.priors_format import Section
from wayfix.records import BaseEpoch, Correction

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from wayfix.gnss.precise.antennas import AntennaPair

# Chosen on the Wettzell and Nagoya baselines.
_GLONASS_CODE_M = 1.0  # two makers' biases per channel do not cancel
_FEWEST_SATELLITES = 4
_LEAST_NOISE, _NOISE_MEMORY = 0.15, 200.0
_LEAST_SUCCESS = 0.5


class Baseline:
    """`seat` says which share of the slots it has. `differences` and `status` are of the last epoch."""

    def __init__(
        self, ins: Ins, sky: Sky, priors: Section, squares: Squares, members: Workspace, seat: int
    ) -> None:
        self._ins, self._sky, self._priors, self._seat = ins, sky, priors, seat
        self._squares, self._members, self.fixer = squares, members, Fixer(ins, squares, _LEAST_SUCCESS)
        self._antennas: AntennaPair | None = None
        self.clear()

    def clear(self) -> None:
        """Forget all that was learned of the base."""
        ins = self._ins
        self.base = BaseStation(self._sky.twin(), ins.settings.gnss.bands)
        self._biases, self._pair = PairBiases(ins, ins.settings.gnss.ambiguities != "instant"), ""
        self.phase = DifferentialPhase(ins, self._squares, self.fixer, self._biases, self._seat)
        self._misfit = self._redundancy = 10.0  # their ratio scales the code's variance to these receivers
        self.differences: list[Difference] = []
        self.status = ""

    def set_antennas(self, records: "list[Correction]") -> None:
        """Of two for the same receiver, the later counts."""
        from wayfix.gnss.precise.antennas import AntennaPair

        self._antennas = AntennaPair()
        for record in records:
            self._antennas.add(record)

    def take(self, record: BaseEpoch) -> None:
        ins = self._ins
        time_s, pair = (
            ins.clock.local_s(record.time_s),
            joined(ins.settings.gnss.receiver, " | ", record.receiver),
        )
        if self.base.add(record):
            self.phase.pool.forget()
            ins.journal.tell(time_s, "The base station changed; ambiguities start again.")
        if pair != self._pair:
            self._pair = pair
            self._biases.change_pair(ins.settings.gnss.receiver, record.receiver)
            self.phase.change_pair()
            section = stored_section(self._priors, "pairs", self._pair)
            if section:
                self._biases.load(section, time_s)

    def save(self, priors: Section) -> None:
        if self._biases.values():
            store_section(self._ins, priors, "pairs", self._pair, self._biases.values())

    def observe(self, rover: Linearisation) -> bool:
        """Whether the two have enough satellites in common."""
        self.differences, self.status = self.base.differences(rover), ""
        if self._antennas:
            self._antennas.correct(self.differences)
        return len(self.differences) >= min(_FEWEST_SATELLITES, len(rover.ranges.satellites))

    def fuse_code(self, place: Vector, age_s: float, share: float) -> "Generator[None, None, Fit | None]":
        """None if the codes tell nothing but their clocks."""
        self._biases.presume(self.differences)
        if self._biases.has_unconfirmed_code():
            self._biases.check_code(self._fit_code(False, place, age_s))
            yield
        codes = self._fit_code(True, place, age_s)
        if codes.fit.offered <= len(codes.signal_sets):
            return None
        codes.rows.fuse(codes.fit, share)
        self._follow_noise(codes.fit)
        return codes.fit

    def noise(self) -> float:
        """How noisy the code has proved, as a share of the defaults' variance."""
        return min(max(self._misfit / self._redundancy, _LEAST_NOISE), 1.0)

    def _follow_noise(self, fit: Fit) -> None:
        """Good receivers are far quieter than the defaults. Worse ones are left to the robust fit."""
        kept = max(1 - fit.redundancy / _NOISE_MEMORY, 0.0)
        self._misfit = kept * self._misfit + fit.unit_sigma() ** 2 * self.noise() * fit.redundancy
        self._redundancy = kept * self._redundancy + fit.redundancy

    def _fit_code(self, is_merged: bool, place: Vector, age_s: float) -> DifferentialCode:
        codes, noise = [], self.noise()
        merged: dict[str, tuple[str, float]] = {}
        for each in self.differences:
            shared_m2 = each.shared_m2 + _GLONASS_CODE_M**2 if each.is_glonass else each.shared_m2
            for carrier, own_set in zip(each.carriers, each.signal_sets):
                if own_set not in merged:
                    merged[own_set] = self._biases.merged("code", own_set) if is_merged else (own_set, 0.0)
                signal_set, bias_m = merged[own_set]
                variance_m2 = carrier.variance_m2 * noise + shared_m2
                codes.append(Measurement(signal_set, carrier.code_m - bias_m, variance_m2, each.away_ned))
        slow_error = self.phase.far.code_error_indices() if self.phase.far else []
        return DifferentialCode(self._ins, codes, place, age_s, self._members, slow_error)
