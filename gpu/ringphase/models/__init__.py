"""Antenna and directions in, a linear operator with its adjoint out."""
