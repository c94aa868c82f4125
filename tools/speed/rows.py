"""The rows of the speed table. Each runs its programs, and gives their costs and a verdict."""

import io
import json
import subprocess
import sys
import tarfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tools.speed.process import WAYFIX, BenchError, Command, Cost, measure, race
from wayfix_sim.formats.opening import read_pieces

_BOULDER = "--reference=-1288398.572,-4721696.927,4078625.339"
_CONVERGED = "--from=7200"  # PPP is scored after two hours
_CSSRLIB = (sys.executable, Path(__file__).with_name("cssrlib_peer.py"))
_CSSRLIB_PPP_EPOCHS = 360  # three hours, which take it minutes
_SIMULATED_S = 600

_RELEASE = "bbfdba6"
_ROOT = Path(__file__).resolve().parents[2]

_RTKLIB_PPP = """\
pos1-frequency=l1+l2
pos1-ionoopt=dual-freq
pos1-tropopt=est-ztd
pos1-sateph=precise
pos1-tidecorr=on
pos1-posopt1=on
pos1-posopt3=on
pos1-posopt4=on
pos2-armode=off
file-satantfile={antex}
"""


def _gps_and_galileo(sp3: str) -> str:
    """As SP3-c. RTKLIB 2.4.3 reads two digits of the count of satellites, and so only 21 of 121."""
    lines = sp3.splitlines()
    body = [line for line in lines if line.startswith(("*", "PG", "PE", "EOF"))]
    names = sorted({line[1:4] for line in body if line[0] == "P"})
    listed = "".join(names).ljust(85 * 3, "#").replace("###", "  0")
    head = ["#c" + lines[0][2:], lines[1]]
    head += [f"+{len(names) if not at else '':5}   {listed[at : at + 51]}" for at in range(0, 255, 51)]
    head += ["++       " + "  0" * 17] * 5 + [line for line in lines if line[0] == "%"] + ["/*"] * 4
    return "\n".join([*head, *body, ""])


@dataclass(frozen=True)
class Row:
    work: str
    runs: list[tuple[str, Cost, str]]  # the program, its cost and its accuracy
    verdict: str


@dataclass(frozen=True)
class Bench:
    data: Path
    scratch: Path
    repeats: int

    def unpacked(self, pattern: str, name: str) -> Path:
        """A file of boulder-day, under a name that RTKLIB knows it by."""
        path = self.scratch / name
        if not path.exists():
            packed = next((self.data / "boulder-day").glob(pattern), None)
            if packed is None:
                raise BenchError(f"no boulder-day/{pattern} in {self.data}; set WAYFIX_DATA")
            with open(path, "wb") as out:
                out.writelines(read_pieces(packed))
        return path

    def broadcast(self) -> list[Path]:
        return [self.unpacked("NIST*", "nist.obs"), self.unpacked("BRDC*", "brdc.nav")]

    def precise(self) -> list[Path]:
        products = ("WUM*CLK*", "wum.clk"), ("*.atx*", "igs20.atx")
        orbits = self.scratch / "wum-ge.sp3"
        orbits.write_text(_gps_and_galileo(self.unpacked("WUM*SP3*", "wum.sp3").read_text()))
        return [*self.broadcast(), orbits, *(self.unpacked(*each) for each in products)]

    def released(self) -> Command:
        """The command `wayfix` of the first release, out of this repository's history."""
        archive = subprocess.run(["git", "-C", _ROOT, "archive", _RELEASE], capture_output=True)
        if archive.returncode:
            raise BenchError(f"this checkout lacks commit {_RELEASE}")
        folder = self.scratch / _RELEASE
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        paths = [str(folder / name) for name in ("edge", "hw", "host_sim")]
        script = f"import sys; sys.path[:0] = {paths!r}; from wayfix_sim.cli import main; main()"
        measure([sys.executable, "-m", "compileall", "-q", *paths])
        return [sys.executable, "-c", script]

    def replay(self, *arguments: str | Path) -> tuple[Command, Path]:
        track = self.scratch / "wayfix.csv"
        return [WAYFIX, "replay", *arguments, "-o", track], track

    def rtklib(self, *arguments: str | Path) -> tuple[Command, Path]:
        track = self.scratch / "rtklib.pos"
        return ["rnx2rtkp", "-o", track, *arguments], track

    def cssrlib(self, epochs: int, files: list[Path]) -> tuple[Command, Path]:
        track = self.scratch / "cssrlib.csv"
        return [*_CSSRLIB, track, str(epochs), *files], track

    def compare(self, scoring: Command, **programs: tuple[Command, Path]) -> list[tuple[str, Cost, str]]:
        costs = race([command for command, _ in programs.values()], self.repeats)
        tracks = (track for _, track in programs.values())
        return list(zip(programs, costs, (_accuracy(track, scoring) for track in tracks), strict=True))


def _accuracy(track: Path, scoring: Command) -> str:
    done = subprocess.run([WAYFIX, "score", track, *scoring, "--json"], capture_output=True, text=True)
    if done.returncode:
        raise BenchError(done.stderr.strip())
    return "H rms {h_rms_m:.3f} m, 3D {rms_3d_m:.3f} m, {compared} epochs".format(**json.loads(done.stdout))


def _ratio(runs: list[tuple[str, Cost, str]]) -> float:
    """The first's CPU time over the second's."""
    return runs[0][1].cpu_s / runs[1][1].cpu_s


def single(bench: Bench) -> Row:
    files = bench.broadcast()
    runs = bench.compare(
        [_BOULDER],
        wayfix=bench.replay(*files, "--mode=single", "--bands=1", "--mask=10"),
        rnx2rtkp=bench.rtklib("-p", "0", "-m", "10", "-sys", "G,R,E,C", *files),
    )
    return Row("boulder-day, single, GREC", runs, f"{_ratio(runs):.2f} times its time (target 0.8 or less)")


def ppp(bench: Bench) -> Row:
    *files, antex = bench.precise()
    settings = bench.scratch / "ppp.conf"
    settings.write_text(_RTKLIB_PPP.format(antex=antex))
    runs = bench.compare(
        [_BOULDER, _CONVERGED],
        wayfix=bench.replay(*files, antex, "--mode=ppp", "--systems=GE", "--mask=10"),
        rnx2rtkp=bench.rtklib("-k", settings, "-p", "6", "-m", "10", "-sys", "G,E", *files),
    )
    return Row("boulder-day, moving PPP, GE", runs, f"{_ratio(runs):.2f} times its time (target 1.4 or less)")


def cssrlib_single(bench: Bench) -> Row:
    files = bench.broadcast()
    runs = bench.compare(
        [_BOULDER],
        wayfix=bench.replay(*files, "--mode=single", "--bands=1", "--mask=10", "--systems=GE"),
        cssrlib=bench.cssrlib(2880, files),
    )
    return Row("boulder-day, single, GE", runs, f"{1 / _ratio(runs):.1f} times as fast (target 10)")


def cssrlib_ppp(bench: Bench) -> Row:
    files, end = bench.precise(), f"--to={30 * (_CSSRLIB_PPP_EPOCHS - 1)}"
    runs = bench.compare(
        [_BOULDER, _CONVERGED],
        wayfix=bench.replay(*files, "--mode=ppp", "--systems=GE", "--mask=10", end),
        cssrlib=bench.cssrlib(_CSSRLIB_PPP_EPOCHS, files),
    )
    return Row("boulder-day, moving PPP, GE, 3 h", runs, f"{1 / _ratio(runs):.1f} times as fast (target 10)")


def drive(bench: Bench) -> Row:
    folder = bench.data / "tokyo-drive"
    files = folder / "imu.csv", folder / "wheel.csv", folder / "rig.toml"
    command, track = bench.replay(*files, "--fixes", folder / "receiver_rtk.csv")
    old_track = bench.scratch / "released.csv"
    programs = {
        "wayfix": (command, track),
        _RELEASE: ([*bench.released(), *command[1:-1], old_track], old_track),
    }
    runs = bench.compare(["--reference", folder / "reference.csv"], **programs)
    with open(files[0]) as imu:
        rows = (line for line in imu if line[0].isdigit())
        first_s = float(next(rows).split(",")[1])
        length_s = max(float(row.split(",")[1]) for row in rows) - first_s
    verdict = f"{length_s / runs[0][1].cpu_s:.0f} times real time (target 300)"
    verdict += f", {_ratio(runs):.2f} times the time of {_RELEASE} (target 0.7 or less)"
    return Row("tokyo-drive, IMU, wheel and fixes", runs, verdict)


def start(bench: Bench) -> Row:
    (cost,) = race([[WAYFIX, "--help"]], max(bench.repeats, 5))
    return Row("wayfix --help", [("wayfix", cost, "")], f"{cost.cpu_s:.2f} s (target 0.3 or less)")


def length(bench: Bench) -> Row:
    runs = []
    for length_s in (10 * _SIMULATED_S, _SIMULATED_S):
        folder = bench.scratch / f"simulated-{length_s}"
        measure([WAYFIX, "simulate", "-o", folder, f"--duration={length_s}"])
        scoring = ["--reference", str(folder / "reference.csv")]
        runs += bench.compare(scoring, **{f"{length_s} s": bench.replay(folder)})
    memory = runs[0][1].peak_mb / runs[1][1].peak_mb
    verdict = f"{_ratio(runs):.1f} times the time (target 11), {memory:.2f} times the memory (target 1.2)"
    return Row("a simulated log, ten times as long", runs, verdict)


ROWS: dict[str, Callable[[Bench], Row]] = {
    "single": single,
    "ppp": ppp,
    "cssrlib-single": cssrlib_single,
    "cssrlib-ppp": cssrlib_ppp,
    "drive": drive,
    "help": start,
    "length": length,
}
