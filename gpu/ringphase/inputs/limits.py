"""The largest problems that are accepted. Memory grows in step with both."""

MAX_SIDE = 1024
MAX_ELEMENTS = 256 * 256
MAX_SAMPLES = 2048 * 2048
LEAST_SAMPLES = 8
