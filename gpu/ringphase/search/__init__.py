"""Starts, projections, local repair and self-calibration. Nothing here knows of the verdict."""
