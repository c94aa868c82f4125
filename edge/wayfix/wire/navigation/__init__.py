"""The satellites' navigation messages, whichever receiver passes them on."""

B1C_EPHEMERIS_BITS, B1C_PAGE_BITS = 600, 264  # subframes 2 and 3, which readers know without the decoder
