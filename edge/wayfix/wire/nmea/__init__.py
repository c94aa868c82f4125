"""NMEA 0183, in and out."""

KNOT_MPS = 1852 / 3600
