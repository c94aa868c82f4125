"""Sets up a u-blox from the 6 to the X20, in its RAM only, and waits for each acknowledgement."""

from wayfix.wire.reports import Acknowledgement, ReceiverIdentity
from wayfix.wire.ubx import configure, messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from wayfix_hw.boards.base import Port
    from wayfix_hw.drivers.dialogue import Dialogue
    from wayfix_hw.settings import BoardSettings

_FIRST_PROTOCOL_WITH_KEYS = 27
_ACK_TIMEOUT_S = 1.2  # u-blox promises one second
_TRIES = 3
_PORTS = {"uart1": configure.UART1, "uart2": configure.UART2, "usb": configure.USB}
_BAUD_KEYS = {configure.UART1: configure.KEY_UART1_BAUD, configure.UART2: configure.KEY_UART2_BAUD}
_FIX_PARTS = (messages.NAV_SOL, messages.NAV_POSLLH, messages.NAV_VELNED)
_RAW = ((messages.RXM_RAWX, messages.RXM_SFRBX), (messages.RXM_RAW, messages.RXM_SFRB))  # then a 6 or 7's
_UART2_KEY_STEP = 0x20000  # from CFG-UART1OUTPROT to CFG-UART2OUTPROT


class Ublox:
    def __init__(self, dialogue: "Dialogue", identity: ReceiverIdentity, settings: "BoardSettings") -> None:
        self.name, self.gives_raw = identity.name(), False
        self.refused: list[str] = []
        self._dialogue, self._settings = dialogue, settings
        self._port = _PORTS[settings.gnss.module_port]
        major = identity.protocol.split(".")[0]
        self._has_keys = major.isdigit() and int(major) >= _FIRST_PROTOCOL_WITH_KEYS

    def change_baud(self, port: "Port", baud: int) -> "Generator[None, None, int]":
        """Returns the rate in use. The acknowledgement may be lost in the change, so a poll confirms it."""
        wanted = self._settings.gnss.serial.baud
        if self._port == configure.USB:
            return baud
        if self._has_keys:
            step = _UART2_KEY_STEP if self._port == configure.UART2 else 0
            values = [(configure.KEY_UART1_UBX_OUT + step, 1), (configure.KEY_UART1_NMEA_OUT + step, 0)]
            frame = configure.set_values(values + [(_BAUD_KEYS[self._port], wanted)])
        else:
            frame = configure.legacy_uart(wanted, port=self._port)
        yield from self._dialogue.ask(frame, Acknowledgement, _ACK_TIMEOUT_S)
        for candidate in (wanted, wanted, baud):
            port.set_baud(candidate)
            if (
                yield from self._dialogue.ask(
                    configure.frame(messages.MON_VER), ReceiverIdentity, _ACK_TIMEOUT_S
                )
            ):
                if candidate != wanted:
                    self.refused.append(f"{wanted} baud")
                return candidate
        raise OSError(f"it does not answer at {wanted} baud; try a lower rate")

    def switch_on(self, is_precise: bool) -> "Generator[None, None, None]":
        """Each setting goes alone, since a module refuses a whole frame for one key that it lacks."""
        settings, interval_ms = self._settings, 1000 // self._settings.gnss.rate_hz
        if self._has_keys:
            rate = configure.set_values([(configure.KEY_MEASUREMENT_INTERVAL_MS, interval_ms)])
            model = configure.set_values([(configure.KEY_DYNAMIC_MODEL, configure.AUTOMOTIVE)])
        else:
            rate, model = configure.legacy_interval(interval_ms), configure.legacy_dynamic_model()
        requests = [("the rate", rate), ("the automotive model", model)]
        if not (yield from self._is_accepted(self._output(messages.NAV_PVT))):
            if self._has_keys:
                self.refused.append("fixes")
            else:  # a u-blox 6
                requests += [("fixes", self._output(part)) for part in _FIX_PARTS]
        for observations, subframes in (
            () if settings.gnss.use == "fixes" else _RAW[: 1 if self._has_keys else 2]
        ):
            self.gives_raw = yield from self._is_accepted(self._output(observations))
            if self.gives_raw:
                requests.append(("subframes", self._output(subframes)))
                break
        if is_precise and self._has_keys and self.gives_raw:
            requests.append(
                ("Galileo E6, which HAS needs", configure.set_values([(configure.KEY_GALILEO_E6, 1)]))
            )
        if settings.imu.chip == "esf":
            requests.append(("ESF-RAW", self._output(messages.ESF_RAW)))
        if "esf" in (settings.imu.chip, settings.wheel.source):
            requests.append(("ESF-MEAS", self._output(messages.ESF_MEAS)))
        for name, frame in requests:
            if not (yield from self._is_accepted(frame)):
                self.refused.append(name)
        yield from self._switch_on_warnings()

    def _switch_on_warnings(self) -> "Generator[None, None, None]":
        """Of jamming and spoofing, once a second. A firmware that lacks one of these refuses it."""
        every = self._settings.gnss.rate_hz
        if self._has_keys:
            monitor = configure.set_values([(configure.KEY_INTERFERENCE_MONITOR, 1)])
            outputs: tuple[int, ...] = (messages.NAV_STATUS, messages.MON_RF, messages.SEC_SIG)
        else:
            monitor, outputs = configure.legacy_interference_monitor(), (messages.NAV_STATUS, messages.MON_HW)
        for frame in [monitor] + [self._output(message, every) for message in outputs]:
            yield from self._is_accepted(frame)

    def _output(self, message: int, every: int = 1) -> bytes:
        if self._has_keys:
            return configure.set_values([(configure.output_key(message, self._port), every)])
        return configure.legacy_output(message, every)

    def _is_accepted(self, frame: bytes) -> "Generator[None, None, bool]":
        def fits(answer: Acknowledgement) -> bool:
            return answer.message_class == frame[2] and answer.message_id == frame[3]

        for _ in range(_TRIES):
            answer = yield from self._dialogue.ask(frame, Acknowledgement, _ACK_TIMEOUT_S, fits)
            if answer:
                return answer.accepted
        raise OSError("it does not acknowledge its settings")
