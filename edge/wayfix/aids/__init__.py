"""The aids that come with wayfix beyond GNSS, IMU and wheel. They use only `wayfix.aiding`."""
