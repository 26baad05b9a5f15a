"""Whether a unit meets the limits of its job's spec."""
