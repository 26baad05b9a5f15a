"""Rows of elements and single cuts, whose power is shared by every flip of their zeros."""
