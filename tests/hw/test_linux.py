"""The Linux board's devices, with each package's last step to the kernel replaced by a model."""

import contextlib
import ctypes
import socket
import sys
import time
from types import SimpleNamespace

import can
import gpiod
import pytest
import smbus2

from wayfix.settings import Settings
from wayfix_hw import ticks
from wayfix_hw.boards import linux_devices
from wayfix_hw.boards.base import CanFilter
from wayfix_hw.boards.linux import Linux
from wayfix_hw.drivers.spi_registers import SpiRegisters
from wayfix_hw.settings import BoardSettings
from wayfix_sim.board.models.imu_chips import Icm42688

WHEEL = {"pin": 23, "reverse_pin": 24, "source": "pulses", "channel": "made up"}
TABLES = {"gnss": {"port": "/no/such/port"}, "imu": {"chip": "icm42688", "i2c": 99}, "wheel": WHEEL}
SETTINGS = BoardSettings({"wheel": {"metres_per_pulse": 1}, "board": TABLES | {"gpio_chip": "/no/such/chip"}})


@pytest.fixture
def board():
    board = Linux(SETTINGS)
    yield board
    board.close()


def check_registers(bus, chip):
    chip.fifo, buffer = bytes(range(64)), memoryview(bytearray(64))
    bus.write(0x4F, 0x48)
    bus.read_into(0x30, buffer)
    bus.close()
    assert (chip.registers[0x4F], bytes(buffer)) == (0x48, bytes(range(64)))


def test_i2c(board, monkeypatch):
    chip = Icm42688()

    def transfer(asked, reply):
        assert asked.addr == reply.addr == 0x68
        ctypes.memmove(reply.buf, chip.read(*asked, reply.len), reply.len)

    bus = SimpleNamespace(i2c_rdwr=transfer, write_byte_data=lambda _, *rest: chip.write(*rest), close=list)
    monkeypatch.setattr(smbus2, "SMBus", lambda number: bus)
    check_registers(board.open_i2c(SETTINGS.imu.bus, 0x68), chip)


def test_spi(board, monkeypatch):
    chip = Icm42688()
    device = SimpleNamespace(open=lambda bus, select: None, close=list)
    device.xfer2 = lambda sent: [0, *(chip.spi(sent, len(sent) - 1) or b"\0")]
    monkeypatch.setitem(sys.modules, "spidev", SimpleNamespace(SpiDev=lambda: device))
    check_registers(SpiRegisters(board.open_spi(SETTINGS.imu.bus)), chip)


def test_gpio_counts_edges_that_the_kernel_dropped_from_its_queue(board, monkeypatch):
    rising = gpiod.EdgeEvent.Type.RISING_EDGE.value
    queue = [[gpiod.EdgeEvent(rising, 5000, 23, 1, 1)], [gpiod.EdgeEvent(rising, 9000, 23, 40, 40)]]
    lines = SimpleNamespace(wait_edge_events=lambda _: bool(queue), read_edge_events=lambda: queue.pop(0))
    lines.get_value = {24: gpiod.line.Value.ACTIVE}.get
    monkeypatch.setattr(gpiod, "request_lines", lambda chip, config, consumer: lines)
    counter = board.open_counter(SETTINGS.wheel)
    assert (counter.take_ticks(), counter.total(), counter.direction_level()) == (9, 40, 1)
    assert counter.take_ticks() is None


def test_can_through_a_virtual_bus(board, monkeypatch):
    real_bus = can.Bus
    monkeypatch.setattr(can, "Bus", lambda channel, _, **options: real_bus(channel, "virtual", **options))
    bus = board.open_can(SETTINGS.wheel, CanFilter(Settings({"wheel": {"can": {"obd": True}}}).wheel.can))
    with real_bus("made up", "virtual", ignore_config=True) as car:
        bus.send(0x7DF, False, b"ask")
        assert car.recv(5).data == b"ask"
        for can_id in (0x123, 0x7E9):
            car.send(can.Message(arbitration_id=can_id, is_extended_id=False, data=b"reply"))
        frames = [frame[1:] for frame in (bus.receive() for _ in range(3)) if frame]
    assert frames == [(0x7E9, False, b"reply")]
    bus.close()
    with pytest.raises(OSError):
        bus.receive()


def test_a_missing_port_is_an_os_error(board):
    with pytest.raises(OSError, match="/no/such/port"):
        board.open_serial(SETTINGS.gnss.serial)


def test_the_watchdog_is_fed_through_the_notification_socket(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)  # a socket's path must be short
    monkeypatch.setenv("NOTIFY_SOCKET", "notify")
    board = Linux(SETTINGS)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("notify")
        manager.settimeout(10)
        later_ns = time.monotonic_ns() + 2 * 10**9
        monkeypatch.setattr(time, "monotonic_ns", lambda: later_ns)
        board.feed_watchdog()
        assert manager.recv(64) == b"WATCHDOG=1"
    assert 0 <= board.ticks_us() <= ticks.MASK
    board.close()


def test_the_headers_chip_is_found_by_its_label(monkeypatch):
    labels = {"/dev/gpiochip0": "gpio-brcmstb@107d508500", "/dev/gpiochip4": "pinctrl-rp1"}

    def chip(path):
        return contextlib.nullcontext(SimpleNamespace(get_info=lambda: SimpleNamespace(label=labels[path])))

    monkeypatch.setattr(linux_devices.glob, "glob", lambda pattern: list(labels))
    monkeypatch.setattr(gpiod, "Chip", chip)
    assert linux_devices.header_chip() == "/dev/gpiochip4"


@pytest.mark.parametrize(
    ("device", "advice"), [("ttyS0", "mini UART"), ("ttyAMA10", "debug"), ("ttyAMA0", "")]
)
def test_a_pis_serial0_may_be_the_wrong_port(device, advice, tmp_path):
    (tmp_path / "serial0").symlink_to(tmp_path / device)
    said = linux_devices.port_advice(SimpleNamespace(port=str(tmp_path / "serial0"), baud=460800))
    assert advice in said
    assert bool(said) == bool(advice)
