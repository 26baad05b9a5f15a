"""The processor that the kernels are compiled for."""

from __future__ import annotations


def _identify() -> tuple[str, str]:
    try:
        from llvmlite import binding

        return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    except (ImportError, OSError, RuntimeError):  # LLVM does not load, or cannot list this processor's features
        return "", ""


NAME, FEATURES = _identify()
LANES = 16 if "+avx512f" in FEATURES else 8  # one register's worth, or an FFT's butterflies spill
