"""Models of a board's devices, written from their drivers' register maps. They run on both runtimes."""
