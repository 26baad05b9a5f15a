"""The files that commands write."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from functools import partial
from pathlib import Path

import typer

from ringphase import InputError
from ringphase.internal import NDArray
from ringphase_service.cli.terminal import exit_for, show_row, show_summary
from ringphase_service.formats.field_export import WRITERS, check_grid, export_note
from ringphase_service.formats.files import check_writable, write_whole
from ringphase_service.formats.result import AnyResult
from ringphase_service.formats.surface_fits import NO_SURFACE
from ringphase_service.views.downloads import PICTURES, render

OF_A_RESULT = {
    "--out": ("npz", "json", "mat"),
    "--plot": PICTURES,
    "--export": ("html", "csv", "mat", "fits", *WRITERS),
}
OF_A_SWEEP = {"--out": ("csv", "json"), "--plot": PICTURES, "--export": ("csv", "json", "html")}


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


def show_export_notes(result: AnyResult, paths: Iterable[Path]) -> None:
    for note in filter(None, (export_note(path.suffix.lower()[1:], result.own_far_field()[0]) for path in paths)):
        show_row("note", note)


class Outputs:
    """The files that `--out`, `--plot` and `--export` ask for, checked before the work."""

    def __init__(
        self, out: Path, plot: Path | None, export: list[Path] | None, inputs: list[Path | None], is_sweep: bool = False
    ) -> None:
        self.out, self.inputs = out, inputs
        given = [("--out", out), ("--plot", plot), *(("--export", path) for path in export or [])]
        self._wanted = [(flag, path) for flag, path in given if path]
        for flag, path in self._wanted:
            check_output(flag, path, [f".{kind}" for kind in (OF_A_SWEEP if is_sweep else OF_A_RESULT)[flag]], inputs)

    def check_grid(self, coordinates: dict[str, NDArray], shape: tuple[int, ...]) -> None:
        """That an exported field can have these coordinates."""
        for kind in filter(WRITERS.__contains__, (path.suffix.lower()[1:] for _, path in self._wanted)):
            check_grid(kind, coordinates, shape)

    def check_surface(self, has_surface: bool) -> None:
        if not has_surface and any(path.suffix.lower() == ".fits" for _, path in self._wanted):
            raise InputError("--export", NO_SURFACE)

    def write_each(self, render: Callable[[str], bytes]) -> str:
        """Returns their names."""
        for flag, path in self._wanted:
            write_output(flag, path, render(path.suffix.lower()[1:]))
        return ", ".join(str(path) for _, path in self._wanted)

    def write(self, result: AnyResult) -> typer.Exit:
        written = self.write_each(partial(render, result))
        show_summary(result.report)
        show_export_notes(result, [path for _, path in self._wanted])
        show_row("written", written)
        return exit_for(result.report)
