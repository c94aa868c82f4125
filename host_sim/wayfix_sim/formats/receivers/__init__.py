"""What receivers and other GNSS programs put out."""
