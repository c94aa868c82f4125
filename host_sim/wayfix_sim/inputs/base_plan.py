"""The base station's part of a plan."""

import os
from pathlib import Path

from wayfix_sim.errors import InputError
from wayfix_sim.formats.registry import Found, find_sources
from wayfix_sim.formats.rig import Rig
from wayfix_sim.formats.rinex.obs import RinexObservations
from wayfix_sim.formats.source import Kind, Source
from wayfix_sim.inputs.stations import base_sources, typed_positions
from wayfix_sim.options import ReplayOptions

RTK_SLOTS = 112  # 26 satellites on two bands, with their atmosphere if the base is far


class BasePlan:
    """Takes the files of `--base` out of `found`, since a folder or a pattern often holds them too."""

    def __init__(self, options: ReplayOptions, found: Found) -> None:
        given = [options.base] if isinstance(options.base, str | os.PathLike) else options.base
        paths = [Path(path) for path in given]
        self._positions = typed_positions(options.base_position)
        if self._positions and not paths:
            raise InputError("--base-position", "needs the base's observations; add --base FILE")
        self.sources = find_sources(paths, wants_base=True).sources
        self._observed = [source for source in self.sources if source.can_be_base]
        self.navigation = [source for source in self.sources if Kind.NAVIGATION in source.kinds]
        if paths and not self._observed:
            raise InputError(paths[0], "holds no observations, which --base needs: RINEX, RTCM 3, UBX or SBF")
        for source in self.sources:
            if source.path in paths and source not in self._observed + self.navigation:
                raise InputError(source.path, "holds neither observations nor ephemerides of a base")
        taken = {os.path.realpath(source.path) for source in self._observed + self.navigation}
        found.sources = [source for source in found.sources if os.path.realpath(source.path) not in taken]

    def add_to(self, used: dict[Kind, list[Source]], rig: Rig, notes: list[str]) -> None:
        gnss = rig.setdefault("gnss", {})
        if str(gnss.get("mode")).strip().lower() != "rtk":
            notes += [
                f"{source.path} is not used as a base: only rtk mode takes one" for source in self._observed
            ]
            return
        logs = [source for source in used.get(Kind.OBSERVATIONS, []) if Kind.BASE in source.kinds]
        if logs and not self._observed:  # a board's log brings its base along
            used[Kind.BASE] = logs
            return
        if not self._observed:
            raise InputError("rtk mode", "needs a base station's observations; add --base FILE")
        if Kind.OBSERVATIONS not in used:
            cause = "a base needs ephemerides, and the rover's raw observations in another file"
            raise InputError(self._observed[0].path, cause)
        gnss.setdefault("slots", RTK_SLOTS)
        sources = base_sources(self._observed, self._positions)
        used[Kind.BASE] = list(sources)
        if any(isinstance(each.source, RinexObservations) and not each.given_ecef_m for each in sources):
            notes.append(
                "the base's position is its header's, which is often approximate, and the track shifts "
                "with it; --base-position gives a surveyed one"
            )
