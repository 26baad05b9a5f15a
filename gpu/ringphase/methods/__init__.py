"""The procedures that lead from a problem to an outcome: `auto`, and those of the papers."""
