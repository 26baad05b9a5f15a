import sys

import pytest

from ringphase.api import load_kernels
from support import strict_cupy

MODULES = strict_cupy.modules()


@pytest.fixture
def gpu(monkeypatch):
    for name, module in MODULES.items():
        monkeypatch.setitem(sys.modules, name, module)
    load_kernels(MODULES["cupy"])
    strict_cupy.counts.clear()
    return MODULES["cupy"]


@pytest.fixture
def cupy(gpu, monkeypatch):
    """With whole solves on the device, as for an antenna far larger than a test can afford."""
    monkeypatch.setattr("ringphase.batching.DENSE_ELEMENTS", 0)
    return gpu
