"""NumPy or CuPy: namespaces, devices, and each CUDA kernel beside its CPU twin."""
