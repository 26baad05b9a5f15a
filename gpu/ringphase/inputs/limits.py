"""The largest problems that are accepted. Memory grows in step with each."""

MAX_SIDE = 1024
MAX_ELEMENTS = 512 * 512
MAX_SAMPLES = 2048 * 2048  # of all a job's patterns together
MAX_PATTERNS = 16
MAX_DENSE_ENTRIES = 25_000_000  # samples × elements, where each element has its own pattern
MAX_LAYOUT_LOBES = 512 * 512  # of a free layout, over the scan
LEAST_SAMPLES = 8
