"""MATLAB files, up to version 7: variables named as column titles are, or one matrix."""

from __future__ import annotations

import io
import subprocess
import sys
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np

from ringphase.internal import NDArray
from ringphase_api.job import TableOptions
from ringphase_service.formats.tables import cells
from ringphase_service.formats.tables.body import Body, in_parts, read_rows
from ringphase_service.formats.tables.cells import Rows
from ringphase_service.formats.tables.layout import named_columns
from ringphase_service.formats.tables.matrices import AXES
from ringphase_service.formats.tables.table import Table, option
from ringphase_service.formats.tables.titles import VALUES, Title, parse_titles
from ringphase_service.formats.upload import Upload, quoted

TIMEOUT_S = 120
OUT_OF_MEMORY = 3  # the exit code of mat_child.py for it
KILLED = -9  # as Linux ends a process for want of memory
STOPPED = -1, -2, -15  # by SIGHUP, SIGINT or SIGTERM, which no file causes
TRIES = 3
DOWN = ("v", "theta", "el", "y")  # the axes that run down a square matrix, as meshgrid has them


def is_mat(data: bytes) -> bool:
    return data.startswith(b"MATLAB") and b"MAT-file" in data[:40]


def _run_reader(upload: Upload) -> subprocess.CompletedProcess[bytes]:
    """A signal that is meant for the service must not end its reader. So the reader has a session of its own, and
    is started again if a signal reaches it all the same, as systemd's does.
    """
    command = [sys.executable, "-P", str(Path(__file__).with_name("mat_child.py")), str(cells.MAX_CELLS)]
    for _ in range(TRIES):
        try:
            done = subprocess.run(
                command, input=upload.data, capture_output=True, timeout=TIMEOUT_S, check=False, start_new_session=True
            )
        except subprocess.TimeoutExpired as error:
            raise upload.error(f"is a MAT file that takes more than the limit of {TIMEOUT_S} s to read") from error
        if done.returncode not in STOPPED:
            return done
    raise InterruptedError(f"the reader of {upload.name!r} was stopped from outside, {TRIES} times")


def _variables(upload: Upload) -> dict[str, NDArray]:
    if upload.data.startswith(b"MATLAB 7.3"):
        raise upload.error("is a MAT file of version 7.3, which is not read; save it with -v7")
    done = _run_reader(upload)
    if done.returncode in (OUT_OF_MEMORY, KILLED):
        raise MemoryError(f"while reading {upload.name!r}")
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip()[-200:] or "it crashed the reader"
        raise upload.error(f"is a broken or truncated MAT file: {cause}")
    names, *arrays = np.load(io.BytesIO(done.stdout), allow_pickle=False).values()
    return dict(zip(names.tolist(), arrays, strict=True))


def _dimensions(upload: Upload, axes: Mapping[int, tuple[Title, int]], shape: tuple[int, ...]) -> dict[int, int]:
    """Along which dimension of the values each vector runs, given its title and its length.

    Where lengths are equal, the order is that of `meshgrid`, with the frequency last.
    """
    found, free = dict[int, int](), list(range(len(shape)))
    order = sorted(
        axes,
        key=lambda at: (
            axes[at][0].role not in (*AXES, "angle"),
            axes[at][0].role == "frequency",
            axes[at][0].role not in DOWN,
        ),
    )
    for at in order:
        title, length = axes[at]
        fitting = [each for each in free if shape[each] == length]
        if len(fitting) > 1:
            upload.note(
                f"The values have equal sides, and {quoted(title.text)} is taken to run along the first of them."
            )
        found[at] = (fitting or [shape.index(length)])[0]
        free = [each for each in free if each != found[at]]
    return found


def _columns(upload: Upload, titles: Sequence[Title], arrays: Sequence[NDArray], shape: tuple[int, ...]) -> NDArray:
    vectors = {at: (titles[at], len(each)) for at, each in enumerate(arrays) if each.shape not in (shape, ())}
    along = _dimensions(upload, vectors, shape)
    spread = [
        np.expand_dims(each, [d for d in range(len(shape)) if d != along[at]]) if at in along else each
        for at, each in enumerate(arrays)
    ]
    return np.stack([np.broadcast_to(each, shape).ravel() for each in spread], axis=1) * 1.0


def _goes_with(array: NDArray, shape: tuple[int, ...]) -> bool:
    return array.shape in (shape, ()) or (array.ndim == 1 and len(array) in shape)


def _from_matrix(upload: Upload, matrix: NDArray, options: TableOptions) -> list[Table]:
    def at_once(body: Body, first: int, last: int) -> bool:
        body.add_block(first, matrix[first:last].astype(float))
        return True

    rows = Rows(
        upload, len(matrix), lambda at: [*map(str, matrix[at, : cells.MAX_COLUMNS + 1])], lambda at: f"row {at + 1}"
    )
    return read_rows(rows, options, at_once)


def _note_unused(upload: Upload, variables: Mapping[str, object], used: Collection[str]) -> None:
    upload.note_all("These variables are not used", [quoted(name) for name in variables if name not in used])


def read_mat(upload: Upload, options: TableOptions) -> list[Table]:
    """The option `columns` names the variables that are as long as a side of the largest, in the file's order."""
    variables = _variables(upload)
    titles = dict(zip(variables, parse_titles(variables), strict=True))
    named = [name for name, title in titles.items() if title.role and variables[name].size]
    shapes = [variables[name].shape for name in named if titles[name].role in (*VALUES, "x") and variables[name].ndim]
    shape = max(shapes or [array.shape for array in variables.values()] or [()], key=np.prod)
    used = [
        name
        for name, array in variables.items()
        if name in named or (array.ndim and array.size and _goes_with(array, shape))
    ]
    given = named_columns(upload, options) or []
    is_renamed = len(given) == len(used) > 1
    if not is_renamed and (not shapes or (given and len(named) == 1)):
        matrices = [name for name, array in variables.items() if array.ndim == 2 and not np.iscomplexobj(array)]
        if len(matrices) != 1 or (len(used) > 2 and not given):
            held = ", ".join(list(variables)[:20]) or "nothing numeric"
            advice = f"; say what {', '.join(used[:20])} are with {option(upload, 'columns')}" * (len(used) > 1)
            raise upload.error(f"needs variables such as u, v and power, or a single matrix, and holds {held}{advice}")
        _note_unused(upload, variables, matrices)
        return _from_matrix(upload, variables[matrices[0]], options)
    _note_unused(upload, variables, used)
    if np.prod(shape) * len(used) > cells.MAX_CELLS:
        raise upload.error(f"has more cells than the limit of {cells.MAX_CELLS:,}")
    for name in used:
        if not _goes_with(array := variables[name], shape):
            raise upload.error(f"has {name!r} of shape {array.shape}, which does not go with values of shape {shape}")
    own = [
        new if new.role else Title(name)
        for name, new in zip(used, given if is_renamed else [*map(titles.__getitem__, used)], strict=True)
    ]
    is_complex = [np.iscomplexobj(variables[name]) for name in used]
    arrays = [variables[name] if title.role else variables[name].real for name, title in zip(used, own, strict=True)]
    if np.iscomplexobj(values := _columns(upload, own, arrays, shape)):
        own, values = in_parts(own, values, np.flatnonzero(is_complex).tolist(), lambda _, why: upload.error(why))
    return [Table(upload, own, values.astype(float), lambda row: f"entry {row + 1}", options)]
