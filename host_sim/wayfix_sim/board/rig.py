"""A rig file with its `[board]` table checked, and the packages that a job needs."""

import os
import re
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

from wayfix.settings import Settings, SettingsError
from wayfix_hw.corrections.linux_connection import tls_context
from wayfix_hw.corrections.settings import CasterSettings
from wayfix_hw.settings import BoardSettings
from wayfix_sim.errors import InputError
from wayfix_sim.formats.log_settings import LogSettings
from wayfix_sim.formats.opening import read_pieces
from wayfix_sim.formats.rig import Rig, read_rig
from wayfix_sim.inputs.aid_plan import fill_places

_BMI270_CONFIG_BYTES = 8192
_C_ARRAY = re.compile(rb"bmi270_config_file\s*\[\s*\w*\s*\][^{;]*\{([^}]*)\}")


def read_board_rig(path: Path) -> tuple[Rig, BoardSettings]:
    """A DBC file's signals and the beacons' places go into the rig. Paths start from the rig's folder."""
    rig = read_rig(path, lambda rig: BoardSettings(_compile_dbc(rig, path)))
    if rig.get("beacons", {}).get("file"):
        rig["beacons"]["file"] = str(path.parent / os.path.expanduser(rig["beacons"]["file"]))
        fill_places(rig, [], LogSettings(rig))
    settings = BoardSettings(rig)
    if settings.imu.config_file:
        settings.imu.config = _read_bmi270_config(path.parent / os.path.expanduser(settings.imu.config_file))
    if settings.kind == "linux":
        try:
            settings.folder = str(path.absolute().parent / Path(settings.folder).expanduser())
        except RuntimeError:
            raise InputError(path, str(SettingsError("board.folder", "names an unknown user"))) from None
        for caster in casters_of(settings):
            caster.password_file, caster.ca_file = (
                name and str(path.absolute().parent / os.path.expanduser(name))
                for name in (caster.password_file, caster.ca_file)
            )
    return rig, settings


def _compile_dbc(rig: Rig, path: Path) -> Rig:
    """In place."""
    can = Settings(rig).wheel.can
    if can and can.dbc and "board" in rig:
        tables = rig["board"] if isinstance(rig["board"], dict) else {}
        if (
            isinstance(tables.get("wheel"), dict)
            and str(tables["wheel"].get("source")).strip().lower() == "can"
        ):
            from wayfix_sim.formats.can.dbc import compile_signals

            can.dbc = str(path.parent / os.path.expanduser(can.dbc))
            rig["wheel"]["can"] = compile_signals(can)
    return rig


def _read_bmi270_config(path: Path) -> bytes:
    """From Bosch's C source, or from the bytes themselves."""
    config = b"".join(read_pieces(path))
    if match := _C_ARRAY.search(config):
        config = bytes(int(digits, 16) for digits in re.findall(rb"0[xX]([0-9a-fA-F]{1,2})\b", match[1]))
    if len(config) != _BMI270_CONFIG_BYTES:
        raise InputError(path, "is neither Bosch's bmi270.c, nor the 8192 bytes of a BMI270's configuration")
    return config


def casters_of(settings: BoardSettings) -> list[CasterSettings]:
    return [stream.caster for stream in settings.streams.values() if stream.caster]


def check_accounts(path: Path, settings: BoardSettings) -> None:
    """A missing password or certificate is told before the drive, not during it."""
    for caster in casters_of(settings):
        try:
            if caster.user:
                caster.password()
            if caster.ca_file:
                tls_context(caster)
        except OSError as error:
            raise InputError(path, str(error)) from None


def require_packages(job: str, names: Iterable[str], extra: str) -> None:
    if missing := [name for name in names if not find_spec(name)]:
        raise InputError(job, f"needs {', '.join(missing)}; add that with: pip install 'wayfix[{extra}]'")
