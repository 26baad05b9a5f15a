"""Pattern files, one reader a format. `choose.read_patterns` is the way in."""
