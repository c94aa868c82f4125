"""Headings of two antennas, against pynmeagps, pyubx2, pysbf2 and pyunigps."""

import gzip
import io
import struct
import zlib

import pytest
from pynmeagps import NMEAReader, calc_checksum
from pysbf2 import SBFMessage, SBFReader
from pyubx2 import GET, UBXMessage, UBXReader
from pyunigps import UNIMessage, UNIReader

from tests.edge.wire.test_unicore import unicore
from wayfix.aid_records import Heading
from wayfix.geodesy.timescales import from_week
from wayfix.wire.stream import StreamDecoder
from wayfix_sim.runtime.micropython import MicroPython

NOON_S = from_week(2313, 129618)  # 2024-05-06 12:00:00 UTC


def headings(data, piece=7):
    decoder = StreamDecoder(NOON_S)
    decoder.tell_headings()
    records = [each for at in range(0, len(data), piece) for each in decoder.feed(data[at : at + piece])]
    assert decoder.counts.skipped_bytes == 0
    return [each for each in records + decoder.finish() if isinstance(each, Heading)]


def sentence(text):
    return f"${text}*{calc_checksum(text)}\r\n".encode()


def gga(second):
    return sentence(f"GNGGA,1200{second:05.2f},4800.0,N,01100.0,E,4,12,0.8,453.0,M,47.0,M,,")


def relposned(**changes):
    flags = {"gnssFixOK": 1, "relPosValid": 1, "carrSoln": 2, "isMoving": 1, "relPosHeadingValid": 1}
    lengths = {"relPosN": -60, "relPosE": 80, "relPosD": -10, "relPosLength": 100}
    angles = {"relPosHeading": 126.8699, "accHeading": 0.31}
    values = {"version": 1, "iTOW": 129618200} | lengths | angles | flags | changes
    return UBXMessage("NAV", "NAV-RELPOSNED", GET, **values).serialize()


def att_euler(tow_ms, mode=2, heading=271.25):
    blocks = SBFMessage("AttEuler", TOW=tow_ms, WNc=2313, Mode=mode, Heading=heading, Pitch=-1.5, Roll=-2e10)
    return blocks.serialize(), SBFMessage("AttCovEuler", TOW=tow_ms, WNc=2313, Cov_HeadHead=0.04).serialize()


def uniheading(postype=50):
    values = {"length": 1.25, "heading": 213.75, "pitch": 0.5, "hdgstddev": 0.125, "postype": postype}
    return unicore(972, UNIMessage(972, checksum=bytes(4), **values).payload, NOON_S + 1)


def as_text(kind="NARROW_INT"):
    text = f"UNIHEADINGA,85,GPS,FINE,2313,129620000,0,0,18,16;SOL_COMPUTED,{kind},1.2,33.5,0.5,0,0.08,0.1"
    return f"#{text}*{zlib.crc32(text.encode(), 0xFFFFFFFF) ^ 0xFFFFFFFF:08x}\r\n".encode()


def test_nmea():
    hdt, ths = sentence("GPHDT,274.07,T"), sentence("GNTHS,113.8408,A")
    hpr = sentence("GNHPR,120009.00,113.84,-01.36,000.00,4,16,0.00,0999")
    unusable = [
        sentence(each)
        for each in ("GPHDT,,T", "GNTHS,12.0,V", "GNTHS,12.0,E", "GNHPR,120003.00,1,0,0,5,9,0,0")
    ]
    found = headings(b"".join([hdt, gga(0), hdt, hdt, gga(1), ths, gga(2), *unusable, hpr]))
    theirs = [NMEAReader.parse(each) for each in (hdt, ths, hpr)]
    assert found == [
        Heading(NOON_S, theirs[0].headingT),
        Heading(NOON_S + 1, theirs[1].headt),
        Heading(NOON_S + 9, theirs[2].heading, None, theirs[2].pitch),
    ]


def test_ubx():
    [found], theirs = headings(relposned()), UBXReader.parse(relposned())
    assert (found.heading_deg, found.accuracy_deg) == pytest.approx((theirs.relPosHeading, theirs.accHeading))
    assert (found.time_s - NOON_S, found.baseline_m) == pytest.approx(
        (0.2, theirs.relPosLength / 100), abs=1e-6
    )
    assert found.pitch_deg == pytest.approx(5.71, abs=0.01)
    for unusable in ({"isMoving": 0}, {"carrSoln": 1}, {"relPosHeadingValid": 0}):
        assert not headings(relposned(**unusable))


def test_a_real_receiver_without_a_second_antenna_gives_none(data):
    log = gzip.decompress((data / "receiver-logs/16dBatt_no_interference_coldstart.ubx.gz").read_bytes())
    frames = [
        pair
        for pair in UBXReader(io.BytesIO(log[:300000]), quitonerror=0)
        if pair[1].identity == "NAV-RELPOSNED"
    ]
    assert len(frames) > 10
    assert not any(theirs.relPosHeadingValid for _, theirs in frames)
    assert not headings(b"".join(raw for raw, _ in frames))


def test_sbf():
    blocks = [
        *att_euler(129618000),
        *att_euler(129618100),
        *att_euler(129618200, 1),
        *att_euler(129618300, 0, -2e10),
    ]
    _, found = headings(b"".join(blocks))
    angles, covariance = map(SBFReader.parse, blocks[2:4])
    assert (found.heading_deg, found.pitch_deg) == (angles.Heading, angles.Pitch)
    assert (found.accuracy_deg**2, found.time_s - NOON_S) == pytest.approx(
        (covariance.Cov_HeadHead, 0.1), abs=1e-6
    )


def test_unicore():
    theirs = UNIReader.parse(uniheading())
    assert headings(uniheading() + uniheading(34) + as_text() + as_text("NARROW_FLOAT")) == [
        Heading(NOON_S + 1, theirs.heading, theirs.hdgstddev, theirs.pitch, theirs.length),
        Heading(NOON_S + 2, 33.5, 0.08, 0.5, 1.2),
    ]


def test_damage_raises_nothing_and_an_unasked_decoder_gives_none():
    decoder = StreamDecoder(NOON_S)
    assert not decoder.feed(relposned())
    decoder.tell_headings()
    texts = ("GPHDT,nan,T", "GPHDT,1e9,T", "GPHDT,x,T", "GPHDT,1", "GNHPR,,1,2,3,4", "GNHPR,1")
    short = UBXMessage("NAV", "NAV-RELPOSNED", GET, payload=struct.pack("<B39x", 0)).serialize()
    damaged = gga(0) + b"".join(map(sentence, texts)) + short + as_text().replace(b"33.5", b"34.5")
    assert not [each for each in decoder.feed(damaged + b"#UNIHEADINGA," * 99) if isinstance(each, Heading)]


def test_micropython_agrees():
    data = (
        gga(0)
        + sentence("GPHDT,274.07,T")
        + relposned()
        + b"".join(att_euler(129618500))
        + uniheading()
        + as_text()
    )
    with MicroPython() as python:
        python.run(
            "from wayfix.wire.stream import StreamDecoder\n"
            "def read(near_s, data):\n d = StreamDecoder(near_s)\n d.tell_headings()\n return d.feed(data)"
        )
        found = [each for each in python.apply("read", NOON_S, data) if isinstance(each, Heading)]
    assert len(found) == 5
    for theirs, ours in zip(found, headings(data), strict=True):
        assert vars(theirs) == pytest.approx(vars(ours))
        assert theirs.time_s == ours.time_s
