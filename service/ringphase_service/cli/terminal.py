"""What the commands show."""

from __future__ import annotations

import codecs
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from ringphase_api import Report, SynthesisReport
    from ringphase_api.report import InputFile

FAILED = 1
BAD_INPUT = 2
NOT_SOLVED = 3
UNIT_FAILS = 4
SPELT = {
    "θ": "theta",
    "φ": "phi",
    "λ": "lambda",
    "π": "pi",
    "°": " deg",
    "×": "x",
    "±": "+/-",
    "−": "-",
    "²": "^2",
    "·": "*",
}


def _spelt(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    return SPELT.get(sign, ascii(sign)[1:-1]), error.start + 1


def keep_signs() -> None:
    """Windows redirects output in a code page without θ and φ. It gets UTF-8, unless the user chose the encoding."""
    codecs.register_error("spell", _spelt)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            reconfigure(encoding=stream.encoding if is_chosen else "utf-8", errors="spell")


def printable(text: str) -> str:
    """Text from users' files must not reach the terminal as control codes."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Yields `show(stage, fraction)`. Silent unless standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda stage, fraction: None
        return
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    columns = (
        progress.TextColumn("{task.description:<12}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("starting", total=1)
        yield lambda stage, fraction: bar.update(task, description=stage, completed=fraction)


def show_row(label: str, text: object) -> None:
    print(f"{label:<15}{printable(str(text))}")


def show_notes(files: Iterable[InputFile]) -> None:
    for file in files:
        for note in file.notes:
            show_row("note", f"{file.name}: {note}")


def show_rows(rows: Iterable[tuple[str, str]]) -> None:
    for row in rows:
        show_row(*row)


def show_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)))


def show_summary(report: Report | SynthesisReport) -> None:
    from ringphase_api import Report
    from ringphase_service.views import summary

    show_rows(summary.rows(report))
    if isinstance(report, Report) and (beams := summary.beam_table(report)):
        print()
        show_table(beams)


def exit_code(report: Report | SynthesisReport) -> int:
    if judged := getattr(report, "conformance", None):
        return {"pass": 0, "inconclusive": NOT_SOLVED, "fail": UNIT_FAILS}[judged.decision]
    return 0 if report.verdict in ("solved", "met") else NOT_SOLVED


def exit_for(report: Report | SynthesisReport) -> typer.Exit:
    return typer.Exit(exit_code(report))
