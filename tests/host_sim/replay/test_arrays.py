import numpy as np

from tests.host_sim.made_up import MONDAY_NOON_TOW, WEEK, fix_lines, write
from wayfix_sim.replay import replay, replay_arrays


def test_the_arrays_are_the_tracks_columns(tmp_path):
    fixes = write(tmp_path / "fixes.csv", fix_lines(range(MONDAY_NOON_TOW, MONDAY_NOON_TOW + 20)))
    track, summary = replay_arrays([fixes])
    assert list(tmp_path.iterdir()) == [fixes]
    assert (len(track), summary.statuses.total(), track["gps_week"][0]) == (20, 20, WEEK)
    assert set(track["status"]) == set(summary.statuses)
    assert set(track["faults"]) == {""}
    replay([fixes], tmp_path / "track.csv")
    written = np.genfromtxt(tmp_path / "track.csv", delimiter=",", names=True)
    assert written.dtype.names == track.dtype.names
    for name in set(track.dtype.names) - {"status", "faults"}:
        np.testing.assert_array_equal(track[name], written[name])
