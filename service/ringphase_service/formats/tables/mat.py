"""MATLAB files, up to version 7: variables named as column titles are, or one matrix."""

from __future__ import annotations

import io
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from ringphase.internal import NDArray
from ringphase_api.job import TableOptions
from ringphase_service.formats.tables import cells
from ringphase_service.formats.tables.body import Body
from ringphase_service.formats.tables.table import Table
from ringphase_service.formats.tables.titles import VALUES, Title, parse_title
from ringphase_service.formats.upload import Upload

TIMEOUT_S = 120
DOWN = ("v", "theta", "el", "y")  # the axes that run down a square matrix, as meshgrid has them


def is_mat(data: bytes) -> bool:
    return data.startswith(b"MATLAB") and b"MAT-file" in data[:40]


def _variables(upload: Upload) -> dict[str, NDArray]:
    if upload.data.startswith(b"MATLAB 7.3"):
        raise upload.error("is a MAT file of version 7.3, which is not read; save it with -v7")
    command = [sys.executable, "-P", str(Path(__file__).with_name("mat_child.py")), str(cells.MAX_CELLS)]
    try:
        done = subprocess.run(command, input=upload.data, capture_output=True, timeout=TIMEOUT_S, check=False)
    except subprocess.TimeoutExpired as error:
        raise upload.error(f"is a MAT file that takes more than the limit of {TIMEOUT_S} s to read") from error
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


def _from_matrix(upload: Upload, matrix: NDArray, options: TableOptions) -> Table:
    head = [list(map(str, row)) for row in matrix[:20, : cells.MAX_COLUMNS + 1]]
    layout = cells.find_layout(upload, head, options)
    body = Body(upload, layout, head, lambda index: f"row {index + 1}")
    body.add_block(layout.start, matrix[layout.start :].astype(float))
    return body.table(options)


def read_mat(upload: Upload, options: TableOptions) -> Table:
    variables = _variables(upload)
    named = [(title, array) for name, array in variables.items() if (title := parse_title(name)).role]
    shapes = [array.shape for title, array in named if title.role in (*VALUES, "x") and array.ndim]
    if not shapes or (options.columns and len(named) == 1):
        matrices = [array for array in variables.values() if array.ndim == 2 and not np.iscomplexobj(array)]
        if len(matrices) != 1:
            held = ", ".join(list(variables)[:20]) or "nothing numeric"
            raise upload.error(f"needs variables such as u, v and power, or a single matrix, and holds {held}")
        return _from_matrix(upload, matrices[0], options)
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
    return Table(upload, titles, np.stack(columns, axis=1).astype(float), lambda row: f"entry {row + 1}", options)
