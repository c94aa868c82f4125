"""Compares roll, pitch and heading, where both files have them."""

import numpy as np

from wayfix_sim.score.series import LONGEST_GAP_S, SAME_TIME_S, Floats, Series, within


def attitude_rms_deg(track: Series, reference: Series, first_s: float, last_s: float) -> Floats | None:
    """Of each angle. As with positions, the denser file is interpolated to the rows of the sparser."""
    if not (len(track.attitudes) and len(reference.attitudes)):
        return None
    is_sparser = track.interval_s > 1.5 * reference.interval_s
    sparse, dense = (track.attitudes, reference.attitudes)[:: 1 if is_sparser else -1]
    sparse, dense_s = sparse[within(sparse[:, 0], first_s, last_s)], dense[:, 0]
    time_s, padded_s = sparse[:, 0], np.concatenate(([-np.inf], dense_s, [np.inf]))
    after = np.searchsorted(padded_s, time_s)
    since_s, until_s = time_s - padded_s[after - 1], padded_s[after] - time_s
    is_sound = (since_s + until_s <= LONGEST_GAP_S) | (np.minimum(since_s, until_s) <= SAME_TIME_S)
    if not is_sound.any():
        return None
    unwrapped_deg = np.unwrap(dense[:, 1:], period=360, axis=0)
    between_deg = np.column_stack([np.interp(time_s, dense_s, angle) for angle in unwrapped_deg.T])
    errors_deg = ((between_deg - sparse[:, 1:] + 180) % 360 - 180)[is_sound]
    rms_deg: Floats = np.sqrt(np.mean(errors_deg**2, axis=0))
    return rms_deg
