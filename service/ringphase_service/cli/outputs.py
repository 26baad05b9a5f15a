"""The files that commands write."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from pathlib import Path

import typer

from ringphase import InputError
from ringphase.internal import NDArray
from ringphase_service.cli.terminal import exit_for, show_row, show_summary
from ringphase_service.formats.field_export import WRITERS, check_grid
from ringphase_service.formats.files import check_writable, write_whole
from ringphase_service.formats.result import AnyResult
from ringphase_service.views.downloads import PICTURES, render


def check_output(flag: str, path: Path, suffixes: Collection[str], inputs: Iterable[Path | None] = ()) -> None:
    """Before the work, so that none of it is lost."""
    if path.suffix.lower() not in suffixes:
        raise InputError(flag, f"{path} must end in {' or '.join(suffixes)}")
    if path.is_dir():
        raise InputError(flag, f"{path} is a folder")
    if path.exists() and any(given and given.exists() and path.samefile(given) for given in inputs):
        raise InputError(flag, f"{path} is also an input, and would be overwritten")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        check_writable(path.parent)
    except OSError as error:
        raise InputError(flag, f"cannot write in {path.parent}: {error.strerror}") from error


def write_output(flag: str, path: Path, data: bytes) -> None:
    try:
        write_whole(path, data)
    except OSError as error:
        raise InputError(flag, f"cannot write {path}: {error.strerror}") from error


class Outputs:
    """Those of `retrieve` and `synthesize`, checked before the work. An exported field has these coordinates."""

    def __init__(
        self,
        out: Path,
        plot: Path | None,
        export: list[Path] | None,
        inputs: list[Path | None],
        coordinates: dict[str, NDArray],
        shape: tuple[int, ...],
    ) -> None:
        wanted = [
            ("--out", out, (".npz", ".json", ".mat")),
            *([("--plot", plot, tuple(f".{kind}" for kind in PICTURES))] if plot else []),
        ]
        wanted += [
            ("--export", path, (".html", ".csv", ".mat", *(f".{kind}" for kind in WRITERS))) for path in export or []
        ]
        for flag, path, suffixes in wanted:
            check_output(flag, path, suffixes, inputs)
            if (kind := path.suffix.lower()[1:]) in WRITERS:
                check_grid(kind, coordinates, shape)
        self._wanted = [(flag, path) for flag, path, _ in wanted]

    def write(self, result: AnyResult) -> typer.Exit:
        for flag, path in self._wanted:
            write_output(flag, path, render(result, path.suffix.lower()[1:]))
        show_summary(result.report)
        show_row("written", ", ".join(str(path) for _, path in self._wanted))
        return exit_for(result.report)
