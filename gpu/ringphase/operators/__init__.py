"""Linear maps, which compose with `@` and have an adjoint `.H`. They know nothing of antennas."""
