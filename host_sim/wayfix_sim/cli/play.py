"""`wayfix play`."""

from pathlib import Path
from typing import Annotated

import typer

from wayfix_sim.cli.options import takes_options
from wayfix_sim.cli.output import say
from wayfix_sim.errors import InputError
from wayfix_sim.options import READ_FLAGS, ReplayOptions

_SLOW_LINE_S = 1.0


@takes_options("rig", "fixes", "start", "end", "outages", *READ_FLAGS)
def play(
    options: ReplayOptions,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="A recording, as for replay.")],
    port: Annotated[str, typer.Option("--port", metavar="PORT", help="Wired in the receiver's place.")],
    baud: Annotated[int, typer.Option(metavar="N", min=1200, help="The line's rate.")] = 460800,
    speed: Annotated[float, typer.Option(metavar="FACTOR", help="1 is real time.")] = 1.0,
) -> None:
    """Send a recording's GNSS to a serial port in real time, for a bench."""
    from wayfix_sim.board import play as playing
    from wayfix_sim.board.timeline import Recording
    from wayfix_sim.formats.receivers.log import ReceiverLog
    from wayfix_sim.replay import Replay

    if not 0.01 <= speed <= 1e6:
        raise InputError("--speed", "must be from 0.01 to a million")
    replay = Replay(files, options, calibrates=False)
    source, *others = {source for sources in replay.plan.used.values() for source in sources}
    is_whole = options.start is None and options.end is None and not options.outages
    if isinstance(source, ReceiverLog) and is_whole and not others:
        say(f"Playing the receiver's own bytes to {port}")
        bursts = playing.own_bytes(source, replay.feed.clock().first_s)
    else:
        recording = Recording(replay)
        say(f"Playing {recording.duration_s:.0f} s as UBX, with ephemerides as RTCM 3, to {port}")
        for name, count in recording.left_out.items():
            say(f"Note: {count} records of the kind {name} are left out")
        bursts = playing.made_frames(recording)
    sent_bytes, behind_s = playing.play(bursts, port, baud, speed)
    say(f"Sent {sent_bytes} bytes")
    if behind_s > _SLOW_LINE_S:
        say(f"Note: the line fell {behind_s:.1f} s behind; raise --baud")
