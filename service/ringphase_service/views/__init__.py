"""A result as pictures and tables: what to show, and how to bring it to the size of a screen."""
