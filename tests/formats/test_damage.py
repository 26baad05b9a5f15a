"""Whatever happens to a file, the outcome is a pattern or a clear error."""

import contextlib
import gzip
import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ringphase import InputError
from ringphase.inputs.pattern import checked
from support import files
from support.reading import read
from support.scenes import npz

POWER = np.arange(1.0, 64).reshape(7, 9)
SAMPLES = {
    **{write.__name__: write() for write in (files.grd, files.cut, files.cst_ascii, files.ffs, files.ffd, files.ffe)},
    **{write.__name__: write() for write in (files.nec, files.nsi, files.fits, files.hfss_long, files.hfss_wide)},
    "grd with limits": files.grd(9, 2, limited=True),
    "csv": files.delimited().encode(),
    "matrix": files.delimited([["v\\u\\power", *files.U], *np.column_stack([files.V, POWER]).tolist()]).encode(),
    "xlsx": files.xlsx(),
    "gzip": gzip.compress(files.ffd(), mtime=0),
    "npz": npz(power=POWER, u=files.U, v=files.V),
    "json": json.dumps({"power": POWER.tolist(), "u": files.U.tolist(), "v": files.V.tolist()}).encode(),
}
WORDS = [
    b"",
    b"0",
    b"-1",
    b"1e999",
    b"nan",
    b"inf",
    b"99999999999",
    b"1e300",
    b"x",
    b"\n",
    b'"',
    b",",
    b"\xff",
    b"#",
    b"[]",
]


@st.composite
def damaged(draw, data):
    for _ in range(draw(st.integers(1, 3))):
        # Headers are short, and are where most can go wrong.
        at = draw(st.integers(0, min(len(data), draw(st.sampled_from([60, 600, 10**6])))))
        kind = draw(st.sampled_from(["cut", "byte", "word", "drop line", "repeat line"]))
        head, tail = data[:at], data[at:]
        if kind == "cut":
            data = head
        elif kind == "byte":
            data = head + bytes([draw(st.integers(0, 255))]) + tail[1:]
        elif kind == "word":
            word = draw(st.sampled_from(WORDS))
            data = head + re.sub(rb"[-+.\w]+", lambda _, word=word: word, tail, count=1)
        else:
            data = head + re.sub(rb"\n[^\n]*", b"" if kind == "drop line" else rb"\g<0>\g<0>", tail, count=1)
    return data


def survives(data):
    with contextlib.suppress(InputError):
        power, directions = checked("pattern", read(data, frequency=None, set=0).pattern)
        assert power.shape == directions.u.shape
        assert np.isfinite(directions.u).all()


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=60)
@given(data=st.data())
def test_a_damaged_file_never_gives_a_traceback(name, data):
    survives(data.draw(damaged(SAMPLES[name])))


@settings(max_examples=4)
@given(data=damaged(files.mat()[:40].ljust(116) + files.mat()[116:]))
def test_nor_does_a_damaged_mat_file(data):
    survives(data)
