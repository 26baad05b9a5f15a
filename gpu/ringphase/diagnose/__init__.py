"""What a retrieved source says about the antenna. Runs on the host, after the solve."""
