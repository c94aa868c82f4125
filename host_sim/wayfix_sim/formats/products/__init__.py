"""Precise products and corrections: orbits, clocks, biases, antennas and ionosphere maps."""
