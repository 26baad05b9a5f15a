"""What a range adds to an ideal measurement, one class a file. `registry.py` lists them."""
