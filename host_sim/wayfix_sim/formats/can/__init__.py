"""Logs of the vehicle's CAN bus, and the DBC files that describe its frames."""
