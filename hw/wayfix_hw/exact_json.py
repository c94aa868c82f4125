"""JSON whose times, latitudes and longitudes keep their digits in single precision. The text is the same."""

import json

from wayfix import exact

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MARK = "~exact "  # begins a number while it travels as a string
_TIME, _ANGLE = _MARK + "time~", _MARK + "angle~"
_KEYS = (('time_s"', _TIME), ('"latitude_deg"', _ANGLE), ('"longitude_deg"', _ANGLE))


def dumps(value: "Any", separators: "tuple[str, str]" = (", ", ": ")) -> str:
    if not exact.IS_SINGLE:
        return json.dumps(value, separators=separators)
    text = json.dumps(_with_marks(value), separators=separators)
    return text.replace('"' + _TIME, "").replace(_TIME + '"', "") if _TIME in text else text


def loads(data: bytes) -> "Any":
    if not exact.IS_SINGLE:
        return json.loads(data)
    text = data.decode()
    for key, mark in _KEYS:
        pieces = text.split(key)
        text = key.join(pieces[:1] + [_quote_number(piece, mark) for piece in pieces[1:]])
    if '"places"' in text or '"start"' in text:
        text = _quote_places(text)
    return _with_numbers(json.loads(text))


def _quote_places(text: str) -> str:
    """A rig's beacons and its known start are lists, in which latitude and longitude have no keys."""
    for key, opening, closing in (('"places"', '",', "]]"), ('"start"', "[", "]")):
        start = text.find(":", text.find(key)) + 1
        end = text.find(closing, start)
        if key in text and text[start : start + 2].strip()[:1] == "[" and end > 0:
            pieces = [piece.split(",", 2) for piece in text[start:end].split(opening)]
            for parts in [parts for parts in pieces[1:] if len(parts) == 3]:
                parts[:2] = [_quote_number(":" + part, _ANGLE)[1:] for part in parts[:2]]
            text = text[:start] + opening.join([",".join(parts) for parts in pieces]) + text[end:]
    return text


def _with_marks(value: "Any") -> "Any":
    if isinstance(value, dict):
        return {key: _with_marks(each) for key, each in value.items()}
    if isinstance(value, (list, tuple)):
        return [_with_marks(each) for each in value]
    is_exact = isinstance(value, exact.NUMBERS) and not isinstance(value, (int, float))
    return _TIME + repr(value) + _TIME if is_exact else value


def _quote_number(piece: str, mark: str) -> str:
    """`piece` follows a key. The number is the key's own, or the `value` of its table."""
    start = piece.find(":") + 1
    if not piece.lstrip().startswith(":"):
        return piece
    if piece[start:].lstrip().startswith("{") and '"value"' in piece:
        start = piece.find(":", piece.find('"value"')) + 1
    end = min(piece.find(stop, start) % (len(piece) + 1) for stop in ",}")
    number = piece[start:end].strip()
    if number.count(".") != 1 or not number.lstrip("-").replace(".", "").isdigit():
        return piece  # a whole number is exact anyway, and one with an exponent is small
    return piece[:start] + '"' + mark + number + '"' + piece[end:]


def _with_numbers(value: "Any") -> "Any":
    if isinstance(value, dict):
        return {key: _with_numbers(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_with_numbers(each) for each in value]
    if not (isinstance(value, str) and value.startswith(_MARK)):
        return value
    whole, decimals = value.split("~")[2].split(".")
    count, units = int(whole + decimals), 10 ** len(decimals)
    if value.startswith(_ANGLE):
        return exact.angle(count, units)
    return exact.seconds(count // units, count % units / units)
