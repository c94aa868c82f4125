"""One file for each kind of measurement. The table that lists them is in `fusion/engine.py`."""
