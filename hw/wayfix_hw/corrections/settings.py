"""An NTRIP caster, as `[board.base]` or `[board.ssr]` gives it. No message quotes what may be secret."""

import os

from wayfix.settings import SettingsError, Table

PASSWORD_VARIABLE = "WAYFIX_NTRIP_PASSWORD"

_SCHEMES = {"ntrip": False, "http": False, "ntrips": True, "https": True}  # whether it means TLS
_FORM = 'must be such as "ntrip://host:2101/MOUNT", or "ntrips://host:443/MOUNT" for TLS'
_WHERE_SECRETS_GO = "the password goes in " + PASSWORD_VARIABLE + " or a password_file, never in the rig"
_LONGEST_PASSWORD_BYTES = 256


def _is_plain(text: str) -> bool:
    return bool(text) and all("!" <= letter <= "~" for letter in text)


class CasterSettings:
    def __init__(self, table: Table, is_microcontroller: bool, gga_s: float) -> None:
        self._name = table.refuse("url", "").key[: -len("url")]
        if table.get("password") is not None:
            raise SettingsError(self._name + "password", _WHERE_SECRETS_GO)
        self._read_url(self._text(table, "url"))
        if self.is_tls and is_microcontroller:
            raise SettingsError(self._name + "url", "TLS needs a Linux board; use ntrip://")
        self.user = self._text(table, "user")
        if ":" in self.user:
            raise SettingsError(self._name + "user", "cannot hold a colon; " + _WHERE_SECRETS_GO)
        self.password_file = self._text(table, "password_file")
        self._variable = self._text(table, "password_env")
        if (self.password_file or self._variable) and not self.user:
            raise SettingsError(self._name + "user", "is needed with a password")
        self.ca_file = self._text(table, "ca_file")
        if self.ca_file and not self.is_tls:
            raise SettingsError(self._name + "ca_file", "needs a url that starts with ntrips://")
        self.version = table.get("version", 2)
        if self.version not in (1, 2):
            raise table.refuse("version", "1 or 2")
        self.gga_s = table.number("gga_s", gga_s, 0, 300)

    def password(self) -> bytes:
        """Read anew for each connection, and kept nowhere. Raises OSError."""
        if self.password_file:
            try:
                with open(self.password_file, "rb") as file:
                    content = file.read(_LONGEST_PASSWORD_BYTES)
            except (OSError, ValueError):
                raise OSError(self._name + "password_file cannot be read") from None
            if content[:2] in (b"\xff\xfe", b"\xfe\xff"):
                raise OSError(self._name + "password_file is UTF-16; save it as UTF-8")
            content = content[3:] if content.startswith(b"\xef\xbb\xbf") else content
            if not content.strip():
                raise OSError(self._name + "password_file is empty")
            return content.strip().split(b"\n")[0].strip()
        value = os.getenv(self._variable or PASSWORD_VARIABLE) if hasattr(os, "getenv") else None
        if value is None:
            variable = "the variable that password_env names" if self._variable else PASSWORD_VARIABLE
            raise OSError(f"{self._name}user needs a password: set {variable}, or give a password_file")
        return value.encode("utf-8", "surrogateescape")

    def _text(self, table: Table, key: str) -> str:
        value = table.get(key, "")
        if not isinstance(value, str):
            raise SettingsError(self._name + key, "must be text in quotes")
        return value.strip()

    def _read_url(self, url: str) -> None:
        if "@" in url:
            raise SettingsError(
                self._name + "url", "cannot hold an account; give user, and " + _WHERE_SECRETS_GO
            )
        scheme, rest = url.split("://", 1) if "://" in url else ("ntrip", url)
        self.authority, _, self.mountpoint = rest.rstrip("/").partition("/")
        self.is_tls = _SCHEMES.get(scheme.lower(), False)
        host, port = self.authority, "443" if self.is_tls else "2101"
        if ":" in host and not host.endswith("]"):
            host, port = host.rsplit(":", 1)
        self.host = host.strip("[]")
        is_whole = _is_plain(self.host) and _is_plain(self.mountpoint) and _is_plain(port) and port.isdigit()
        if not (is_whole and scheme.lower() in _SCHEMES and 0 < int(port) < 65536):
            raise SettingsError(self._name + "url", _FORM)
        self.port = int(port)
