"""The options of a replay, each declared once: its type and default, its flag, and the rig key that it sets.

The command line and a batch's list of drives read their options from here.
"""

import copy
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from wayfix.settings import Settings, SettingsError
from wayfix_sim.errors import InputError
from wayfix_sim.times import typed_date_s, typed_zone_s

PathLike = str | os.PathLike[str]

_TIME = "seconds of week, or an ISO date and time (GPS time unless it names a zone)."


@dataclass(frozen=True)
class Flag:
    """How an option is typed on the command line."""

    spelling: str
    metavar: str | None
    help: str
    type: Any = str
    rig_key: str = ""  # dotted; the option overrides it
    limits: tuple[float, float] | tuple[None, None] = (None, None)
    check: Callable[[Any], object] | None = None  # raises InputError

    @property
    def key(self) -> str:
        """Its name in a batch's list of drives."""
        return self.spelling.partition("/")[0].removeprefix("--").replace("-", "_")


def _option(spelling: str, metavar: str | None, help: str, default: Any = None, **more: Any) -> Any:
    return field(default=default, metadata={"flag": Flag(spelling, metavar, help, **more)})


def _flags_of(options: type[Any]) -> dict[str, Flag]:
    return {each.name: each.metadata["flag"] for each in fields(options) if each.metadata}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What every command that reads logs takes. A reader finds them in `Reading.options`."""

    date: str | None = _option(
        "--date", "YYYY-MM-DD", "The UTC day on which a log without a date starts.", check=typed_date_s
    )
    can_zone: str | None = _option(
        "--can-zone", "+HH:MM", "The zone of a CAN log in local time.", check=typed_zone_s
    )

    def check(self) -> None:
        """Refuses a mistyped option, whether or not a file needs it."""
        for name, flag in _flags_of(type(self)).items():
            if flag.check:
                flag.check(getattr(self, name))


@dataclass(frozen=True, kw_only=True)
class ReplayOptions(ReadOptions):
    """The command line's options. None leaves the choice to the rig, and then to the defaults."""

    rig: PathLike | dict[str, Any] | None = _option(
        "--rig", "FILE", "The vehicle's description (TOML).", type=Path
    )
    fixes: PathLike | Sequence[PathLike] = _option(
        "--fixes", "FILE", "A receiver's own positions. May be repeated.", (), type=list[Path]
    )
    base: PathLike | Sequence[PathLike] = _option(
        "--base", "FILE", "A base's RINEX, RTCM 3, UBX or SBF. May be repeated.", (), type=list[Path]
    )
    base_position: str | Sequence[float] | Sequence[str] | None = _option(
        "--base-position",
        "[NAME=]X,Y,Z",
        "In ECEF metres: the marker's, where the header gives an antenna height. Repeat for several bases.",
        type=list[str],
    )
    ambiguities: str | None = _option(
        "--ambiguities", "off|continuous|instant", "How whole cycles are fixed.", rig_key="gnss.ambiguities"
    )
    mode: str | None = _option(
        "--mode", "single|filter|ppp|rtk", "single solves each epoch alone.", rig_key="gnss.mode"
    )
    antenna: str | None = _option("--antenna", "NAME", "The antenna's ANTEX name, for ppp and rtk mode.")
    base_antenna: str | None = _option("--base-antenna", "NAME", "The base's, where its file names none.")
    correction_delay_s: float | None = _option(
        "--correction-delay", "SECONDS", "Each correction arrives this late.", type=float, limits=(0, 600)
    )
    ssr_point: str | None = _option(
        "--ssr-point", "auto|antenna|mass", "What an SSR stream's orbits follow.", rig_key="gnss.ssr_point"
    )
    static: bool | None = _option(
        "--static", None, "The antenna does not move.", type=bool, rig_key="vehicle.static"
    )
    smooth: bool = _option("--smooth", None, "Use the future too.", False, type=bool)
    pressure_hpa: float | None = _option(
        "--pressure", "HPA", "At the antenna, for water vapour in ppp.", type=float, limits=(300, 1100)
    )
    temperature_c: float | None = _option(
        "--temperature", "CELSIUS", "Likewise.", type=float, limits=(-90, 60)
    )
    mask_deg: float | None = _option(
        "--mask", "DEG", "The elevation mask.", type=float, rig_key="gnss.mask_deg"
    )
    systems: str | None = _option(
        "--systems", "GRECJ", "GPS, GLONASS, Galileo, BeiDou and QZSS, by letter.", rig_key="gnss.systems"
    )
    bands: int | None = _option(
        "--bands", "N", "How many frequencies to use.", type=int, rig_key="gnss.bands"
    )
    ionosphere: str | None = _option(
        "--ionosphere",
        "MODEL",
        "auto, klobuchar, klobuchar-beidou, bdgim, nequick, ionex, free or off.",
        rig_key="gnss.ionosphere",
    )
    isb_model: str | None = _option(
        "--isb-model", "white|random-walk|constant", "How the ISBs change in time.", rig_key="gnss.isb_model"
    )
    start: str | float | None = _option("--from", "T", "Start here: " + _TIME)
    end: str | float | None = _option("--to", "T", "Stop here: " + _TIME)
    outages: Sequence[str] = _option(
        "--outage",
        "START:LENGTH[:EVERY]",
        "A span without GNSS, in seconds of week and seconds. May be repeated.",
        (),
        type=list[str],
    )
    faults: Sequence[str] = _option(
        "--fault",
        "KIND:START:LENGTH[:SIZE]",
        "Put a fault into the data, such as wheel-stuck:364960:30; see docs/stress.md. May be repeated.",
        (),
        type=list[str],
    )
    priors: dict[str, Any] | None = None  # the command line names a file instead
    runtime: str = _option("--runtime", "cpython|micropython", "Which interpreter runs the core.", "cpython")
    geoid: PathLike | float | None = _option(
        "--geoid", "METRES|FILE.gtx|none", "For sea-level heights in NMEA, GPX and KML."
    )
    details: bool = _option(
        "--details/--no-details", None, "Write what a report needs beside a CSV track.", True, type=bool
    )
    at: str | Sequence[float] | None = _option(
        "--at",
        "antenna|imu|axle|F,R,D",
        "The point that the track is of; F,R,D is metres forward, right and down from the IMU.",
        rig_key="output.at",
    )
    rate_hz: float | None = _option(
        "--rate", "HZ", "Rows per second, up to the IMU's rate.", type=float, rig_key="output.rate_hz"
    )
    times: PathLike | None = _option(
        "--times", "FILE", "Write a row at each time in this file, such as a camera's stamps.", type=Path
    )
    frame: str | None = _option(
        "--frame", "enu[:LAT,LON,H]|utm[:ZONE]|EPSG:N", "Give each pose in this Cartesian frame too."
    )
    precision: str = _option(
        "--precision",
        "double|single",
        "single rounds as a board with single floats, which uses fixes.",
        "double",
    )
    known: PathLike | Sequence[PathLike] = _option(
        "--known", "FILE", "Poses or points known on the way. May be repeated.", (), type=list[Path]
    )
    start_pose: str | Sequence[float] | None = _option(
        "--start-pose", "LAT,LON,H[,HEADING]", "Where the drive is known to start.", rig_key="known.start"
    )

    def applied_to(self, rig: dict[str, Any]) -> dict[str, Any]:
        """A checked copy of the rig with these options in it."""
        rig, spellings = copy.deepcopy(rig), {}
        if self.base:
            rig.setdefault("gnss", {})["mode"] = "rtk"
        for name, flag in FLAGS.items():
            if flag.rig_key and (value := getattr(self, name)) is not None:
                table, key = flag.rig_key.split(".")
                rig.setdefault(table, {})[key] = value
                spellings[flag.rig_key] = flag.spelling
        if self.precision != "double":
            self._check_single(rig.setdefault("gnss", {}).get("mode", "filter"))
            rig["gnss"].update(enabled=False, mode="filter")
        try:
            Settings(rig)
        except SettingsError as error:
            if error.key not in spellings:
                raise InputError("rig", str(error)) from None
            raise InputError(spellings[error.key], str(error).removeprefix(error.key + ": ")) from None
        return rig

    def _check_single(self, mode: str) -> None:
        if self.precision != "single":
            raise InputError("--precision", f"must be double or single, not {self.precision!r}")
        if self.runtime != "cpython":
            raise InputError("--precision", "single is computed on CPython; leave out --runtime")
        if mode != "filter" and (self.mode or self.base):
            raise InputError(
                "--precision", f"single takes only fixes, and {mode} mode needs raw measurements"
            )


READ_FLAGS = _flags_of(ReadOptions)
FLAGS = _flags_of(ReplayOptions)
