"""Wheel speed from the CAN bus. Nothing is ever sent, but for the OBD-II request when the rig asks for it."""

import struct

from wayfix.wire.can import OBD_REQUEST_EXTENDED_ID, OBD_REQUEST_ID, OBD_SPEED_REQUEST
from wayfix_hw import entries
from wayfix_hw.boards.base import CanFilter
from wayfix_hw.ticks import Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from wayfix.settings import CanSettings
    from wayfix_hw.boards.base import Board, Emit
    from wayfix_hw.settings import WheelInputSettings

_OBD_POLL_S = 0.1
_SILENCE_S = 5.0
_MOST_FRAMES = 64  # in one turn


def read_can(
    board: "Board", settings: "WheelInputSettings", speed: "CanSettings", emit: "Emit"
) -> "Iterator[str | None]":
    wanted = CanFilter(speed)
    bus = board.open_can(settings, wanted)
    polling, silence = Timer(board.ticks_us, _OBD_POLL_S), Timer(board.ticks_us, _SILENCE_S)
    request_id, is_heard = OBD_REQUEST_EXTENDED_ID if speed.extended else OBD_REQUEST_ID, False
    try:
        while True:
            if speed.obd and polling.is_due():
                bus.send(request_id, speed.extended, OBD_SPEED_REQUEST)
            for _ in range(_MOST_FRAMES):
                frame = bus.receive()
                if frame is None:
                    break
                ticks, can_id, is_extended, data = frame
                is_speed = wanted.is_speed(can_id)
                if is_speed or can_id == wanted.gear_id:
                    emit(entries.CAN, ticks, struct.pack(entries.CAN_HEAD, can_id, is_extended) + bytes(data))
                if is_speed:
                    silence.restart()
                if is_speed and not is_heard:
                    is_heard = True
                    yield f"CAN frames of id 0x{can_id:X}"
            if silence.is_over():
                raise OSError("no frame with the speed")
            yield None
    finally:
        bus.close()
