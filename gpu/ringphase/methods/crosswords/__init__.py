"""The thesis's crosswords: long curves through the pattern, each with a dictionary of words, that must agree."""
