"""A MicroPython board at the end of a serial line, through mpremote. Each request waits for its answer."""

import ast
import contextlib
import io
from collections.abc import Iterator
from typing import Any, Self

from wayfix_hw import requirements
from wayfix_hw.boards import pico
from wayfix_hw.boards.teensy import LONGEST_WATCHDOG_MS
from wayfix_sim.board.rig import require_packages
from wayfix_sim.errors import InputError, cause_of

_PATIENCE_S = 120  # for a first import, or a board with much to compute
_GREETING_S = 10
# A Teensy starts on its SD card if one is in. Its watchdog, and a Pico's, outlives the soft reset.
_SETTLE = f"""
import os, sys
if sys.platform == "mimxrt":
    import machine
    os.chdir("/flash")
    _watchdog = machine.WDT(timeout={LONGEST_WATCHDOG_MS})
    _feeder = machine.Timer(-1, period=10000, callback=lambda _: _watchdog.feed())
elif sys.platform == "rp2":
    import machine
    _watchdog = machine.WDT(timeout={pico.LONGEST_WATCHDOG_MS})
    _feeder = machine.Timer(-1, period={pico.FEED_EVERY_MS}, callback=lambda _: _watchdog.feed())
"""
_KINDS = {"esp32": "esp32", "mimxrt": "teensy41", "rp2": "pico2"}  # by sys.platform


class BoardError(Exception):
    """Code failed on the board. The message is its traceback."""


class Link:
    """Entering it stops whatever runs on the board. A line that fails raises InputError."""

    def __init__(self, port: str, baud: int = 115200) -> None:
        require_packages(port, ["mpremote"], "esp32")
        self.port, self._baud = port, baud

    def __enter__(self) -> Self:
        from mpremote.transport_serial import SerialTransport  # type: ignore[import-untyped]

        with self._talking("cannot be opened; check its name and permissions, and that nothing else has it"):
            self._transport = SerialTransport(self.port, self._baud, timeout=_GREETING_S / 5)
        try:
            self.reset()
        except InputError:
            self._close()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        with contextlib.suppress(OSError):  # leave the board running its own main.py
            self._transport.exit_raw_repl()
            self._transport.serial.write(b"\x04")
        self._close()

    def reset(self) -> None:
        """A fresh interpreter, in which main.py has not run."""
        with self._talking("no MicroPython prompt answers here"):
            self._transport.enter_raw_repl(timeout_overall=_GREETING_S)
            self._transport.exec_raw(_SETTLE, _GREETING_S)

    def run(self, source: str) -> str:
        """Returns what it printed. Raises BoardError."""
        with self._talking("the board stopped answering"):
            printed, failure = self._transport.exec_raw(source, _PATIENCE_S)
        if failure:
            raise BoardError(failure.decode(errors="replace").strip().replace("\r", ""))
        return str(printed.decode(errors="replace"))

    def evaluate(self, expression: str) -> Any:
        return ast.literal_eval(self.run(f"print(repr({expression}))").strip())

    def write_file(self, path: str, content: bytes) -> None:
        with self._talking(f"{path} cannot be written; is the board's flash full?"):
            self._transport.fs_writefile(path, content, chunk_size=1024)

    def sha256(self, path: str) -> bytes:
        with self._talking(f"{path} cannot be read back"):
            return bytes(self._transport.fs_hashfile(path, "sha256"))

    def check_firmware(self) -> None:
        """The same check as at boot. It needs nothing of ours on the board."""
        with open(requirements.__file__, encoding="utf-8") as source:
            self.run(source.read())
        if lacks := self.evaluate("missing()"):
            raise InputError(self.port, ". ".join(lacks))

    def has_single_floats(self) -> bool:
        return bool(self.evaluate("float('16777217') == float('16777216')"))

    def check_kind(self, kind: str) -> None:
        found = _KINDS.get(self.evaluate("__import__('sys').platform"), kind)
        if found != kind:
            raise InputError(
                self.port, f'this board needs kind = "{found}" in [board], and the rig has "{kind}"'
            )

    def load(self, modules: str) -> None:
        """Imports what `wayfix deploy` has put there."""
        self.check_firmware()
        try:
            self.run("import " + modules)
        except BoardError as error:
            cause = f"wayfix does not load on the board ({str(error).splitlines()[-1]}); run wayfix deploy"
            raise InputError(self.port, cause) from None

    def _close(self) -> None:
        with contextlib.suppress(OSError):
            self._transport.serial.close()

    @contextlib.contextmanager
    def _talking(self, trouble: str) -> Iterator[None]:
        from mpremote.transport import TransportError  # type: ignore[import-untyped]

        try:
            with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints the bytes that puzzled it
                yield
        except (TransportError, OSError, ValueError) as error:
            raise InputError(self.port, f"{trouble} ({cause_of(error).strip()})") from error
