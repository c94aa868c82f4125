"""The benchmark's input for PPP and RTK."""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from tools.b2b import messages
from tools.b2b.town import TOWN, TownDrive
from tools.budget import load
from tools.budget.load import Budget, Load, Timed
from wayfix.corrections import NamedEphemeris
from wayfix_hw import entries, record_json
from wayfix_sim.simulate import Drive

_AFTER_SUBFRAMES_S = 0.95


class PppLoad(Load):
    """The simulated town drive. The board decodes the real PPP-B2b messages of one satellite from SBF."""

    warm_up_s = 60  # the first corrections take half a minute
    budget = Budget(225e3, 700e3, 2000, 80e6, 392)

    def __init__(self, data: Path) -> None:
        self._data = data

    def make(self, duration_s: float) -> tuple[dict[str, Any], Iterator[bytes]]:
        usual = load.make_drive(duration_s).scenario
        duration_s = min(duration_s, TOWN.duration_s)
        drive = TownDrive(
            self._data,
            replace(TOWN, duration_s=duration_s, route=usual.route, imu=usual.imu, wheel=usual.wheel),
        )
        start_s = TOWN.start_time_s - _AFTER_SUBFRAMES_S
        blocks = ((time_s - start_s, entries.GNSS, block) for time_s, block in messages.blocks(self._data))
        named = (
            (time_s - start_s, entries.RECORD, record_json.encode(record.ephemeris))
            for time_s, record in drive.corrections()
            if isinstance(record, NamedEphemeris)
        )
        more = (each for each in heapq.merge(blocks, named) if each[0] < duration_s)
        return load.board_rig(drive), load.seconds(drive, more)


class RtkLoad(Load):
    """The usual drive, with a base that sees the same satellites and sends UBX at 1 Hz."""

    budget = Budget(215e3, 850e3, 2000, 90e6, 416)

    def make(self, duration_s: float) -> tuple[dict[str, Any], Iterator[bytes]]:
        drive = load.make_drive(duration_s, self._bands)
        rig: dict[str, Any] = load.board_rig(drive) | {"gnss": {"mode": "rtk"}, "fixes": {"enabled": False}}
        base = {"uart": 0, "tx": 6, "rx": 7, "position": list(drive.base_position_ecef_m)}
        rig["board"]["base"] = base
        return rig, load.seconds(drive, _base(drive))


def _base(drive: Drive) -> Iterator[Timed]:
    for second, epoch in enumerate(drive.base_epochs()):
        yield from load.in_chunks(
            second + 0.5, entries.BASE, load.raw_frame(epoch.time_s, load.tracked(epoch))
        )
