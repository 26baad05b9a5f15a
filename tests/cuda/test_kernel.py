"""The CUDA source, without a GPU: NVRTC compiles it, and compiled for the host it computes the right values."""

import ctypes
import re
import subprocess

import numpy as np
import pytest

from ringphase import checkup
from ringphase.backend.cuda import source_of
from ringphase.backend.roots import kernel_source, polynomial_roots
from support import kernel_twins
from support.polynomials import assert_same_roots, awkward_batch, numpy_roots

pytestmark = pytest.mark.further

FUSED = {
    "projection.cu": ("embed", "reflect", "collect"),
    "rician.cu": ("rician", "rician_rows"),
    "row_products.cu": ("row_products", "row_adjoints"),
    "sums.cu": ("group_sums",),
    "words.cu": ("nearest_words",),
}
HOST_PRELUDE = """
#include <math.h>
#define __device__
#define __global__
#define __align__(n) alignas(n)
#define rsqrtf(x) (1.0f / sqrtf(x))
static struct { unsigned x; } blockIdx, blockDim, threadIdx;
"""
HOST_LAUNCH = """
extern "C" void launch(const Complex* coefficients, Complex* roots, int count) {
    blockDim.x = 64;
    for (blockIdx.x = 0; blockIdx.x * 64 < count; blockIdx.x++)
        for (threadIdx.x = 0; threadIdx.x < 64; threadIdx.x++) companion_roots(coefficients, roots, count);
}
"""


SOURCES = {f"roots of degree {n}": kernel_source(n) for n in (4, 8, 16)} | {file: source_of(file) for file in FUSED}


@pytest.mark.parametrize("architecture", [75, 90])
@pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)
def test_nvrtc_compiles_the_kernel(source, architecture):
    nvrtc = pytest.importorskip("cuda.bindings.nvrtc")
    _, program = nvrtc.nvrtcCreateProgram(source.encode(), b"kernel.cu", 0, [], [])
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


def on_host(folder, file, name):
    """The kernel's own source as a function, run for every thread of its blocks, the spare ones too."""
    parameters = re.search(rf"void {name}\((.*?)\)", source_of(file), re.DOTALL)[1]
    call = f"{name}({', '.join(each.split()[-1] for each in parameters.split(','))})"
    threads = "blockDim.x = 1; for (blockIdx.x = 0; blockIdx.x < count + 256u; blockIdx.x++)"
    launch = f'extern "C" void launch({parameters}) {{ {threads} {call}; }}'
    (folder / f"{name}.cpp").write_text(HOST_PRELUDE + source_of(file) + launch)
    subprocess.run(["g++", "-O2", "-shared", "-fPIC", f"{name}.cpp", "-o", f"{name}.so"], cwd=folder, check=True)
    function, numbers = (
        ctypes.CDLL(str(folder / f"{name}.so")).launch,
        {np.int32: ctypes.c_int, np.float32: ctypes.c_float},
    )
    return lambda *given: function(
        *(numbers[type(a)](a) if type(a) in numbers else ctypes.c_void_p(a.ctypes.data) for a in given)
    )


def test_the_fused_kernels_compiled_for_the_host_pass_the_doctors_checks_and_solve(cupy, monkeypatch, tmp_path):
    for file, names in FUSED.items():
        for name in names:
            monkeypatch.setattr(kernel_twins, name, on_host(tmp_path, file, name))
    assert [check for check in checkup.check_up(cupy) if not check.passed] == []
