"""Noise models, priors, the likelihood and its optimiser. Nothing here searches, or judges a result."""
