"""A connection with or without TLS. A thread makes it, since names and handshakes take their time."""

import socket
import ssl
import threading
from concurrent.futures import Future

from wayfix_hw.corrections.connection import CLOSED
from wayfix_hw.corrections.settings import CasterSettings

_TIMEOUT_S = 10.0
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


def tls_context(caster: CasterSettings) -> ssl.SSLContext:
    """It checks the certificate's chain, dates and name. Raises OSError."""
    try:
        return ssl.create_default_context(cafile=caster.ca_file or None)
    except (OSError, ValueError):
        raise OSError("ca_file cannot be read as PEM certificates") from None


def _connect(caster: CasterSettings) -> socket.socket:
    context = tls_context(caster) if caster.is_tls else None
    try:
        made = socket.create_connection((caster.host, caster.port), _TIMEOUT_S)
        if context:
            made = context.wrap_socket(made, server_hostname=caster.host)
    except ssl.SSLCertVerificationError as error:
        raise OSError("the caster's certificate is not trusted: " + error.verify_message) from None
    except ssl.SSLError as error:
        raise OSError(f"TLS failed ({error.reason}); does this port speak it?") from None
    except (socket.gaierror, ValueError):
        raise OSError("the caster's name is not found") from None
    except OSError as error:
        raise OSError("the caster cannot be reached: " + (error.strerror or "timed out").lower()) from None
    made.setblocking(False)
    return made


def _discard(made: Future[socket.socket]) -> None:
    if not made.exception():
        made.result().close()


class ThreadedConnection:
    def __init__(self, caster: CasterSettings) -> None:
        self._made: Future[socket.socket] = Future()
        threading.Thread(target=self._make, args=(caster,), name="caster", daemon=True).start()

    def is_ready(self) -> bool:
        return self._made.done() and bool(self._made.result())

    def read(self, most_bytes: int) -> bytes:
        try:
            data = self._made.result().recv(most_bytes)
        except _WOULD_BLOCK:
            return b""
        if not data:
            raise OSError(CLOSED)
        return data

    def write(self, data: bytes) -> int:
        try:
            return self._made.result().send(data)
        except _WOULD_BLOCK:
            return 0

    def close(self) -> None:
        self._made.add_done_callback(_discard)

    def _make(self, caster: CasterSettings) -> None:
        try:
            self._made.set_result(_connect(caster))
        except OSError as error:
            self._made.set_exception(error)
