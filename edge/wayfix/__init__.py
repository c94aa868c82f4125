"""The navigator core. It runs unchanged on CPython + numpy and on MicroPython + ulab."""

__version__ = "0.1.0"
