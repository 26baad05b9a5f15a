"""A stand-in for CuPy that computes with NumPy, and refuses what CuPy refuses.

It offers only the names listed here, and test_stand_in.py holds that list against the installed CuPy.
"""

import operator
import types

import finufft
import numpy as np
import scipy.fft

FUNCTIONS = """angle arange argmax argsort ascontiguousarray bincount concatenate empty exp eye flatnonzero log
    maximum mean median ones roll sqrt stack take_along_axis vdot where zeros zeros_like""".split()  # noqa: SIM905
FFT = ["fft", "ifft", "irfft", "irfft2", "rfft", "rfft2"]
LINALG = ["eigh"]
METHODS = "any argmax astype clip conj copy max mean min reshape sum transpose".split()  # noqa: SIM905
ATTRIBUTES = ["T", "dtype", "imag", "ndim", "real", "shape", "size"]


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
    def call(*arguments, **options):
        return _wrap(function(*_unwrap(arguments), **{name: _unwrap(value) for name, value in options.items()}))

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
        return _wrap(self._data[_unwrap(index)])

    def __setitem__(self, index, value):
        self._data[_unwrap(index)] = _unwrap(value)

    def get(self):
        return self._data.copy()


def _install_operators():
    def reflected(function):
        return lambda self, other: _on_device(function)(other, self)

    for name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul", "and", "or"):
        function = getattr(operator, f"__{name}__")
        setattr(ndarray, f"__{name}__", _on_device(function))
        setattr(ndarray, f"__r{name}__", reflected(function))
        setattr(ndarray, f"__i{name}__", _on_device(getattr(operator, f"__i{name}__")))
    for name in ("lt", "le", "gt", "ge", "eq", "ne", "neg", "abs", "invert"):
        setattr(ndarray, f"__{name}__", _on_device(getattr(operator, name)))
    for kind in (bool, int, float, complex):
        setattr(ndarray, f"__{kind.__name__}__", lambda self, kind=kind: kind(self._data))


_install_operators()


def _asarray(values, dtype=None):
    if isinstance(values, ndarray):
        return ndarray(np.asarray(values._data, dtype))
    return ndarray(np.array(values, dtype))


class RawKernel:
    """Checks the launch as the driver would, and lets the CPU twin do the work."""

    launches = 0

    def __init__(self, code, name):
        assert f'extern "C" __global__ void {name}(' in code

    def __call__(self, grid, block, arguments):
        from ringphase.backend.roots import polynomial_roots

        coefficients, roots, count = _unwrap(arguments)
        assert isinstance(count, np.int32)
        assert grid[0] * block[0] >= count == len(coefficients)
        assert all(a.flags.c_contiguous and a.dtype == np.complex128 for a in (coefficients, roots))
        roots[:] = polynomial_roots(coefficients)
        RawKernel.launches += 1


def module(available=True):
    def namespace(name, source, names):
        made = types.ModuleType(name)
        made.__dict__.update({each: _on_device(getattr(source, each)) for each in names})
        return made

    cupy = namespace("cupy", np, FUNCTIONS)
    cupy.fft, cupy.linalg = namespace("cupy.fft", scipy.fft, FFT), namespace("cupy.linalg", np.linalg, LINALG)
    cupy.ndarray, cupy.asarray, cupy.RawKernel = ndarray, _asarray, RawKernel
    cupy.cuda = types.SimpleNamespace(is_available=lambda: available)
    return cupy


class _Plan:
    """cuFINUFFT's plan: it takes device arrays only, and none of FINUFFT's own options."""

    def __init__(self, nufft_type, n_modes, eps, isign, dtype):
        self._plan = finufft.Plan(nufft_type, n_modes, eps=eps, isign=isign, dtype=dtype, nthreads=1)
        self.setpts, self.execute = _on_device(self._plan.setpts), _on_device(self._plan.execute)


cufinufft = types.SimpleNamespace(Plan=_Plan)
