import sys

import pytest

from ringphase.api import load_kernels
from support import strict_cupy

MODULES = strict_cupy.modules()


@pytest.fixture
def cupy(monkeypatch):
    for name, module in MODULES.items():
        monkeypatch.setitem(sys.modules, name, module)
    load_kernels(MODULES["cupy"])
    strict_cupy.counts.clear()
    return MODULES["cupy"]
