"""`wayfix run` as a process, with a model of a u-blox behind a pseudo-terminal."""

import contextlib
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import termios
import time
import tty
from datetime import datetime

import pytest

from tests.hw.bench import make_drive, save_ephemerides
from tests.outside import require
from tools.budget.load import raw_frame
from wayfix.geodesy.timescales import from_unix
from wayfix.priors_format import check_priors
from wayfix.wire.counts import Counts
from wayfix.wire.framing import UBX, Framer
from wayfix_hw import entries
from wayfix_sim.board.models.ublox import RAWX, SFRBX, Ublox
from wayfix_sim.replay import Replay
from wayfix_sim.replay.board import BoardDrive

PATIENCE_S = 120
BAUDS = {getattr(termios, f"B{baud}"): baud for baud in (9600, 38400, 460800)}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def read_now(descriptor):
    return os.read(descriptor, 65536) if select.select([descriptor], [], [], 0)[0] else b""


class Vehicle:
    def __init__(self, folder, cleanup):
        self.folder, self.cleanup, self.log = folder, cleanup, folder / "wayfix-data/logs/drive-00001"
        self.sent, self.unsent = b"", b""
        self.plug()

    def terminal(self):
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        self.cleanup.callback(os.close, theirs)
        return self.cleanup.enter_context(open(ours, "r+b", buffering=0)), os.ttyname(theirs)

    def plug(self):
        self.module, (self.line, device) = Ublox("ZED-F9P"), self.terminal()
        (self.folder / "gnss").unlink(missing_ok=True)
        (self.folder / "gnss").symlink_to(device)

    def launch(self, command, **options):
        process = self.cleanup.enter_context(subprocess.Popen(command, stdin=subprocess.DEVNULL, **options))
        self.cleanup.callback(process.kill)
        return process

    def start(self, more="", stdout=subprocess.PIPE):
        rig = self.folder / "rig.toml"
        rig.write_text(f'[board.gnss]\nport = "{self.folder}/gnss"\n{more}')
        command = [sys.executable, "-c", "from wayfix_sim.cli import main; main()", "run", "--rig", rig]
        environment = {key: value for key, value in os.environ.items() if key != "NOTIFY_SOCKET"}
        self.process = self.launch(command, stdout=stdout, env=environment | {"TERM": "xterm"})

    def drive_until(self, is_done, bursts):
        """The module's measurements start once it has been set up."""
        end_s = time.monotonic() + PATIENCE_S
        while not is_done():
            assert time.monotonic() < end_s and self.process.poll() is None
            time.sleep(0.02)
            baud = BAUDS.get(termios.tcgetattr(self.line)[4], 0)
            self.module.receive(read_now(self.line.fileno()), baud)
            if {RAWX, SFRBX} <= self.module.enabled and not self.unsent:
                self.module.measure(next(bursts))
            self.unsent += self.module.take_output(baud)
            count = self.line.write(self.unsent) or 0
            self.sent, self.unsent = self.sent + self.unsent[:count], self.unsent[count:]

    def stop(self):
        self.process.terminate()
        printed = self.process.communicate(timeout=PATIENCE_S)[0]
        assert self.process.returncode == 0
        return printed


@pytest.fixture
def vehicle(tmp_path):
    with contextlib.ExitStack() as cleanup:
        yield Vehicle(tmp_path, cleanup)


@pytest.fixture
def bursts(tmp_path):
    save_ephemerides(tmp_path / "wayfix-data", make_drive(30))
    return ([raw_frame(epoch.time_s, epoch.observations)] for epoch in make_drive(6000).epochs())


@pytest.fixture
def own_gpsd():
    """gpsd writes to the shared memory that time servers read, so it gets a namespace of its own."""
    gpsd, is_ci = require("gpsd"), os.environ.get("CI")
    for prefix in (["unshare", "--ipc"], ["unshare", "--map-current-user", "--ipc"]):
        if shutil.which("unshare") and subprocess.run([*prefix, "true"], capture_output=True).returncode == 0:
            return [*prefix, gpsd]
    return [gpsd] if is_ci else pytest.skip("gpsd cannot be kept apart from this computer's time service")


def test_gpsd_reports_our_positions(vehicle, bursts, own_gpsd):
    nmea_port, gpsd_port, reports = free_port(), free_port(), bytearray()
    vehicle.start(f"[board.nmea]\ntcp_port = {nmea_port}\n")
    vehicle.drive_until((vehicle.folder / "wayfix-data/state/priors.json").exists, bursts)
    gpsd = vehicle.launch([*own_gpsd, "-N", "-n", "-b", "-S", str(gpsd_port), f"tcp://127.0.0.1:{nmea_port}"])

    def connects():
        with contextlib.suppress(ConnectionRefusedError):
            vehicle.client = vehicle.cleanup.enter_context(socket.create_connection(("127.0.0.1", gpsd_port)))
            return True

    vehicle.drive_until(connects, bursts)
    vehicle.client.sendall(b'?WATCH={"enable":true,"json":true}\n')

    def has_reported():
        reports.extend(read_now(vehicle.client.fileno()))
        return reports.count(b'"altHAE"') > 40

    vehicle.drive_until(has_reported, bursts)
    gpsd.terminate()
    gpsd.wait(PATIENCE_S)
    assert b"ZED-F9P X 1.0 at 460800 baud, raw" in vehicle.stop()

    track = {round(each.time_s): each for each in Replay([vehicle.log]).solutions()}
    fixes = [
        report for report in map(json.loads, reports.splitlines()[:-1]) if {"altHAE", "time"} <= report.keys()
    ]
    assert len(fixes) > 30
    for fix in fixes:
        ours = track[round(from_unix(datetime.fromisoformat(fix["time"]).timestamp()))]
        assert (fix["lat"], fix["lon"]) == pytest.approx((ours.latitude_deg, ours.longitude_deg), abs=2e-8)
        assert (fix["mode"], fix["altHAE"]) == (3, pytest.approx(ours.height_m, abs=1e-3))


def test_serial_nmea_and_the_status_view_go_on_after_the_receiver_is_replugged(vehicle, bursts):
    (nmea, nmea_device), (screen, screen_device) = vehicle.terminal(), vehicle.terminal()
    with open(os.open(screen_device, os.O_WRONLY | os.O_NOCTTY), "wb") as stdout:
        vehicle.start(f'[board.nmea]\nport = "{nmea_device}"\n', stdout)
    heard, shown = bytearray(), bytearray()

    def is_navigating():
        heard.extend(read_now(nmea.fileno()))
        shown.extend(read_now(screen.fileno()))
        return heard.count(b"$GNGGA") > 10 and b"satellites" in shown

    vehicle.drive_until(is_navigating, bursts)
    vehicle.line.close()
    vehicle.plug()
    vehicle.drive_until(lambda: is_navigating() and RAWX in vehicle.module.enabled, bursts)
    heard.clear()
    vehicle.drive_until(is_navigating, bursts)
    assert b"GNSS: lost" in shown


def test_a_killed_run_leaves_its_log_priors_and_ephemerides(vehicle, data):
    frames = []
    framer = Framer(lambda protocol, frame: protocol == UBX and frames.append(bytes(frame)), Counts())
    framer.feed((data / "backyard-walk/rover.ubx").read_bytes())
    recorded = (frames[at : at + 12] for at in range(0, 10**9, 12))
    state = vehicle.folder / "wayfix-data/state"

    def has_logged_a_position():
        """Writes keep their order, so a position is logged before any part that follows the priors."""
        parts = len(list(vehicle.log.glob("*.wfl")))
        if not (state / "priors.json").exists() or len(list(state.glob("navigation/[GEC]??"))) < 4:
            vehicle.parts_before = parts
        return parts > vehicle.parts_before + 2

    vehicle.start("[board.log]\nfile_mb = 0.02\n")
    vehicle.drive_until(has_logged_a_position, recorded)
    vehicle.process.send_signal(signal.SIGKILL)
    vehicle.process.wait()

    drive = BoardDrive(list(vehicle.log.iterdir()))
    logged = b"".join(entry.payload for entry in drive.entries() if entry.kind == entries.GNSS)
    assert logged in vehicle.sent
    assert not any("missing" in remark for remark in drive.remarks)
    assert next(Replay([vehicle.log]).solutions()).latitude_deg == pytest.approx(40, abs=1)
    check_priors(json.loads((state / "priors.json").read_text()))
    assert len(list(state.glob("navigation/[GEC]*"))) >= 4
