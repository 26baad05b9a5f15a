"""Calibration with a fixed probe: many codes, each with a power reading in one or a few directions."""
