"""A record as JSON, by the names of its fields: for saved ephemerides, and for what a test sends a board."""

from wayfix import records
from wayfix_hw import exact_json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from wayfix.corrections import Weather
    from wayfix.wire.bits import Bytes

NAVIGATION = (records.KeplerEphemeris, records.GlonassEphemeris, records.Ionosphere)
_AID_RECORDS = ("SignalStrengths", "BeaconRanges", "Heading", "Pressure", "KnownPose")


def encode(record: records.Record) -> bytes:
    return exact_json.dumps(_to_plain(record), separators=(",", ":")).encode()


def decode(data: "Bytes") -> records.Record:
    """Raises ValueError if this is no record. Its values are not checked."""
    try:
        return _from_plain(*exact_json.loads(bytes(data)))
    except (AttributeError, KeyError, TypeError, RuntimeError):  # the last is for nesting without end
        raise ValueError("not a record") from None


def decode_navigation(data: "Bytes") -> records.Record:
    """For what comes from a card. Raises ValueError unless the navigator can take it."""
    record = decode(data)
    if not isinstance(record, NAVIGATION) or not all(_fits(*field) for field in record.__dict__.items()):
        raise ValueError("not an ephemeris or an ionosphere model")
    return record


def decode_weather(data: "Bytes") -> "Weather":
    """Raises ValueError unless the navigator can take it."""
    from wayfix import corrections
    from wayfix.gnss.weather import LocalWeather

    try:
        record = decode(data)
        if not isinstance(record, corrections.Weather):
            raise TypeError
    except (TypeError, ValueError):
        raise ValueError("it is not a whole weather record") from None
    try:
        LocalWeather(record)
    except (ArithmeticError, TypeError):
        raise ValueError("it holds something that is not a number") from None
    return record


def _to_plain(record: records.Record) -> "tuple[str, dict[str, Any]]":
    fields = dict(record.__dict__)
    if fields.get("observations"):  # a table, with the names once
        names = list(fields["observations"][0].__dict__)
        rows = [[getattr(observation, name) for name in names] for observation in fields["observations"]]
        fields["observations"] = [names] + rows
    if "ephemeris" in fields:
        fields["ephemeris"] = _to_plain(fields["ephemeris"])
    return type(record).__name__, fields


def _class_of(name: str) -> "Any":
    """The other modules are loaded only by those who need them."""
    if hasattr(records, name):
        return getattr(records, name)
    if name in _AID_RECORDS:
        from wayfix import aid_records

        return getattr(aid_records, name)
    from wayfix import corrections

    return getattr(corrections, name)


def _from_plain(name: str, fields: "dict[str, Any]") -> records.Record:
    kind = _class_of(name)
    if not issubclass(kind, records.Record):
        raise TypeError
    fields = _with_tuples(fields)
    if "observations" in fields:
        table = fields["observations"]
        fields["observations"] = [records.Observation(**dict(zip(table[0], row))) for row in table[1:]]
    if "ephemeris" in fields:
        fields["ephemeris"] = _from_plain(*fields["ephemeris"])
    record: records.Record = kind(**fields)
    return record


def _with_tuples(value: "Any") -> "Any":
    if isinstance(value, dict):
        return {key: _with_tuples(each) for key, each in value.items()}
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value


def _is_number(value: object) -> bool:
    return isinstance(value, (int, float)) and abs(value) < 1e12


def _fits(name: str, value: object) -> bool:
    if name in ("satellite", "message", "model"):
        return isinstance(value, str) and value != ""
    if name in ("health", "channel"):
        return isinstance(value, int) and _is_number(value)
    if name == "coefficients" or "_ecef_" in name:
        if not isinstance(value, tuple) or ("_ecef_" in name and len(value) != 3):
            return False
        return all(map(_is_number, value))
    return _is_number(value) or (value is None and name in ("time_s", "sent_time_s"))
