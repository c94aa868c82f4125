"""Replays logs through the navigator: files in, a track out."""

from wayfix_sim.options import ReplayOptions
from wayfix_sim.replay.arrays import replay_arrays
from wayfix_sim.replay.feed import ReplaySummary
from wayfix_sim.replay.run import Replay, replay

__all__ = ["Replay", "ReplayOptions", "ReplaySummary", "replay", "replay_arrays"]
