"""Starts, projections, the likelihood fit, repair, the schedule and the verdict."""
