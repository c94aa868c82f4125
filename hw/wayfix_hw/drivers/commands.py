"""A receiver's commands as the bytes that are sent."""

import binascii

from wayfix.settings import SettingsError
from wayfix.wire.checksums import exclusive_or

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wayfix.settings import Table


def encode(command: str) -> bytes:
    """A line of text, to which an NMEA sentence's checksum is added; or after "hex:", any bytes."""
    if command.lower().startswith("hex:"):
        return binascii.unhexlify(command[4:].replace(" ", ""))
    command = command.strip()
    if command.startswith("$") and "*" not in command[:-1]:
        command = command.rstrip("*")
        command += f"*{exclusive_or(command[1:].encode()):02X}"
    return command.encode() + b"\r\n"


def read_commands(table: "Table") -> "list[bytes]":
    """A refusal does not quote them, since they may hold an account."""
    commands = table.get("commands")
    try:
        if isinstance(commands, list) and all(isinstance(command, str) for command in commands):
            return [encode(command) for command in commands]
    except ValueError:
        pass
    wanted = 'must be a list of texts in quotes; after "hex:", pairs of hex digits'
    raise SettingsError(table.refuse("commands", "").key, wanted)
