"""The CUDA source, without a GPU: NVRTC compiles it, and compiled for the host it finds the right roots."""

import ctypes
import subprocess

import numpy as np
import pytest

from ringphase.backend.roots import kernel_source, polynomial_roots
from support.polynomials import assert_same_roots, awkward_batch, numpy_roots

pytestmark = pytest.mark.further

HOST_PRELUDE = """
#include <math.h>
#define __device__
#define __global__
static struct { unsigned x; } blockIdx, blockDim, threadIdx;
"""
HOST_LAUNCH = """
extern "C" void launch(const Complex* coefficients, Complex* roots, int count) {
    blockDim.x = 64;
    for (blockIdx.x = 0; blockIdx.x * 64 < count; blockIdx.x++)
        for (threadIdx.x = 0; threadIdx.x < 64; threadIdx.x++) companion_roots(coefficients, roots, count);
}
"""


@pytest.mark.parametrize(("degree", "architecture"), [(4, 75), (8, 80), (8, 90), (16, 80)])
def test_nvrtc_compiles_the_kernel(degree, architecture):
    nvrtc = pytest.importorskip("cuda.bindings.nvrtc")
    _, program = nvrtc.nvrtcCreateProgram(kernel_source(degree).encode(), b"roots.cu", 0, [], [])
    (status,) = nvrtc.nvrtcCompileProgram(program, 1, [f"--gpu-architecture=sm_{architecture}".encode()])
    log = b" " * nvrtc.nvrtcGetProgramLogSize(program)[1]
    nvrtc.nvrtcGetProgramLog(program, log)
    assert status == nvrtc.nvrtcResult.NVRTC_SUCCESS, log.decode()
    assert nvrtc.nvrtcGetCUBINSize(program)[1] > 0


@pytest.mark.parametrize("degree", [4, 8, 16])
def test_the_kernel_compiled_for_the_host_agrees_with_numpy_and_its_twin(degree, tmp_path):
    (tmp_path / "roots.cpp").write_text(HOST_PRELUDE + kernel_source(degree) + HOST_LAUNCH)
    subprocess.run(["g++", "-O1", "-shared", "-fPIC", "roots.cpp", "-o", "roots.so"], cwd=tmp_path, check=True)
    coefficients = awkward_batch(degree)
    roots = np.zeros((len(coefficients) + 1, degree), complex)
    pointers = (ctypes.c_void_p(array.ctypes.data) for array in (coefficients, roots))
    ctypes.CDLL(str(tmp_path / "roots.so")).launch(*pointers, len(coefficients))
    assert not roots[-1].any(), "a spare thread wrote past the end"
    assert_same_roots(roots[:-1], numpy_roots(coefficients), 1e-7)
    assert_same_roots(roots[:-1], polynomial_roots(coefficients))
