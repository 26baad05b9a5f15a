"""What the solvers are given: the measurements, their operator, and all that may be asked of their structure."""
