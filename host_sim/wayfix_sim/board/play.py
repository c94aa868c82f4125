"""Plays a recording's GNSS to a serial port in real time, as its receiver would have sent it."""

import time
from collections.abc import Callable, Iterable, Iterator

from wayfix.records import Epoch, Fix
from wayfix.wire.stream import StreamDecoder
from wayfix_sim.board.rig import require_packages
from wayfix_sim.board.timeline import Recording
from wayfix_sim.errors import InputError, cause_of
from wayfix_sim.formats.opening import read_pieces
from wayfix_sim.formats.receivers.log import ReceiverLog

Burst = tuple[float, bytes]  # when it is due, in seconds from the start

_CHUNK_BYTES = 64
_LONGEST_PAUSE_S = 600.0  # a longer step in a log's time is a new date
_STUCK_S = 10.0


def own_bytes(log: ReceiverLog, near_s: float | None) -> Iterator[Burst]:
    decoder, due_s, last_s = StreamDecoder(near_s), 0.0, None
    for piece in read_pieces(log.path):
        for at in range(0, len(piece), _CHUNK_BYTES):
            chunk = piece[at : at + _CHUNK_BYTES]
            for record in decoder.feed(chunk):
                if isinstance(record, Epoch | Fix):
                    time_s = record.time_s
                    step_s = 0.0 if last_s is None else time_s - last_s
                    if not -_LONGEST_PAUSE_S < step_s < 0:
                        due_s, last_s = due_s + (step_s if abs(step_s) < _LONGEST_PAUSE_S else 0.0), time_s
            yield due_s, chunk


def made_frames(recording: Recording) -> Iterator[Burst]:
    return ((event[0], b"".join(event[2])) for event in recording.receiver_events() if event[1] == "gnss")


def play(
    bursts: Iterable[Burst], port: str, baud: int, speed: float, sleep: Callable[[float], None] = time.sleep
) -> tuple[int, float]:
    """Returns the bytes sent, and the most seconds that the line fell behind. What comes back is dropped."""
    require_packages("play", ["serial"], "esp32")
    import serial

    sent_bytes, behind_s = 0, 0.0
    try:
        with serial.Serial(port, baud, timeout=0, write_timeout=_STUCK_S) as line:
            started_s = time.monotonic()
            for due_s, data in bursts:
                early_s = started_s + due_s / speed - time.monotonic()
                behind_s = max(behind_s, -early_s)
                if early_s > 0:
                    sleep(early_s)
                line.read(4096)
                line.write(data)
                sent_bytes += len(data)
            line.flush()
    except (OSError, ValueError) as error:
        raise InputError(port, f"cannot be played to ({cause_of(error)})") from error
    return sent_bytes, behind_s
