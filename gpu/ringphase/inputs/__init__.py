"""What a caller hands in, and the checks that refuse it before any work is done."""
