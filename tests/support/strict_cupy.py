"""A stand-in for CuPy that computes with NumPy, and refuses what CuPy refuses.

It offers only the names listed here, and test_stand_in.py holds that list against the installed CuPy.
"""

import operator
import types
from collections import Counter
from contextlib import contextmanager
from functools import partial

import finufft
import numpy as np
import scipy.fft

from support import kernel_twins

FUNCTIONS = """angle arange argmax argsort ascontiguousarray concatenate empty exp eye flatnonzero log
    maximum mean median minimum ones roll sqrt stack take_along_axis vdot where zeros zeros_like""".split()  # noqa: SIM905
FFT = ["fft", "fft2", "ifft", "ifft2", "irfft", "irfft2", "rfft", "rfft2"]
LINALG = ["eigh"]
METHODS = "any argmax astype clip conj copy max mean min reshape sum swapaxes take transpose view".split()  # noqa: SIM905
ATTRIBUTES = ["T", "dtype", "imag", "ndim", "real", "shape", "size"]

counts = Counter()  # launches; waits for the device; and each kernel's runs, by its name
_own_pool = False
_capture = None  # the launches of a graph that is being captured


def _launch(work):
    counts["launches"] += 1
    work() if _capture is None else _capture.append(work)


def _read(array):
    assert _capture is None, "a wait for the device during a capture"
    counts["waits"] += 1
    return array._data


def _unwrap(value):
    if isinstance(value, ndarray):
        return value._data
    if isinstance(value, np.ndarray):
        raise TypeError("Unsupported type <class 'numpy.ndarray'>")
    if isinstance(value, list | tuple):
        return type(value)(map(_unwrap, value))
    return value


def _wrap(value):
    if isinstance(value, tuple) and value and isinstance(value[0], np.ndarray):
        return tuple(map(_wrap, value))
    # CuPy's reductions give arrays without dimensions, never scalars.
    return ndarray(np.asarray(value)) if isinstance(value, np.ndarray | np.generic) else value


def _on_device(function):
    name = getattr(function, "__name__", "")

    def call(*given, **named):
        work = partial(function, *_unwrap(given), **{key: _unwrap(value) for key, value in named.items()})
        if name.startswith("__i") and name != "__invert__":
            _launch(work)
            return given[0]
        if _capture is not None and name in ("__matmul__", "eigh"):
            raise NotImplementedError("calling cuBLAS API during stream capture is currently unsupported")
        with np.errstate(**{"all": "ignore"} if _capture is not None else {}):
            found = work()
        if name == "getitem" and isinstance(found, np.generic) and isinstance(work.args[1], int):
            found = work.args[0][work.args[1], ...]  # a view without dimensions
        inputs = [each for each in (*work.args, getattr(function, "__self__", None)) if isinstance(each, np.ndarray)]
        if name != "empty" and not any(np.may_share_memory(found, each) for each in inputs if name != "eigh"):
            counts["launches"] += 1
            if _capture is not None:
                assert _own_pool, "a graph's temporary array comes from the common pool"
                found = np.asarray(found)
                _capture.append(lambda: np.copyto(found, work()))
        return _wrap(found)

    return call


class ndarray:
    __array_ufunc__ = None
    __hash__ = None

    def __init__(self, data):
        self._data = data

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Please use `.get()`.")

    def __array_function__(self, *_):
        raise TypeError("a NumPy function was called on a device array")

    def __getattr__(self, name):
        if name in METHODS:
            return _on_device(getattr(self._data, name))
        if name in ATTRIBUTES:
            return _wrap(getattr(self._data, name))
        raise AttributeError(name)

    def __len__(self):
        return len(self._data)

    def __iter__(self):
        return map(_wrap, self._data)

    def __getitem__(self, index):
        return _on_device(operator.getitem)(self, index)

    def __setitem__(self, index, value):
        is_scatter = any(isinstance(each, ndarray) for each in (index if isinstance(index, tuple) else [index]))
        assert _capture is None or isinstance(value, ndarray) or not is_scatter, "a copy from the host during a capture"
        _launch(lambda: self._data.__setitem__(_unwrap(index), _unwrap(value)))

    @property
    def data(self):
        assert self._data.flags.c_contiguous
        return types.SimpleNamespace(ptr=self._data.ctypes.data)

    def get(self):
        return _read(self).copy()


def _named(name):
    def function(a, b):
        return getattr(operator, name)(a, b)

    function.__name__ = name
    return function


def _install_operators():
    def reflected(function):
        return lambda self, other: _on_device(function)(other, self)

    for name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul", "and", "or"):
        function = _named(f"__{name}__")
        setattr(ndarray, f"__{name}__", _on_device(function))
        setattr(ndarray, f"__r{name}__", reflected(function))
        setattr(ndarray, f"__i{name}__", _on_device(_named(f"__i{name}__")))
    for name in ("lt", "le", "gt", "ge", "eq", "ne", "neg", "abs", "invert"):
        setattr(ndarray, f"__{name}__", _on_device(getattr(operator, name)))
    for kind in (bool, int, float, complex):
        setattr(ndarray, f"__{kind.__name__}__", lambda self, kind=kind: kind(_read(self)))


_install_operators()


def _asarray(values, dtype=None):
    if isinstance(values, ndarray):
        return _on_device(np.asarray)(values, dtype)
    assert _capture is None, "a copy from the host during a capture"
    return ndarray(np.array(values, dtype))


def _copyto(target, values, where):
    _launch(partial(np.copyto, *_unwrap((target, values)), where=_unwrap(where)))


class RawKernel:
    """Checks the launch as the driver would, and lets a twin do the work."""

    def __init__(self, code, name):
        assert f'extern "C" __global__ void {name}(' in code
        self._name = name

    def __call__(self, grid, block, arguments):
        arguments = _unwrap(arguments)
        for given, kind in zip(arguments, kernel_twins.SIGNATURES[self._name], strict=True):
            assert (
                given.dtype == kind and given.flags.c_contiguous if isinstance(kind, np.dtype) else type(given) is kind
            )
        assert grid[0] * block[0] >= arguments[-1]
        counts[self._name] += 1
        _launch(lambda: getattr(kernel_twins, self._name)(*arguments))


def _planning(transform):
    """CuPy keeps its plans by stream, and each capture has a new one. cuFFT may crash on a plan that is made in it."""

    def call(*given, **named):
        assert _capture is None, "an FFT plan is made during a capture"
        return transform(*given, **named)

    return call


def _joining(join):
    """For more than eight arrays, CuPy sends their addresses from the host (`_concatenate_single_kernel`)."""

    def call(arrays, *given, **named):
        assert _capture is None or len(arrays) <= 8, "a copy from the host during a capture"
        return join(arrays, *given, **named)

    return call


class _FFTPlan:
    def __init__(self, array, axes):
        assert _capture is None, "an FFT plan is made during a capture"
        assert (axes, array.dtype.kind) == (tuple(range(1 - array.ndim, 0)), "c")
        self._axes, self._kind = axes, (array.shape, array.dtype, True)
        counts["plans"] += 1

    def fft(self, a, out, direction):
        assert all((each.shape, each.dtype, each._data.flags.c_contiguous) == self._kind for each in (a, out))
        transform, norm = {-1: (scipy.fft.fftn, "backward"), 1: (scipy.fft.ifftn, "forward")}[direction]
        _launch(lambda: np.copyto(out._data, transform(a._data, axes=self._axes, norm=norm)))


class Graph:
    def __init__(self, launches):
        self._launches = launches

    def launch(self):
        counts.update({"launches": 1, "graph launches": 1, "in graphs": len(self._launches)})
        for work in self._launches:
            work()


class Stream:
    ptr = 0

    def __init__(self, non_blocking):
        assert non_blocking

    def __enter__(self):
        return self

    def __exit__(self, *_):
        assert _capture is None, "a capture was not ended"

    def is_capturing(self):
        return _capture is not None

    def begin_capture(self):
        global _capture
        _capture = []

    def end_capture(self):
        global _capture
        graph, _capture = Graph(_capture), None
        return graph


@contextmanager
def _using_allocator(_):
    global _own_pool
    _own_pool = True
    try:
        yield
    finally:
        _own_pool = False


RUNTIME = {
    "getDevice": lambda: 0,
    "getDeviceProperties": lambda _: {"name": b"Stand-in", "totalGlobalMem": 2**33, "major": 8, "minor": 0},
    "runtimeGetVersion": lambda: 12080,
}


def module(available=True):
    def namespace(name, source, names):
        made = types.ModuleType(name)
        made.__dict__.update({each: _on_device(getattr(source, each)) for each in names})
        return made

    cupy = namespace("cupy", np, FUNCTIONS)
    cupy.fft, cupy.linalg = namespace("cupy.fft", scipy.fft, FFT), namespace("cupy.linalg", np.linalg, LINALG)
    cupy.fft.__dict__.update({name: _planning(getattr(cupy.fft, name)) for name in FFT})
    cupy.concatenate, cupy.stack = map(_joining, (cupy.concatenate, cupy.stack))
    cupy.fft.config = types.SimpleNamespace(get_plan_cache=list)
    cupy.ndarray, cupy.asarray, cupy.copyto, cupy.RawKernel = ndarray, _asarray, _copyto, RawKernel
    cupy.cuda = types.SimpleNamespace(
        is_available=lambda: available,
        Stream=Stream,
        get_current_stream=lambda: Stream(True),
        MemoryPool=lambda: types.SimpleNamespace(malloc=None),
        using_allocator=_using_allocator,
        runtime=types.SimpleNamespace(**RUNTIME),
    )
    cupy.__version__ = "0"
    return cupy


class _Plan:
    """cuFINUFFT's plan: it takes device arrays only, and none of FINUFFT's own options."""

    def __init__(self, nufft_type, n_modes, eps, isign, dtype, gpu_device_id, gpu_stream):
        self._plan = finufft.Plan(nufft_type, n_modes, eps=eps, isign=isign, dtype=dtype, nthreads=1)

    def setpts(self, **points):
        self._plan.setpts(**{name: _unwrap(axis) for name, axis in points.items()})

    def execute(self, array):
        assert _capture is None, "cuFINUFFT would run outside the graph"
        return _on_device(self._plan.execute)(array)


def modules():
    fft, cufinufft = types.SimpleNamespace(get_fft_plan=_FFTPlan), types.SimpleNamespace(Plan=_Plan)
    return {"cupy": module(), "cufinufft": cufinufft, "cupyx.scipy.fft": fft}
