"""The board's side of MicroPython's raw REPL, with raw-paste mode and its flow control."""

from collections.abc import Callable, Generator

_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
_ENTER, _LEAVE, _INTERRUPT, _END, _PASTE = 1, 2, 3, 4, 5
_WINDOW_BYTES = 1024

Steps = Generator[None, int, None]


class RawRepl:
    """`execute` gives what the code printed, and its traceback. `send` takes bytes for the host.

    `boot` is a soft reset outside the raw REPL, after which `main.py` runs.
    """

    def __init__(
        self,
        execute: Callable[[str], tuple[str, str]],
        reset: Callable[[], None],
        send: Callable[[bytes], None],
        boot: Callable[[], None] = lambda: None,
    ) -> None:
        self._boot = boot
        self._execute, self._reset, self._send = execute, reset, send
        self._steps = self._serve()
        next(self._steps)

    def feed(self, data: bytes) -> None:
        for byte in data:
            self._steps.send(byte)

    def _serve(self) -> Steps:
        while True:
            byte = yield
            if byte == _ENTER:
                self._send(_BANNER)
                yield from self._serve_raw()
            elif byte == _END:
                self._boot()

    def _serve_raw(self) -> Steps:
        line = bytearray()
        while (byte := (yield)) != _LEAVE:
            if byte not in (_ENTER, _INTERRUPT, _END):
                line.append(byte)
                continue
            if byte == _ENTER and line == bytes([_PASTE]) + b"A":
                yield from self._paste()
            elif byte == _ENTER:
                self._send(_BANNER)
            elif byte == _END and line:
                self._send(b"OK")
                self._answer(line)
            elif byte == _END:
                self._reset()
                self._send(b"OK\r\nMPY: soft reboot\r\n" + _BANNER)
            line.clear()

    def _paste(self) -> Steps:
        self._send(b"R\x01" + _WINDOW_BYTES.to_bytes(2, "little") + b"\x01")
        source = bytearray()
        while (byte := (yield)) != _END:
            source.append(byte)
            if len(source) % _WINDOW_BYTES == 0:
                self._send(b"\x01")
        self._send(b"\x04")
        self._answer(source)

    def _answer(self, source: bytearray) -> None:
        printed, failure = self._execute(source.decode(errors="replace"))
        self._send(f"{printed}\x04{failure}\x04>".replace("\n", "\r\n").encode())
