"""RINEX observation and navigation files, read and written."""
