"""A script: a MAT file on standard input → its numeric variables as NPZ on standard output.

SciPy's reader is compiled code that a damaged file can crash, so it gets a process of its own.
"""

import io
import math
import sys
from contextlib import suppress

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.io.matlab import MatlabOpaque, varmats_from_mat

MEMORY_BYTES = 4 * 2**30
OUT_OF_MEMORY = 3


def _size(single: io.BytesIO) -> int:
    """SciPy cannot list a MATLAB object, such as a date or a string, and loads next to nothing of one."""
    try:
        return sum(math.prod(shape) for _, shape, _ in whosmat(single))
    except TypeError:
        return 0


def convert(data: bytes, most_cells: int) -> bytes:
    """A variable that is not numeric becomes an empty array."""
    if sum(_size(single) for _, single in varmats_from_mat(io.BytesIO(data))) > most_cells:
        raise ValueError(f"it has more cells than the limit of {most_cells:,}")
    variables = {
        name: value for name, value in loadmat(io.BytesIO(data), simplify_cells=True).items() if name[:2] != "__"
    }
    for name, value in list(variables.items()):
        if isinstance(value, dict):  # a struct's fields count as variables
            del variables[name]
            variables |= value
        elif isinstance(value, MatlabOpaque) and name == "None":  # as SciPy before 1.18 names them all
            variables[value[0][0].decode(errors="replace")] = variables.pop(name)
    arrays = {name: np.zeros(0) for name in variables}
    for name, value in variables.items():
        if isinstance(value, np.ndarray | int | float) and np.asarray(value).dtype.kind in "iufc" and np.size(value):
            arrays[name] = np.asarray(value)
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
    except MemoryError:
        sys.exit(OUT_OF_MEMORY)
    except Exception as error:
        sys.exit(str(error) or type(error).__name__)
