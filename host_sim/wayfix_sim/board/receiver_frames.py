"""Records as the frames that a receiver would send: UBX, with ephemerides as RTCM 3."""

import math
import struct

from wayfix.geodesy import timescales
from wayfix.geodesy.timescales import WEEK_S, leap_seconds, to_calendar, to_week
from wayfix.records import HALF_CYCLE_UNKNOWN, LOCK_LOST, Epoch, Fix, Ionosphere, KeplerEphemeris, Record
from wayfix.wire.checksums import crc24q
from wayfix.wire.navigation import kepler
from wayfix.wire.rtcm3.ephemerides import FIRST_WEEKS, KEPLER
from wayfix.wire.ubx import messages
from wayfix.wire.ubx.configure import frame
from wayfix.wire.ubx.observations import FULL_LOCK_MS, SIGNALS

_STATUS_FLAGS = {"differential": 0x02, "float": 0x42, "fixed": 0x82}
_RTCM_NUMBERS = {"LNAV": {"G": 1019, "J": 1044}, "D1": {"C": 1042}, "D2": {"C": 1042}}
_RTCM_NUMBERS |= {"FNAV": {"E": 1045}, "INAV": {"E": 1046}}
_UNKNOWN_SPEED_MPS = 1000.0  # the accuracy of a velocity that the recording lacks
_MOST_SIGNALS = 120


def frame_of(record: Record, accuracy_m: float) -> bytes:
    """Empty for what has no frame here. `accuracy_m` is for a fix that states none."""
    if isinstance(record, Epoch):
        return _observations(record)
    if isinstance(record, Fix):
        return _fix(record, accuracy_m)
    if isinstance(record, KeplerEphemeris):
        return _ephemeris(record)
    if isinstance(record, Ionosphere) and record.model == "klobuchar":
        return frame(messages.AID_HUI, struct.pack("<36x8fI", *record.coefficients, 4))
    return b""


def _signal_id(gnss: int, signal: str) -> int | None:
    """The same signal, or else the first in its band."""
    known = SIGNALS[gnss].items()
    found = [key for key, name in known if name == signal] or [
        key for key, name in known if name[0] == signal[0]
    ]
    return found[0] if found else None


def _observations(epoch: Epoch) -> bytes:
    blocks: dict[tuple[str, int], bytes] = {}
    for each in epoch.observations:
        gnss = messages.SYSTEMS.find(each.satellite[0])
        signal_id = _signal_id(gnss, each.signal) if gnss >= 0 else None
        if signal_id is None or each.code_m is None or each.doppler_hz is None:  # RXM-RAWX always has both
            continue
        tracking = 1 if each.phase_cycles is None else 3 if each.lock & HALF_CYCLE_UNKNOWN else 7
        values = struct.pack("<ddf", each.code_m, each.phase_cycles or 0.0, each.doppler_hz)
        identity = (
            gnss,
            int(each.satellite[1:]) + (100 if gnss == 1 else 0),
            signal_id,
            (each.channel or 0) + 7,
        )
        lock_ms, cn0_dbhz = 0 if each.lock & LOCK_LOST else FULL_LOCK_MS, round(each.cn0_dbhz or 40)
        block = values + struct.pack("<4BHB3xBx", *identity, lock_ms, min(max(cn0_dbhz, 0), 99), tracking)
        blocks.setdefault((each.satellite, signal_id), block)
    week, tow_s = to_week(epoch.time_s)
    kept = list(blocks.values())[:_MOST_SIGNALS]
    head = struct.pack("<dHbBBBxx", tow_s, week, int(leap_seconds(epoch.time_s)), len(kept), 1, 1)
    return frame(messages.RXM_RAWX, head + b"".join(kept))


def _fix(fix: Fix, accuracy_m: float) -> bytes:
    *date, second = to_calendar(fix.time_s - leap_seconds(fix.time_s))
    tow_ms, level_m = round(to_week(fix.time_s)[1] * 1000), fix.accuracy_h_m or accuracy_m
    flags = 1 | _STATUS_FLAGS.get(fix.status or "", 0)
    kind = messages.FIX_2D if fix.height_m is None else messages.FIX_3D
    payload = struct.pack(
        "<IH6B8xBBxB", tow_ms, *date, int(second), 3, kind, flags, min(fix.satellites or 0, 99)
    )
    height_m = fix.height_m or 0.0
    payload += struct.pack(
        "<ii", round((fix.longitude_deg + 180) % 360 * 1e7 - 180e7), round(fix.latitude_deg * 1e7)
    )
    lengths = [
        height_m,
        height_m - (fix.geoid_height_m or 0.0),
        level_m * math.sqrt(2),
        fix.accuracy_v_m or 2 * level_m,
    ]
    lengths += [
        each or 0.0 for each in (fix.velocity_north_mps, fix.velocity_east_mps, fix.velocity_down_mps)
    ]
    has_velocity = fix.velocity_north_mps is not None
    lengths += [0.0, 0.0, fix.accuracy_mps or (0.25 if has_velocity else _UNKNOWN_SPEED_MPS)]
    payload += struct.pack("<10i", *(round(min(each, 2e6) * 1000) for each in lengths))
    return frame(messages.NAV_PVT, payload.ljust(92, b"\0"))


def _ephemeris(orbit: KeplerEphemeris) -> bytes:
    system = orbit.satellite[0]
    number = _RTCM_NUMBERS.get(orbit.message, {}).get(system)
    if number is None:
        return b""
    fields, bits = _broadcast_fields(orbit, system), f"{number:012b}"
    for item in KEPLER[number][2].split():
        name, _, kind = item.partition(":")
        width = int(kind[1:])
        bits += f"{round(fields.get(name, 0)) % (1 << width):0{width}b}"
    size = len(bits) // 8 + 1
    body = b"\xd3" + size.to_bytes(2) + int(bits.ljust(8 * size, "0"), 2).to_bytes(size)
    return body + crc24q(body).to_bytes(3)


def _broadcast_fields(orbit: KeplerEphemeris, system: str) -> dict[str, float]:
    """The inverse of `kepler.make_ephemeris`."""
    bias, drift, rate, radius, harmonic, delay = kepler.UNITS[system]
    behind_s, unit_s = timescales.BEIDOU_BEHIND_GPS_S if system == "C" else 0, kepler.TIME_UNIT_S[system]
    week, toe_s = to_week(orbit.orbit_time_s - behind_s)
    angles = {"m0": orbit.mean_anomaly_rad, "omega": orbit.perigee_rad, "omega0": orbit.node_rad}
    angles["i0"] = orbit.inclination_rad
    rates = {"delta_n": orbit.mean_motion_change_radps, "omega_dot": orbit.node_rate_radps}
    rates["idot"] = orbit.inclination_rate_radps
    harmonics = {"cuc": orbit.latitude_cos_rad, "cus": orbit.latitude_sin_rad}
    harmonics |= {"cic": orbit.inclination_cos_rad, "cis": orbit.inclination_sin_rad}
    fields = {name: value / kepler.ANGLE_RAD for name, value in angles.items()}
    fields |= {name: value / kepler.RATE_RADPS for name, value in rates.items()}
    fields |= {name: value / harmonic for name, value in harmonics.items()}
    for place, signal in enumerate(("e1", "e5a", "e5b")):
        fields |= {signal + "_dvs": orbit.health >> 3 * place, signal + "_hs": orbit.health >> 3 * place + 1}
    return fields | {
        "prn": int(orbit.satellite[1:]),
        "week": week - FIRST_WEEKS.get(system, 0),
        "toe": toe_s / unit_s,
        "toc": (orbit.clock_time_s - behind_s) % WEEK_S / unit_s,
        "af0": orbit.clock_bias_s / bias,
        "af1": orbit.clock_drift / drift,
        "af2": orbit.clock_drift_rate / rate,
        "sqrt_a": orbit.root_semi_major_axis * 2**19,
        "e": orbit.eccentricity * 2**33,
        "crc": orbit.radius_cos_m / radius,
        "crs": orbit.radius_sin_m / radius,
        "tgd": orbit.group_delay_s / delay,
        "tgd2": orbit.second_group_delay_s / delay,
        "health": orbit.health,
        "iode": orbit.issue,
        "iodc": orbit.clock_issue,
        "ura": min(range(16), key=lambda index: abs(kepler.ura_m(index) - orbit.accuracy_m)),
        "sisa": min(range(127), key=lambda index: abs(kepler.sisa_m(index) - orbit.accuracy_m)),
    }
