"""Says what a file that no reader knows seems to be, and whether a run may go on without it."""

import re
from pathlib import Path

from wayfix_sim.errors import UnknownFormatError, UnreadInputError, UnusedFormatError
from wayfix_sim.formats.file_names import is_named_notes, suffix_of
from wayfix_sim.formats.text import head_lines

_READ = (
    "UBX, RTCM 3, SBF, Unicore, NMEA, PPP-B2b text, "
    "GnssLogger, candump, ASC, BLF, RINEX observations or navigation, IONEX, "
    "SP3, clock RINEX, Bias-SINEX, ANTEX, BLQ, GPT grids, RINEX meteorological data, "
    "ROS bags, MDF4, Parquet, KITTI OXTS, "
    "RTKLIB .pos, a board's log, or CSV with a header of IMU, wheel or position columns"
)

# What comes along with a drive or with an analysis centre's products, and holds nothing for wayfix.
_UNUSED_BY_SUFFIX = {
    "Earth rotation parameters": "erp eop",
    "a SINEX solution": "snx ssc tro zpd",
    "satellite attitudes": "obx",
    "differential code biases in Bernese's format": "dcb",
    "tide loading coefficients": "blq atl",
    "a grid": "gtx grd tif tiff",
    "a summary or a checksum": "sum cls md5 sha256 sha512 chk",
    "RTKLIB's settings, trace or time tags": "conf stat trace tag sbs",
    "a CAN database, which the rig names under [wheel.can]": "dbc",
    "a track for a map": "kml kmz gpx geojson",
    "a picture or a film": "png jpg jpeg gif svg heic webp mp4 mov avi mkv hevc",
    "a document": "md rst pdf html htm doc docx odt pptx",
    "a script or its settings": "py sh bat ps1 m ipynb yaml yml ini cfg launch",
}
_UNUSED_BY_CONTENT = {
    "Earth rotation parameters": r"(?is)\A\s*version +2\b.*\bMJD\b",
    "a SINEX solution": r"\A%=(SNX|TRO)",
    "satellite attitudes": r"\A%=ORBEX",
    "Sensor Logger's metadata": r"\Aversion,device name,",
    "KITTI's list of columns": r"\Alat: +latitude of the oxts",
}

# Inputs that are damaged, or in a form that is not read: the mark, and what to say.
_INPUTS_IN_TEXT = (
    (
        r"(?m)END OF HEADER|^> \d{4} [ \d]\d [ \d]\d |^ [ \d]\d( [ \d]\d){5}\.\d{7}  \d",
        "RINEX without its first line, RINEX VERSION / TYPE",
    ),
    (r"(?m)^\$G[A-Z](GGA|RMC|GNS|GLL),", "NMEA whose checksums are wrong, or whose sentences are cut"),
    (
        r"(?m)^#(OBSVM|RANGE|BESTPOS|BESTNAV)\w*A,",
        "a NovAtel or Unicore text log; log NMEA, RTCM 3 or Unicore binary",
    ),
    (r"(?i)\A\s*B5 ?62 ?[0-9A-F]{2}", "UBX written out as hexadecimal text; save the bytes themselves"),
)
_INPUTS_IN_BYTES = (
    (b"\xb5\x62", "UBX with no intact message; was it saved as text, or with a wrong serial setting?"),
    (b"\xc2\xb5\x62", "UBX that was saved as text, which has changed its bytes"),
    (b"\xef\xbf\xbd\x62", "UBX that was saved as text, which has changed its bytes"),
    (b"\xaa\x44\x12", "a NovAtel binary log; convert it to RINEX"),
)
_OR_MAP = "or map its columns under [columns] in the rig"
_LEAST_MARKS = 10  # two given bytes come about once in 64 kB of noise
_NUMBERS = re.compile(r"\s*[-+]?\d[-+\d.eE,;|:/\sTZ]*")
_NUMBER = re.compile(r"[-+]?\d[\d.eE+:/TZ-]*")


def unused_by_name(path: Path) -> UnusedFormatError | None:
    suffix = suffix_of(path)
    kind = next((kind for kind, suffixes in _UNUSED_BY_SUFFIX.items() if suffix in suffixes.split()), None)
    return _unused(path, kind or "a document") if kind or is_named_notes(path) else None


def explain(path: Path, head: bytes) -> UnknownFormatError:
    """For a file whose first bytes no reader has recognised."""
    if not head.strip(b" \t\r\n\0"):
        held = (
            "is empty"
            if len(head) < 1000
            else f"begins with {len(head)} bytes of nothing but blanks or zeros"
        )
        return UnknownFormatError(path, "the file " + held)
    lines = head_lines(head)
    text = "\n".join(lines)
    for kind, mark in _UNUSED_BY_CONTENT.items():
        if re.search(mark, text[:4000]):
            return _unused(path, kind)
    seen = [phrase for mark, phrase in _INPUTS_IN_BYTES if head.count(mark) >= _LEAST_MARKS][-1:]
    seen += [phrase for mark, phrase in _INPUTS_IN_TEXT if re.search(mark, text[:8000])]
    guess = seen[0] if seen else _other_guess(lines, text)
    failure = UnreadInputError if seen else UnknownFormatError
    return failure(path, f"is not in a format that wayfix reads: it seems to be {guess}")


def reason_of(error: UnknownFormatError) -> str:
    """The cause, short enough for a note on a file that is passed over."""
    cause = error.cause.partition(". It reads ")[0]
    return "it " + cause if cause.startswith("is ") else cause


def _unused(path: Path, kind: str) -> UnusedFormatError:
    return UnusedFormatError(path, f"it is {kind}, which wayfix does not read")


def _other_guess(lines: list[str], text: str) -> str:
    start = text.lstrip()[:200].lower()
    if start.startswith("version https://git-lfs"):
        return "a Git LFS pointer; fetch the file itself with git lfs pull"
    if start.startswith(("<!doctype html", "<html")):
        return "a web page, as a failed download or a login leaves"
    if "\0" in text or sum(not (each.isprintable() or each.isspace()) for each in text[:2000]) > 20:
        return f"binary data with no message of a known kind. It reads {_READ}"
    if start.startswith(("{", "[", "<")):
        return f"{'XML' if start[0] == '<' else 'JSON'}; save its rows as CSV with a header"
    rows = [line for line in lines[:200] if line.strip() and line.lstrip()[0] not in "#%"]
    numeric = [line for line in rows if _NUMBERS.fullmatch(line)]
    if not numeric or 2 * len(numeric) < len(rows):
        return f"text with neither a known first line nor a table's header. It reads {_READ}"
    table, example = (
        f"a table of {len(_NUMBER.findall(numeric[0]))} columns",
        "unix_utc_s, accel_x_g, speed_mps or lat_deg",
    )
    if rows[0] == numeric[0]:
        return f"{table} without a header; add a line of names with units, such as {example}, {_OR_MAP}"
    return f"{table} whose header, {rows[0].strip()[:80]!r}, lacks known names with units, such as {example}"
