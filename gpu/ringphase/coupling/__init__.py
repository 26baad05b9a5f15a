"""A source and a sampling in, the operator between them out."""
