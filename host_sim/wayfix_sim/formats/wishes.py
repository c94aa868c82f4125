"""What the readers need to know from the rig and the command line."""

from pathlib import Path

from wayfix.settings import Settings, WheelSettings
from wayfix_sim.formats.can.dbc import read_anchored_rig
from wayfix_sim.formats.can.log import typed_zone_s
from wayfix_sim.formats.dates import typed_date_s
from wayfix_sim.formats.source import Reading


def read_everything(rig: Path | None, date: str | None, can_zone: str | None) -> Reading:
    """For the commands that want all systems and bands, whatever the rig navigates with."""
    return wishes_for(Settings(read_anchored_rig(rig) if rig else None).wheel, date, can_zone)


def wishes_for(wheel: WheelSettings, date: str | None, can_zone: str | None) -> Reading:
    return Reading(
        metres_per_pulse=wheel.metres_per_pulse,
        wheel_window_s=wheel.window_s,
        near_s=typed_date_s(date),
        can=wheel.can,
        can_zone_s=typed_zone_s(can_zone),
    )
