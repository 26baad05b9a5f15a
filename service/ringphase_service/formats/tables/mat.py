"""MATLAB files, up to version 7: variables named as column titles are, or one matrix."""

from __future__ import annotations

import io
import subprocess
import sys
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ringphase.internal import NDArray
from ringphase_api.job import TableOptions
from ringphase_service.formats.tables import cells
from ringphase_service.formats.tables.body import Body, read_rows
from ringphase_service.formats.tables.cells import Rows
from ringphase_service.formats.tables.table import Table
from ringphase_service.formats.tables.titles import VALUES, Title, parse_title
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


def _spread(upload: Upload, title: Title, array: NDArray, shape: tuple[int, ...]) -> NDArray:
    if array.ndim == 1 and len(shape) == 2 and len(array) in shape:
        down = title.role in DOWN if shape[0] == shape[1] else len(array) == shape[0]
        array = array[:, None] if down else array
    elif array.shape not in (shape, ()):
        raise upload.error(f"has {title.text!r} of shape {array.shape}, which does not go with values of shape {shape}")
    return np.broadcast_to(array, shape).ravel()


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
    variables = _variables(upload)
    named = [(title, array) for name, array in variables.items() if (title := parse_title(name)).role and array.size]
    shapes = [array.shape for title, array in named if title.role in (*VALUES, "x") and array.ndim]
    if not shapes or (options.columns and len(named) == 1):
        matrices = [name for name, array in variables.items() if array.ndim == 2 and not np.iscomplexobj(array)]
        if len(matrices) != 1:
            held = ", ".join(list(variables)[:20]) or "nothing numeric"
            raise upload.error(f"needs variables such as u, v and power, or a single matrix, and holds {held}")
        _note_unused(upload, variables, matrices)
        return _from_matrix(upload, variables[matrices[0]], options)
    _note_unused(upload, variables, [title.text for title, _ in named])
    shape, titles, columns = max(shapes, key=np.prod), [], list[NDArray]()
    if np.prod(shape) * len(named) > cells.MAX_CELLS:
        raise upload.error(f"has more cells than the limit of {cells.MAX_CELLS:,}")
    for title, array in named:
        column = _spread(upload, title, array, shape)
        parts: dict[str | None, NDArray] = (
            {"real": column.real, "imag": column.imag} if np.iscomplexobj(column) else {title.role: column}
        )
        titles += [replace(title, role=role) for role in parts]
        columns += parts.values()
    values = np.stack(columns, axis=1).astype(float)
    return [Table(upload, titles, values, lambda row: f"entry {row + 1}", options, is_as_written=False)]
