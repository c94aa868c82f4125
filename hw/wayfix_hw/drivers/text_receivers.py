"""Sets up the receivers that take commands as text, in their RAM only: Quectel LC29H and Unicore UM98x."""

from wayfix_hw.drivers.commands import encode
from wayfix_hw.ticks import wait

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from wayfix_hw.boards.base import Board
    from wayfix_hw.drivers.dialogue import Dialogue
    from wayfix_hw.settings import ReceiverSettings

_ANSWER_S = 1.2
_RESTART_S = 6.0
_UNICORE_EPHEMERIDES = ("GPSEPHB", "QZSSEPHB", "GALEPHB", "BDSEPHB", "GLOEPHB")
_EPHEMERIS_EVERY_S = 30


class TextReceiver:
    name: str
    poll: str  # a command that changes nothing

    def __init__(self, board: "Board", dialogue: "Dialogue", settings: "ReceiverSettings") -> None:
        self.gives_raw = False
        self.refused: list[str] = []
        self._board, self._dialogue, self._settings = board, dialogue, settings

    def is_there(self) -> "Generator[None, None, bool]":
        return (yield from self._answer(self.poll)) is not None

    def switch_on(self, is_precise: bool) -> "Generator[None, None, None]":
        raise NotImplementedError

    def _marks(self, command: str) -> "tuple[str, bytes]":
        """How its answer begins, and what follows that if the command was taken."""
        raise NotImplementedError

    def _answer(self, command: str) -> "Generator[None, None, bytes | None]":
        return (
            yield from self._dialogue.ask_line(encode(command), self._marks(command)[0].encode(), _ANSWER_S)
        )

    def _set(self, command: str) -> "Generator[None, None, bool]":
        answer = (yield from self._answer(command)) or (yield from self._answer(command)) or b""
        is_taken = answer.startswith(self._marks(command)[1])
        if not is_taken:
            self.refused.append(command)
        return is_taken


class Lc29h(TextReceiver):
    """The PAIR commands of Quectel's GNSS Protocol Specification. Its raw measurements come as RTCM."""

    name, poll = "LC29H", "$PAIR051"

    def switch_on(self, is_precise: bool) -> "Generator[None, None, None]":
        if self._settings.rate_hz > 1:
            yield from self._set(f"$PAIR050,{1000 // self._settings.rate_hz}")
        for sentence, every in ((0, 1), (4, 1), (1, 0), (2, 0), (3, 0)):  # GGA, RMC; not GLL, GSA, GSV
            yield from self._set(f"$PAIR062,{sentence},{every}")
        if self._settings.use != "fixes":  # MSM7, then ephemerides
            self.gives_raw = (yield from self._set("$PAIR432,1")) and (yield from self._set("$PAIR436,1"))

    def _marks(self, command: str) -> "tuple[str, bytes]":
        return f"$PAIR001,{command[5:8]},", b"0"


class Um98x(TextReceiver):
    """Commands and answers as in SparkFun's Unicore library. A log without a port goes to the asking one."""

    name, poll = "UM98x", "MODE"

    def switch_on(self, is_precise: bool) -> "Generator[None, None, None]":
        if is_precise:
            yield from self._track_all_signals()
        period = f"{1 / self._settings.rate_hz:g}"
        for command in ("UNLOG", "GPGGA " + period, "GPRMC " + period, "GPGST " + period):
            yield from self._set(command)
        if self._settings.use == "fixes":
            return
        self.gives_raw = yield from self._set("OBSVMB " + period)
        for log in _UNICORE_EPHEMERIDES + ("GPSIONB", "BDSIONB") + (("BD3EPHB",) if is_precise else ()):
            yield from self._set(f"{log} {_EPHEMERIS_EVERY_S}")
        if is_precise:
            yield from self._set("CONFIG PPP ENABLE B2b-PPP")
            for number in (1, 2, 3, 4):
                yield from self._set(f"PPPB2BINFO{number}B ONCHANGED")

    def _track_all_signals(self) -> "Generator[None, None, None]":
        """A UM980's group 2 has B2b. Setting it restarts the receiver, which then keeps it; so ask first.

        A UM982 has a group for each antenna, and is left as it is.
        """
        group = yield from self._dialogue.ask_line(encode("CONFIG"), b"CONFIG SIGNALGROUP ", _ANSWER_S)
        if group and group[1:2] == b"*" and group[:1] != b"2":
            yield from self._set("CONFIG SIGNALGROUP 2")
            yield from wait(self._board.ticks_us, _RESTART_S)

    def _marks(self, command: str) -> "tuple[str, bytes]":
        return f"$command,{command},response", b": OK"


MODELS = {"lc29h": Lc29h, "um98x": Um98x}
