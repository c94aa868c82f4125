"""A drive's setup: everything beside the raw input that decides its track. It heads each log file."""

from wayfix.exact import IS_SINGLE, seconds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from wayfix_hw.settings import BoardSettings
    from wayfix_hw.storage.saved_state import SavedState

HOST_SLOTS = 64  # for ambiguities; the rig's default suits a microcontroller

_PULSE_WINDOW_S = 0.5
_UNDATED_S = 1261872000  # 2020-01-01: a date for a board that can navigate before it has ever had GNSS
_SHORTEST_RESTART_S = 1.0  # the saved clock must stay behind the true one


def _complete_for_streams(rig: "dict[str, Any]", board: "BoardSettings") -> None:
    for name in board.streams:
        del rig["board"][name]  # logs get shared, and accounts do not belong in them
    if board.streams:
        rig["gnss"].setdefault("mode", "rtk" if "base" in board.streams else "ppp")
        if board.kind == "linux":
            rig["gnss"].setdefault("slots", HOST_SLOTS)


def make_setup(
    rig: "dict[str, Any]",
    board: "BoardSettings",
    saved: "SavedState",
    receiver: "str | None",
    gives_raw: bool,
) -> "dict[str, Any]":
    """The rig is completed with what the wiring implies. What the user wrote stands."""
    rig = {name: dict(table) for name, table in rig.items()}
    imu, wheel, gnss = (rig.setdefault(name, {}) for name in ("imu", "wheel", "gnss"))
    use = board.gnss.use if gives_raw else "fixes"
    gnss.setdefault("enabled", use != "fixes")
    gnss["receiver"] = gnss.get("receiver") or (saved.receiver if receiver is None else receiver)
    imu.setdefault("enabled", board.imu.chip != "none")
    wheel.setdefault("enabled", board.wheel.source != "none")
    if board.wheel.source == "pulses":
        wheel["window_s"] = wheel.get("window_s") or _PULSE_WINDOW_S
        wheel.setdefault("signed", board.wheel.reverse_pin is not None)
    elif board.wheel.source == "elm327":
        wheel["can"] = {"obd": True}  # its answers are logged as the CAN frames that they were
    if board.gnss.commands:  # they may hold an account
        rig["board"]["gnss"] = {key: each for key, each in rig["board"]["gnss"].items() if key != "commands"}
    rig.setdefault("vehicle", {}).setdefault("warm_start", True)
    base = board.streams.get("base")
    _complete_for_streams(rig, board)
    if IS_SINGLE:  # raw measurements are only logged, and the base's position has lost its last digits
        gnss.update(enabled=False, mode="filter")
        base = None
    if board.aids:
        board.aids.complete(rig)
    start_s = None if saved.time_s is None else saved.time_s + _SHORTEST_RESTART_S
    if start_s is None and ("beacons" in rig or "known" in rig):
        start_s = seconds(_UNDATED_S)
    return {
        "rig": rig,
        "base_position": base.position_ecef_m if base else None,
        "priors": saved.load_priors(),
        "start_time_s": start_s,
        "latency_s": board.gnss.latency_s,
        "gnss": use if gnss["enabled"] else "fixes",
        "fixes_first": True,
        "precision": "single" if IS_SINGLE else "double",
        "esf": [name for name, by in (("imu", board.imu.chip), ("wheel", board.wheel.source)) if by == "esf"],
    }
