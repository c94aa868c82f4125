"""The log of Android's GnssLogger."""
