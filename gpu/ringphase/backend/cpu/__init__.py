"""The CPU's kernels. They are Python functions that write LLVM's instructions, and are compiled once for each machine.

A kernel reaches memory by address, without bounds checks. The module that calls it answers for the sizes of its arrays,
and does the same work with NumPy, SciPy or FINUFFT wherever the kernels cannot be compiled.
"""
