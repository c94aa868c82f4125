"""Opens a plan's files as its rig and the options ask."""

from wayfix_sim.formats.dates import find_date_s
from wayfix_sim.formats.source import Reading
from wayfix_sim.formats.wishes import wishes_for
from wayfix_sim.outages import Outage
from wayfix_sim.replay.merge import GNSS_KINDS, Merge
from wayfix_sim.replay.options import ReplayOptions
from wayfix_sim.replay.plan import Plan
from wayfix_sim.replay.stream import Stream
from wayfix_sim.times import LogClock


def wishes_of(plan: Plan, options: ReplayOptions) -> Reading:
    gnss, wishes = plan.settings.gnss, wishes_for(plan.settings.wheel, options.date, options.can_zone)
    wishes.systems, wishes.first_band_only = gnss.systems, gnss.bands == 1
    wishes.near_s = wishes.near_s or find_date_s(plan.used, wishes)
    return wishes


def merge_within(streams: list[Stream], options: ReplayOptions) -> Merge:
    """Within `--from` and `--to`, and without the GNSS that `--outage` withholds."""
    first = min((each for each in streams if each.kind in GNSS_KINDS), key=lambda each: each.first_s)
    clock = LogClock(first.first_s, first.find_last_s)
    outages = [Outage.parse(text, clock) for text in options.outages]
    return Merge(streams, clock.window(options.start, options.end), outages)
