"""The honeycomb of rings: zero-padding, ring sampling, roots, words and the crossword."""
