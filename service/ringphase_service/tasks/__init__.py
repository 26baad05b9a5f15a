"""A job and its files → an engine request → a result. The command line, the server and the worker share these."""
