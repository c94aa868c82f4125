"""A simulated drive in Kamakura, with that hour's real ephemerides and PPP-B2b messages."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from tools.b2b import messages
from tools.b2b.blockages import Blockage, TownTracking
from tools.b2b.clock_wander import ClockWander
from tools.b2b.final_products import SPAN_S, START_S, code_biases_m
from tools.b2b.sun_and_tide import SunAndTide
from tools.b2b.true_sky import TrueSky
from wayfix.records import Epoch, Record
from wayfix_sim.formats.rinex.nav import read_navigation
from wayfix_sim.simulate import Drive, Receiver, Scenario, Sky, Span, gnss

_NAVIGATION = "kamakura-b2b/NAV223.23p"

# Lengths and satellites left are the paper's (table 4). Of their times it says only: from 1500 to 2500 s.
OUTAGES = tuple(
    Blockage(1520 + 100 * number, length_s, satellites)
    for number, (length_s, satellites) in enumerate(
        ((17, 0.5), (1, 4), (2, 2), (6, 2.5), (11, 1.2), (2, 0.5), (26, 0.5), (22, 2.5), (2, 1.5), (1, 4))
    )
)
TOWN = Scenario(
    duration_s=SPAN_S - 1,
    start_time_s=START_S,
    latitude_deg=35.32,
    longitude_deg=139.55,
    sky=Sky(
        canyons=[Span(1100, 120), Span(2900, 120)],
        building_height_m=15,
        street_width_m=30,
        broadcast_error_m=0,
    ),
    receiver=Receiver(systems="GC", bands=2),
)


class TownDrive(Drive):
    def __init__(
        self,
        data: Path,
        scenario: Scenario = TOWN,
        blockages: Sequence[Blockage] = OUTAGES,
        slips_per_s: float = 1 / 1200,
        clocks_wander: bool = False,
        slow_s: float = 0.0,
    ) -> None:
        """With `clocks_wander` the truth borrows from PPP-B2b: see `clock_wander`.

        For the first `slow_s`, the receiver logs only whole seconds.
        """
        super().__init__(replace(scenario, navigation=list(read_navigation(data / _NAVIGATION))))
        self.rig |= {"gnss": {"mode": "ppp"}, "fixes": {"enabled": False}}
        self._clocks_wander, self._slow_s = clocks_wander, slow_s
        self.data, self._blockages, self._slips_per_s = data, blockages, slips_per_s

    def epochs(self) -> Iterator[Epoch]:
        return iter(self._epochs)

    def corrections(self) -> Iterator[tuple[float, Record]]:
        """Each with the time at which it arrives."""
        return messages.corrections(self.data, self.scenario.navigation or ())

    def corrected(self, imu: bool = True, wheel: bool = True) -> Iterator[Record]:
        """`records`, with the corrections among them."""
        coming = self.corrections()
        due = next(coming, None)
        for record in self.records(imu=imu, wheel=wheel):
            while isinstance(record, Epoch) and due and due[0] < record.time_s:
                yield due[1]
                due = next(coming, None)
            yield record

    @cached_property
    def _epochs(self) -> list[Epoch]:
        scenario = self.scenario
        sun_and_tide = SunAndTide(self.truth(scenario.start_time_s).position_ecef_m)
        wander = ClockWander(record for _, record in self.corrections()) if self._clocks_wander else None
        sky, biases_m = TrueSky(scenario, self.data, sun_and_tide, wander), code_biases_m(self.data)
        moments = {
            each.stamp_s: each._replace(antenna_ecef_m=each.antenna_ecef_m + sun_and_tide.at(each.stamp_s)[1])
            for each in gnss.moments_of(scenario, self._trajectory)
            if each.stamp_s % 1 == 0 or each.stamp_s > scenario.start_time_s + self._slow_s
        }
        tracking, epochs = TownTracking(scenario, self._blockages, self._slips_per_s), []
        for epoch in gnss.observe(scenario, moments.values(), tracking, sky):
            names = sorted({each.satellite for each in epoch.observations})
            windup_cycles = sky.windup_cycles(names, moments[epoch.time_s])
            for each in epoch.observations:
                each.code_m = (each.code_m or 0.0) + biases_m.get((each.satellite, each.signal), 0.0)
                each.phase_cycles = (each.phase_cycles or 0.0) + windup_cycles[each.satellite]
            epochs.append(epoch)
        return epochs
