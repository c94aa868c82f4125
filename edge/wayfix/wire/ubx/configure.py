"""UBX frames that configure a u-blox receiver. It answers each CFG frame with an Acknowledgement.

Generation 9 and later (protocol 27 on) take keys, through `set_values`. Earlier ones take `legacy_`
frames.
"""

import struct

from wayfix.wire.checksums import fletcher
from wayfix.wire.ubx import messages

RAM, BATTERY_BACKED, FLASH = 1, 2, 4  # layers, which may be added together
I2C, UART1, UART2, USB, SPI = range(5)
PORTABLE, STATIONARY, PEDESTRIAN, AUTOMOTIVE = 0, 2, 3, 4

KEY_MEASUREMENT_INTERVAL_MS = 0x30210001
KEY_MEASUREMENTS_PER_FIX = 0x30210002
KEY_DYNAMIC_MODEL = 0x20110021
KEY_INTERFERENCE_MONITOR = 0x1041000D
KEY_UART1_BAUD = 0x40520001
KEY_UART2_BAUD = 0x40530001
KEY_UART1_UBX_OUT = 0x10740001
KEY_UART1_NMEA_OUT = 0x10740002
KEY_UART2_UBX_OUT = 0x10760001
KEY_GALILEO_E6 = 0x1031000B

_I2C_OUTPUT_KEYS = {  # the other ports' keys follow each of these
    messages.NAV_PVT: 0x20910006,
    messages.NAV_STATUS: 0x2091001A,
    messages.TIM_TP: 0x2091017D,
    messages.MON_HW: 0x209101B4,
    messages.RXM_SFRBX: 0x20910231,
    messages.ESF_MEAS: 0x20910277,
    messages.ESF_RAW: 0x2091029F,
    messages.RXM_RAWX: 0x209102A4,
    messages.MON_RF: 0x20910359,
    messages.SEC_SIG: 0x20910634,
}
_VALUE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8}  # by the size code in a key's top bits
_MOST_VALUES = 64
_EIGHT_BITS_NO_PARITY = 0x08C0
_UBX, _NMEA, _RTCM3 = 0x01, 0x02, 0x20


def frame(message: int, payload: bytes = b"") -> bytes:
    """Any UBX frame. With no payload it polls the message: `frame(messages.MON_VER)`."""
    body = struct.pack("<BBH", message >> 8, message & 0xFF, len(payload)) + payload
    return b"\xb5\x62" + body + struct.pack("<H", fletcher(body))


def output_key(message: int, port: int = UART1) -> int:
    """The key whose value says on every how-manieth epoch the message is sent; 0 is never."""
    if message not in _I2C_OUTPUT_KEYS or not I2C <= port <= SPI:
        raise ValueError(f"no output key for message 0x{message:04X} on port {port}")
    return _I2C_OUTPUT_KEYS[message] + port


def set_values(values: "list[tuple[int, int]]", layers: int = RAM) -> bytes:
    """CFG-VALSET, from keys and whole values. The receiver refuses all of them if it lacks one key."""
    if not 1 <= len(values) <= _MOST_VALUES:
        raise ValueError(f"CFG-VALSET takes 1 to {_MOST_VALUES} values")
    payload = bytes((0, layers, 0, 0))
    for key, value in values:
        size = _VALUE_BYTES.get(key >> 28)
        if size is None or not -(1 << (8 * size - 1)) <= value < 1 << (8 * size):
            raise ValueError(f"{value} does not fit key 0x{key:08X}")
        payload += struct.pack("<I", key) + (value % (1 << (8 * size))).to_bytes(size, "little")
    return frame(messages.CFG_VALSET, payload)


def legacy_output(message: int, every: int = 1) -> bytes:
    """CFG-MSG: send the message on every how-manieth epoch, on the port that this frame arrives at."""
    return frame(messages.CFG_MSG, bytes((message >> 8, message & 0xFF, every)))


def legacy_interval(interval_ms: int) -> bytes:
    """CFG-RATE: a measurement and a fix at this interval, aligned to GPS time."""
    if not 1 <= interval_ms <= 0xFFFF:
        raise ValueError("the interval must be from 1 to 65535 ms")
    return frame(messages.CFG_RATE, struct.pack("<HHH", interval_ms, 1, 1))


def legacy_uart(baud: int, nmea: bool = False, port: int = UART1) -> bytes:
    """CFG-PRT: 8N1, taking every protocol and sending UBX. The answer may come at either baud rate."""
    sent = _UBX | _NMEA if nmea else _UBX
    payload = struct.pack(
        "<BBHIIHHI", port, 0, 0, _EIGHT_BITS_NO_PARITY, baud, _UBX | _NMEA | _RTCM3, sent, 0
    )
    return frame(messages.CFG_PRT, payload)


def legacy_dynamic_model(model: int = AUTOMOTIVE) -> bytes:
    """CFG-NAV5, with only the model applied."""
    return frame(messages.CFG_NAV5, bytes((1, 0, model)) + bytes(33))


def legacy_interference_monitor() -> bytes:
    """CFG-ITFM: switch the jamming monitor on, with u-blox's own thresholds, 3 dB broadband and 15 dB CW."""
    return frame(messages.CFG_ITFM, struct.pack("<II", 0xAD62ACF3, 0x31E))
