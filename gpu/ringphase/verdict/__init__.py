"""Whether a field can be trusted: the evidence, the error budget, and their words for the user."""
