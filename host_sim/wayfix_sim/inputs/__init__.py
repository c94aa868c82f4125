"""From the files that a user names to streams of records in time order, for `replay` and `calibrate`."""
