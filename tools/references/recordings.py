"""The figures of docs/results.md for the drives, outages, RTK and PPP, one run to a line."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from tools.b2b.town import TownDrive
from tools.b2b_drive import navigate
from tools.rtk_fixes import INSTANT, NAGOYA, WETTZELL, count_fixes, learn
from wayfix_sim.replay import ReplayOptions, replay
from wayfix_sim.score import score

_FIGURES = (
    "h_rms_m",
    "h_95_m",
    "h_max_m",
    "v_rms_m",
    "rms_3d_m",
    "outage_mean_h_max_m",
    "median_bound_m",
    "within_bound_percent",
    "coverage_percent",
)
_PATH_OPTIONS = ("rig", "fixes", "base")


@dataclass(frozen=True)
class Recording:
    folder: str
    files: str  # patterns in the folder, with blanks between
    options: dict[str, Any] = field(default_factory=dict)  # of ReplayOptions; files are named as in `files`
    reference: str = "reference.csv"  # or ECEF X,Y,Z
    scored: dict[str, Any] = field(default_factory=dict)  # arguments of `score`

    def but(self, files: str | None = None, **options: Any) -> "Recording":
        return replace(self, files=files or self.files, options=self.options | options)


_OUTAGES: dict[str, Sequence[str]] = {"outages": ["364800:60:150"]}
_TOKYO = Recording(
    "tokyo-drive",
    "rover.obs brdc.nav imu.csv wheel.csv",
    {"rig": "rig.toml", "end": 365364},
    scored={"end": 365363},
)
_TUNNELS = Recording(
    "tokyo-drive",
    "imu.csv wheel.csv",
    {"rig": "rig.toml", "fixes": "receiver_rtk.csv", **_OUTAGES},
    scored=_OUTAGES,
)
_HONG_KONG = Recording("hongkong-canyon", "rover.obs hksc*", {"end": 47186})
_BOULDER = Recording("boulder-day", "[BNWi]*", {}, "-1288398.572,-4721696.927,4078625.339", {"start": 7200})
_UBLOX = Recording(
    "tokyo-ublox-hour",
    "*[!P]",
    {"antenna": "TRM55971.00 NONE"},
    "-3961905.0427,3348993.7840,3698211.7969",
    {"start": 433800},
)
RECORDINGS = {
    "tokyo": _TOKYO,
    "tokyo-smooth": _TOKYO.but(smooth=True),
    "tokyo-base": _TOKYO.but(base="base.obs", base_position="-3961905.01,3348993.78,3698211.82"),
    "tokyo-gnss-alone": _TOKYO.but("rover.obs brdc.nav"),
    "tokyo-single": _TOKYO.but("rover.obs brdc.nav", mode="single"),
    "hongkong": _HONG_KONG,
    "hongkong-single": _HONG_KONG.but(mode="single"),
    "california": Recording(
        "california-highway",
        "imu.csv wheel.csv",
        {"rig": "rig.toml", "fixes": "receiver.csv", "outages": ["404145:15"]},
    ),
    "outages": _TUNNELS,
    "outages-smooth": _TUNNELS.but(smooth=True),
    "outages-imu-alone": _TUNNELS.but("imu.csv"),
    "ppp-boulder": _BOULDER,
    "ppp-boulder-static": _BOULDER.but(static=True),
    "ppp-ublox": _UBLOX,
    "ppp-ublox-uncombined": _UBLOX.but(rig={"gnss": {"uncombined": True}}),
    "ppp-aira": Recording(
        "aira-rts",
        "*",
        {"static": True, "antenna": "TRM59800.00 SCIS"},
        "-3530186.0884,4118797.1427,3344036.5985",
        {"start": 485010},
    ),
    "ppp-has": Recording("tokyo-has", "*", {}, "-3961905.2046,3348992.8024,3698212.4790", {"last_s": 300}),
}


def _scored(data: Path, recording: Recording) -> str:
    folder = data / recording.folder
    files = [path for pattern in recording.files.split() for path in sorted(folder.glob(pattern))]
    options: dict[str, Any] = {
        name: folder / value if name in _PATH_OPTIONS and isinstance(value, str) else value
        for name, value in recording.options.items()
    }
    reference = folder / recording.reference if recording.reference.endswith(".csv") else recording.reference
    with tempfile.TemporaryDirectory() as scratch:
        track, scored = Path(scratch) / "track.csv", dict(recording.scored)
        summary = replay(files, track, ReplayOptions(details=False, **options))
        if "last_s" in scored:
            scored["start"] = (summary.last_s or 0) % 604800 - scored.pop("last_s")
        figures = score(track, reference, **scored)
    values = ((name, getattr(figures, name)) for name in _FIGURES)
    return " ".join(f"{name}={value:.{3 if name.endswith('_m') else 1}f}" for name, value in values if value)


def _counted(counts: tuple[int, int, int]) -> str:
    return "right={} wrong={} epochs={}".format(*counts)


def figure_lines(data: Path) -> Iterator[str]:
    for name, recording in RECORDINGS.items():
        yield f"{name} {_scored(data, recording)}"
    yield f"rtk-nagoya {_counted(count_fixes(data, NAGOYA, INSTANT))}"
    learned = learn(data, WETTZELL)
    for mask_deg in (10, 35, 40, 45, 50):
        for name, priors in (("classical", None), ("inter-system", learned)):
            options = replace(INSTANT, mask_deg=mask_deg, start=WETTZELL.split_tow_s, priors=priors)
            yield f"rtk-wettzell-{mask_deg}-{name} {_counted(count_fixes(data, WETTZELL, options))}"
    errors = navigate(TownDrive(data), imu=True, wheel=True)
    rms = "north_rms_m={:.3f} east_rms_m={:.3f} down_rms_m={:.3f}".format(*errors.rms_ned_m())
    yield f"ppp-b2b-simulated {rms} within_bound_percent={100 * errors.share_in_bound():.1f}"
