"""What is worked out from finished results: sweeps, comparisons, panel settings and cuts."""
