"""Without GNSS there is no aligning again, so a drifting IMU has to give way to the vehicle's own aids."""

from wayfix.fusion.ins import Ins
from wayfix.fusion.states import ACCEL_BIAS, ATTITUDE, POSITION, VELOCITY

_DRIFTED_S = 5.0  # about how long the error took to build up


def doubt_imu(ins: Ins, error_mps: float, witness: str) -> None:
    ins.journal.tell(ins.time_s, f"The IMU drifted {error_mps:.1f} m/s from {witness}; trusting it less.")
    for axis in (0, 1, 2):
        ins.ekf.widen(POSITION + axis, (0.5 * error_mps * _DRIFTED_S) ** 2)
        ins.ekf.widen(VELOCITY + axis, error_mps**2)
        ins.ekf.widen(ATTITUDE + axis, (error_mps / _DRIFTED_S / 9.8) ** 2)
        ins.ekf.widen(ACCEL_BIAS + axis, (error_mps / _DRIFTED_S) ** 2)
