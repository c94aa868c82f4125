"""Made-up frames. Checksums come from other people's code."""

import binascii
import struct

from pynmeagps import calc_checksum as nmea_checksum
from pyrtcm import calc_crc24q
from pyubx2 import calc_checksum as ubx_checksum

from wayfix.geodesy.timescales import from_week

WEEK, TOW_S = 2300, 200000
TIME_S = from_week(WEEK, TOW_S)  # 2024-02-06 07:33:20


def pack(*fields):
    """Bytes from (value, width) pairs, most significant bit first."""
    text = "".join(format(value % (1 << width), f"0{width}b") for value, width in fields)
    return (int(text, 2) << -len(text) % 8).to_bytes(-(-len(text) // 8), "big")


def ubx(message, payload):
    body = message.to_bytes(2, "big") + struct.pack("<H", len(payload)) + payload
    return b"\xb5\x62" + body + ubx_checksum(body)


def rtcm(payload):
    body = b"\xd3" + len(payload).to_bytes(2, "big") + payload
    return body + calc_crc24q(body).to_bytes(3, "big")


def sbf(number, content, tow_s=TOW_S, week=WEEK):
    content = struct.pack("<IH", round(tow_s * 1000), week) + content
    content += bytes(-len(content) % 4)
    body = struct.pack("<HH", number, len(content) + 8) + content
    return b"$@" + struct.pack("<H", binascii.crc_hqx(body, 0)) + body


def nmea(*bodies):
    return "".join(f"${body}*{nmea_checksum(body)}\r\n" for body in bodies).encode()


def reseal(frame):
    """A frame whose content was altered, with its checksum put right."""
    if frame[0] == 0xB5:
        return ubx(int.from_bytes(frame[2:4], "big"), bytes(frame[6:-2]))
    if frame[0] == 0xD3:
        return rtcm(bytes(frame[3:-3]))
    if frame[1] == 0x40:
        tow_ms, week = struct.unpack_from("<IH", frame, 8)
        return sbf(int.from_bytes(frame[4:6], "little"), bytes(frame[14:]), tow_ms / 1000, week)
    return nmea(frame[1:-3].decode("latin-1"))


def rawx(tow_s=TOW_S, week=WEEK, lock_ms=5000, tracking=0b0111, gnss=0, number=5):
    signal = struct.pack("<ddfBBBBHB3xBx", 2.1e7, 1.1e8, 100.0, gnss, number, 0, 7, lock_ms, 40, tracking)
    return ubx(0x0215, struct.pack("<dHbBBBxx", tow_s, week, 18, 1, 0, 1) + signal)


def sfrbx(gnss, number, words, signal=0):
    header = bytes((gnss, number, signal, 0, len(words), 0, 2, 0))
    return ubx(0x0213, header + struct.pack(f"<{len(words)}I", *words))


def msm(number, time_field, more=0, satellite=5, lock=10, half_cycle=0, station=1, signal=2):
    """One satellite with one signal, by their mask bits."""
    has_rates, is_extended = number % 10 in (5, 7), number % 10 >= 6
    fields = [(number, 12), (station, 12), (time_field, 30), (more, 1), (0, 18)]
    fields += [(1 << (64 - satellite), 64), (1 << (32 - signal), 32), (1, 1), (70, 8)]
    fields += [(9, 4), (300, 10), (-412, 14)] if has_rates else [(300, 10)]
    widths = (20, 24, 10, 1, 10) if is_extended else (15, 22, 4, 1, 6)
    fields += zip((-1234, 56789, lock, half_cycle, 700 if is_extended else 44), widths, strict=True)
    return rtcm(pack(*fields, *([(2500, 15)] if has_rates else [])))


def legacy(number, time_field, more=0, lead=-4000, lock=100):
    """1004 or 1012, with satellite 5 on both bands."""
    fields = [(number, 12), (1, 12), (time_field, 30 if number == 1004 else 27), (more, 1), (1, 5), (0, 4)]
    if number == 1004:
        fields += [(5, 6), (0, 1), (7654321, 24), (lead, 20), (lock, 7), (70, 8), (170, 8), (3, 2)]
    else:
        fields += [(5, 6), (0, 1), (9, 5), (27654321, 25), (lead, 20), (lock, 7), (35, 7), (170, 8), (0, 2)]
    return rtcm(pack(*fields, (-150, 14), (9000, 20), (lock, 7), (141, 8)))
