"""What the next drive starts from: priors with the last pose, the time, and a file for each ephemeris."""

import os

from wayfix.exact import NUMBERS
from wayfix.priors_format import check_priors
from wayfix.records import GlonassEphemeris, Ionosphere, KeplerEphemeris
from wayfix_hw import entries, exact_json, record_json
from wayfix_hw.storage import files

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from wayfix.wire.bits import Bytes
    from wayfix_hw.boards.base import Board

FORMAT = "wayfix-board-state"
VERSION = 1
_LARGEST_WEATHER_BYTES = 2000  # a record has 500; a grid that was copied in its place would not fit the heap
_EPHEMERIS_LIFETIME_S = 4 * 3600  # no system's ephemeris serves longer


def _check_state(state: "Any") -> None:
    if not isinstance(state, dict) or state.get("format") != FORMAT or state.get("version") != VERSION:
        raise ValueError(f"it is not version {VERSION} of a board's state")
    time_s = state.get("gps_time_s")
    if not (isinstance(time_s, NUMBERS) and 0.0 < time_s < 1e10 and isinstance(state.get("receiver"), str)):
        raise ValueError("it lacks gps_time_s or receiver")


class SavedState:
    """Nothing here raises: a board that cannot load starts cold, and one that cannot save drives on."""

    def __init__(self, board: "Board", folder: str, note: "Callable[[str], None]") -> None:
        self.problem = ""
        self.is_read_only = False
        self._board, self._folder, self._note = board, folder + "/state", note
        self._weather = folder + "/weather.json"
        self._navigation = self._folder + "/navigation"
        state = self._load("board.json", _check_state) or {}
        self.time_s: float | None = state.get("gps_time_s")
        self.receiver: str = state.get("receiver", "")

    def load_priors(self) -> "dict[str, Any] | None":
        return self._load("priors.json", check_priors)

    def load_navigation(self) -> "Iterator[Bytes]":
        """Each as the payload of a RECORD entry. Those that are damaged or long expired are removed."""
        folder = self._navigation
        for name in files.names_in(folder):
            try:
                entry = entries.unpack(files.read(folder + "/" + name) or b"")
                if entry and not name.endswith(files.DRAFT) and self._is_unexpired(entry.payload):
                    yield entry.payload
                else:
                    os.remove(folder + "/" + name)
            except (OSError, ValueError) as error:
                self._note(f"{folder}/{name} is not used: {error}")

    def load_weather(self) -> "bytes | None":
        """The payload of a WEATHER entry. The file is the user's, and is never changed."""
        try:
            if files.exists(self._weather):
                with open(self._weather, "rb") as file:
                    content = file.read(_LARGEST_WEATHER_BYTES)
                content = content[
                    max(content.find(b"["), 0) :
                ]  # an editor may have put a byte-order mark first
                record_json.decode_weather(content)
                return content
        except (OSError, ValueError) as error:
            self._note(f"{self._weather} is not used: {error}")
        return None

    def save_navigation(self, record: "KeplerEphemeris | GlonassEphemeris | Ionosphere") -> None:
        name = record.model if isinstance(record, Ionosphere) else record.satellite
        if isinstance(record, KeplerEphemeris) and record.message == "CNV1":
            name += "-CNV1"  # a BeiDou CNAV1 ephemeris is kept beside the D1 one
        self._save("navigation/" + name, entries.pack(entries.RECORD, 0, record_json.encode(record)))

    def save(self, priors: "dict[str, Any]", time_s: float, receiver: str) -> None:
        """The time goes first, so that it is never older than the pose."""
        state = {"format": FORMAT, "version": VERSION, "gps_time_s": time_s, "receiver": receiver}
        self._save("board.json", exact_json.dumps(state).encode())
        pieces = [b"{"]  # a table at a time, so that no large piece of the heap is needed
        for name, table in priors.items():
            pieces += [exact_json.dumps({name: table}).encode()[1:-1], b", "]
        self._save("priors.json", *(pieces[:-1] or pieces), b"}")

    def _is_unexpired(self, payload: "Bytes") -> bool:
        record = record_json.decode_navigation(payload)
        if isinstance(record, (KeplerEphemeris, GlonassEphemeris)):
            return self.time_s is None or self.time_s - record.orbit_time_s < _EPHEMERIS_LIFETIME_S
        return True

    def _load(self, name: str, check: "Callable[[Any], None]") -> "dict[str, Any] | None":
        path = self._folder + "/" + name
        try:
            self._board.mount()
            content = files.read(path)
            if content is not None:
                values: dict[str, Any] = exact_json.loads(content)
                check(values)
                return values
        except OSError as error:
            self._note(f"{path} cannot be read: {error}")
        except (ValueError, RuntimeError) as error:  # the second is for nesting without end
            self._note(f"{path} is not used, and is kept as {name}.bad: {error}")
            try:
                os.rename(path, path + ".bad")
            except OSError:
                pass  # only its draft is there
        return None

    def _save(self, name: str, *pieces: bytes) -> None:
        if not self.is_read_only and not self._board.store(lambda: self._write(name, pieces)):
            self.problem = "the card is too slow"

    def _write(self, name: str, pieces: "tuple[bytes, ...]") -> None:
        try:
            self._board.mount()
            if not files.exists(self._navigation):
                files.make_folders(self._navigation)
            files.replace(self._board, self._folder + "/" + name, *pieces)
            self.problem = ""
        except OSError as error:
            self.problem = str(error)
