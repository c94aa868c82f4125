"""An NTRIP client, as a task of the loop: no step waits."""

import binascii

from wayfix.wire.checksums import exclusive_or
from wayfix.wire.nmea.writer import sentences
from wayfix_hw.corrections.response import RefusedError, Response
from wayfix_hw.outputs.nmea import Outlet
from wayfix_hw.ticks import Timer, wait

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from wayfix.records import Solution
    from wayfix_hw.boards.base import Board, Connection
    from wayfix_hw.corrections.settings import CasterSettings

_CONNECT_S = 15.0
_SILENCE_S = 30.0
_STEADY_S = 60.0  # a connection that lasted this long starts the back-off anew
_PAUSES_S = (1.0, 60.0)  # the first, and the longest
_REFUSED_PAUSES_S = (30.0, 300.0)
_CHUNK_BYTES = 512
_MOST_CHUNKS = 8  # in one turn


def gga_of(solution: "Solution") -> bytes:
    """As the strictest casters want it: from GP, with a plain fix of at least four satellites, and a DOP."""
    lines = sentences(solution, "GP").decode().split()
    fields = next(line for line in lines if line.startswith("$GPGGA"))[1:-3].split(",")
    fields[6:9] = ["1", max(fields[7], "04"), "1.0"]
    body = ",".join(fields)
    return f"${body}*{exclusive_or(body.encode()):02X}\r\n".encode()


def request_of(caster: "CasterSettings", gga: bytes) -> bytes:
    lines = [f"GET /{caster.mountpoint} HTTP/1.{caster.version - 1:.0f}", "Host: " + caster.authority]
    lines.append("User-Agent: NTRIP wayfix/1")
    if caster.version == 2:
        lines += ["Ntrip-Version: Ntrip/2.0", "Connection: close"]
        if gga:
            lines.append("Ntrip-GGA: " + gga.decode().strip())
    if caster.user:
        account = binascii.b2a_base64(caster.user.encode() + b":" + caster.password())
        lines.append("Authorization: Basic " + account.decode().strip())
    return ("\r\n".join(lines) + "\r\n\r\n").encode()


class NtripClient:
    """`deliver` is given the stream's bytes. `solution` gives the vehicle's latest, if there is one."""

    def __init__(
        self,
        board: "Board",
        caster: "CasterSettings",
        deliver: "Callable[[bytes], None]",
        solution: "Callable[[], Solution | None]",
    ) -> None:
        self._board, self._caster, self._deliver, self._solution = board, caster, deliver, solution
        self._pause_s = 0.0

    def run(self) -> "Iterator[str | None]":
        while True:
            try:
                yield from self._session()
            except OSError as error:
                first_s, longest_s = _REFUSED_PAUSES_S if isinstance(error, RefusedError) else _PAUSES_S
                self._pause_s = min(max(2 * self._pause_s, first_s), longest_s)
                status = f"lost: {error}"
            yield status
            yield from wait(self._board.ticks_us, self._pause_s)

    def _gga(self) -> bytes:
        solution = self._solution() if self._caster.gga_s else None
        return gga_of(solution) if solution else b""

    def _session(self) -> "Iterator[str | None]":
        request = request_of(self._caster, self._gga())
        connection = self._board.open_connection(self._caster)
        try:
            timer = Timer(self._board.ticks_us, _CONNECT_S)
            while not connection.is_ready():
                if timer.is_over():
                    raise OSError("the caster cannot be reached")
                yield None
            yield from self._stream(connection, request)
        finally:
            connection.close()

    def _stream(self, connection: "Connection", request: bytes) -> "Iterator[str | None]":
        ticks_us, caster = self._board.ticks_us, self._caster
        outlet, response = Outlet(connection.write), Response()
        outlet.offer(request)
        silence, steady, upload = Timer(ticks_us, _SILENCE_S), Timer(ticks_us, _STEADY_S), None
        state, found = None, f"{caster.authority}/{caster.mountpoint}"
        while not response.has_ended:
            outlet.drain()
            if self._receive(connection, response):
                state = found
                silence.restart()
                if steady.is_over():
                    self._pause_s = 0.0
            elif silence.is_over():
                hint = "; a virtual station needs a position, and gga_s" if upload is None else ""
                raise OSError(
                    "the caster sends nothing" + (hint if response.is_accepted and not state else "")
                )
            if response.is_accepted and (upload is None or upload.is_over()):
                gga = self._gga()
                if gga and outlet.offer(gga):
                    upload = Timer(ticks_us, max(caster.gga_s, 1.0))
            yield state
        raise OSError("the caster ended the stream")

    def _receive(self, connection: "Connection", response: Response) -> bool:
        has_come = False
        for _ in range(_MOST_CHUNKS):
            data = connection.read(_CHUNK_BYTES)
            payload = response.feed(data)
            if payload:
                self._deliver(payload)
                has_come = True
            if len(data) < _CHUNK_BYTES:
                break
        return has_come
