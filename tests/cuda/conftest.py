import sys

import pytest

from support import strict_cupy


@pytest.fixture
def cupy(monkeypatch):
    for name, module in strict_cupy.modules().items():
        monkeypatch.setitem(sys.modules, name, module)
    strict_cupy.counts.clear()
    return sys.modules["cupy"]
