"""An emulated board: real MicroPython with ulab, and our modules, behind a pseudo-terminal."""

import os
import select
import threading
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Self

from wayfix_sim.board.raw_repl import RawRepl
from wayfix_sim.board.wired import Wired
from wayfix_sim.runtime import RuntimeUnavailableError
from wayfix_sim.runtime.micropython import MicroPython, MicroPythonError

_FLASH = "import os\nos.mkdir('/flash')\nos.chdir('/flash')"
_SOFT_RESET = """
import sys
sys.path[:] = ["", ".frozen", {library!r}]
for name in [name for name in sys.modules if name.split(".")[0] in ("wayfix", "wayfix_hw")]:
    del sys.modules[name]
globals().clear()
"""
_POLL_S = 0.05


class EmulatedBoard:
    """In a `with` block, `port` is its serial device. A blank one has no wayfix until that is deployed.

    `sources` adds or replaces modules, by their paths: {"wayfix/settings.py": "..."}. With `wired`, it has
    devices, and runs the logger whenever it is restarted: each time, the recording plays from its start.
    """

    def __init__(
        self,
        sources: Mapping[str, str] | None = None,
        is_blank: bool = False,
        wired: Wired | None = None,
        tell: Callable[[str], None] = print,
    ) -> None:
        self.port = ""
        self._sources = sources or {}
        self._library = "/flash/lib" if is_blank else "/lib"
        self._wired, self._tell, self._is_driving = wired, tell, False
        self._stop = threading.Event()

    def __enter__(self) -> Self:
        if not hasattr(os, "openpty"):
            raise RuntimeUnavailableError("an emulated board needs pseudo-terminals, as on Linux or macOS")
        import tty

        with ExitStack() as cleanup:
            self._python = cleanup.enter_context(MicroPython())
            self._python.install(self._sources)
            self._python.run(_FLASH)
            if self._wired:
                self._wired.install(self._python)
                self._wired.power_on()
            self._line, device = os.openpty()
            cleanup.callback(os.close, self._line)
            cleanup.callback(os.close, device)
            tty.setraw(device)
            os.set_blocking(self._line, False)
            self.port = os.ttyname(device)
            server = threading.Thread(target=self._serve, name="emulated board", daemon=True)
            server.start()
            cleanup.callback(server.join)
            cleanup.callback(self._stop.set)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def _serve(self) -> None:
        repl = RawRepl(self._execute, self._reset, self._send, self._boot)
        while not self._stop.is_set():
            if select.select([self._line], [], [], 0 if self._is_driving else _POLL_S)[0]:
                self._drive(is_interrupted=True)
                repl.feed(os.read(self._line, 4096))
            else:
                self._drive(is_interrupted=False)

    def _boot(self) -> None:
        self._reset()
        if self._wired and self._python.fetch("'main.py' in __import__('os').listdir()"):
            self._is_driving = self._wired.boot(keeps_track=False)
            self._tell("The logger starts" if self._is_driving else self._python.printed.strip())

    def _drive(self, is_interrupted: bool) -> None:
        wired = self._wired
        if not (wired and self._is_driving):
            return
        try:
            if is_interrupted or wired.time_s >= wired.duration_s:
                self._is_driving = False
                wired.interrupt()
                self._tell("The logger was interrupted" if is_interrupted else "The drive is over")
            else:
                wired.run_stretch(wired.duration_s)
                for line in self._python.printed.splitlines():
                    self._tell(line)
        except MicroPythonError as error:
            self._is_driving = False
            self._tell(f"The logger failed: {error}")

    def _send(self, data: bytes) -> None:
        while data and not self._stop.is_set():
            if select.select([], [self._line], [], _POLL_S)[1]:
                data = data[os.write(self._line, data) :]

    def _execute(self, source: str) -> tuple[str, str]:
        try:
            if self._wired:
                self._wired.top_up()
            return self._python.run(source), ""
        except MicroPythonError as error:
            return "", str(error)

    def _reset(self) -> None:
        self._execute(_SOFT_RESET.format(library=self._library))
        if self._wired:
            self._wired.power_on()
