"""The queue, the worker and what they store."""
