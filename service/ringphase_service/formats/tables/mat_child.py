"""A script: a MAT file on standard input → its numeric variables as NPZ on standard output.

SciPy's reader is compiled code that a damaged file can crash, so it gets a process of its own.
"""

import io
import math
import sys
from contextlib import suppress

import numpy as np
from scipy.io import loadmat, whosmat

MEMORY_BYTES = 4 * 2**30


def convert(data: bytes, most_cells: int) -> bytes:
    if sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(data))) > most_cells:
        raise ValueError(f"it has more cells than the limit of {most_cells:,}")
    variables = loadmat(io.BytesIO(data), simplify_cells=True)
    for value in list(variables.values()):
        if isinstance(value, dict):  # a struct's fields count as variables
            variables |= value
    arrays = {
        name: np.asarray(value) for name, value in variables.items() if isinstance(value, np.ndarray | int | float)
    }
    arrays = {name: array for name, array in arrays.items() if array.dtype.kind in "iufc" and array.size}
    if sum(array.size for array in arrays.values()) > most_cells:
        raise ValueError(f"it has more cells than the limit of {most_cells:,}")
    buffer = io.BytesIO()
    np.savez(buffer, np.array(list(arrays), str), *arrays.values())
    return buffer.getvalue()


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):  # not every system can cap memory
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    try:
        sys.stdout.buffer.write(convert(sys.stdin.buffer.read(), int(sys.argv[1])))
    except Exception as error:
        sys.exit(str(error) or type(error).__name__)
