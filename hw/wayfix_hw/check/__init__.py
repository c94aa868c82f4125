"""`wayfix check`: runs the logger for a while, and judges each part by what came of it."""
