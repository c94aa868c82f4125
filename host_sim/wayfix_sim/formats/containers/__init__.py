"""Formats that hold many channels: ROS bags, MDF4 and Parquet. Their libraries are in the extra `logs`."""
