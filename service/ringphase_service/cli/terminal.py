"""What the commands show, and the options they share."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ringphase_api import Report

BAD_INPUT = 2
NOT_SOLVED = 3


class DeviceChoice(StrEnum):
    auto = "auto"
    cpu = "cpu"
    cuda = "cuda"


DeviceOption = Annotated[
    DeviceChoice, typer.Option(envvar="RINGPHASE_DEVICE", help="Where to solve. auto takes a GPU if there is one.")
]


def printable(text: str) -> str:
    """Text from users' files must not reach the terminal as control codes."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Yields `show(stage, fraction)`. Silent unless standard error is a terminal."""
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


def show_summary(report: Report) -> None:
    show_row("verdict", f"{report.verdict}: {report.explanation}")
    if report.advice:
        show_row("next", report.advice)
    show_row("estimated NSE", f"{report.estimated_nse:.1e}")
    show_row("estimated SNR", f"{report.estimated_snr_db:.1f} dB ({report.noise_kind} noise)")
    if report.twin_fits_equally:
        show_row("twin", "the conjugate field, from the mirrored source, fits equally")
    spent = "; the time budget is spent" if report.budget_spent else ""
    show_row("solve", f"{report.seconds:.1f} s on the {report.device}, method {report.method}{spent}")


def exit_for(report: Report) -> typer.Exit:
    return typer.Exit(0 if report.verdict == "solved" else NOT_SOLVED)
