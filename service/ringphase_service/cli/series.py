"""`ringphase lot` and `ringphase gravity`, which work on a folder of results."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from ringphase_service.cli import options
from ringphase_service.cli.terminal import NOT_SOLVED, show_row, show_rows, show_table

if TYPE_CHECKING:
    from ringphase.internal import NDArray
    from ringphase_api import Report

Folder = Annotated[Path, Argument(metavar="FOLDER", help="With the results, as .npz or .json, at any depth.")]
NAMED = 5  # of the files that cannot be read


def _in_order(path: Path) -> list[tuple[int, str]]:
    """Unit 9 comes before unit 10."""
    return [(int(number or -1), text) for number, text in re.findall(r"(\d{1,18})|(\D+)", path.as_posix())]


def _results(folder: Path, label: list[str] | None) -> "Iterator[tuple[Path, Report, dict[str, NDArray]]]":
    """By their names. Other files are passed over."""
    from ringphase import InputError
    from ringphase_service.analysis.lot import SUMMARY_ARRAYS
    from ringphase_service.cli.flags import labels
    from ringphase_service.formats.faults import report_in
    from ringphase_service.formats.upload import Upload

    wanted, count, damaged = labels(label).items(), 0, []
    for path in sorted((path for path in folder.rglob("*") if path.suffix.lower() in (".npz", ".json")), key=_in_order):
        upload = Upload.from_path("result", path)
        try:
            report, arrays = report_in(upload, SUMMARY_ARRAYS)
        except InputError:
            damaged += [str(path)] * (b"fitted_power" in upload.data)
            continue
        if wanted <= report.job.labels.items():
            count += 1
            yield path, report, {name: each for name in SUMMARY_ARRAYS if (each := arrays.get(name)) is not None}
    if damaged:
        show_row("left out", f"{len(damaged)} damaged results: {', '.join(damaged[:NAMED])}")
    if not count:
        raise InputError("folder", f"{folder} holds no retrieval's result{' with these labels' * bool(wanted)}")


def lot(
    folder: Folder,
    label: options.Labels = None,
    figure: Annotated[str | None, Option(help="Whose trend --plot and a .json show, such as level_db.")] = None,
    out: Annotated[Path | None, Option(help="The units as .csv, or the whole lot as .json.")] = None,
    elements_out: Annotated[Path | None, Option(help="Each element's mean and spread, as .csv.")] = None,
    plot: Annotated[Path | None, Option(help="The trend and the elements: .png, .pdf or .svg.")] = None,
) -> None:
    """Give the yield of many units, the spread of their figures, and the faults that they share."""
    from ringphase import InputError
    from ringphase_api.lots import Unit
    from ringphase_service.analysis.lot import element_spread, element_table, lot_of, summary_of, unit_table
    from ringphase_service.cli.outputs import check_output, write_output
    from ringphase_service.views.lot_summary import figure_table, lot_rows

    units, mapped, paths = [], [], []
    for path, report, arrays in _results(folder, label):
        summary, when = summary_of(report, arrays), datetime.fromtimestamp(path.stat().st_mtime, UTC)
        about = {"id": path.relative_to(folder).as_posix(), "title": report.readings[0].name, "created_at": when}
        judged = {"labels": report.job.labels, "verdict": report.verdict, "decision": summary.decision}
        units.append(Unit.model_validate(about | judged | summary.figures))
        mapped += [summary] * bool(summary.layout)
        paths.append(path)
    alike = [each.errors or b"" for each in mapped if each.layout == mapped[-1].layout]
    found = lot_of(units, figure, element_spread(mapped[-1].places or b"", alike) if mapped else None)
    show_rows(lot_rows(found, units))
    show_table(figure_table(found))
    if out:
        check_output("--out", out, (".csv", ".json"), paths)
        write_output(
            "--out", out, unit_table(units) if out.suffix.lower() == ".csv" else found.model_dump_json().encode()
        )
    if elements_out:
        check_output("--elements-out", elements_out, (".csv",))
        if found.elements is None:
            raise InputError("--elements-out", "needs a solved array with a design among the units")
        write_output("--elements-out", elements_out, element_table(found.elements))
    if plot:
        from ringphase_service.views.lot_picture import lot_picture

        check_output("--plot", plot, (".png", ".pdf", ".svg"))
        write_output("--plot", plot, lot_picture(found).as_file(plot.suffix.lower()[1:]))
    if written := [str(path) for path in (out, elements_out, plot) if path]:
        show_row("written", ", ".join(written))


def gravity(
    folder: Folder,
    label: options.Labels = None,
    actuators: Annotated[Path | None, Option(help="A table of their x and y, for the look-up table.")] = None,
    elevations: Annotated[str | None, Option(help="Of that table, in degrees.  [default: 10,20,…,90]")] = None,
    accept_unsolved: Annotated[bool, Option("--accept-unsolved", help="Use results that are not solved too.")] = False,
    out: Annotated[Path | None, Option(help="The look-up table or the terms as .csv, or both as .json.")] = None,
) -> None:
    """Fit a telescope's surface against its elevation, and write the look-up table for its actuators."""
    from ringphase_service.analysis.gravity import gravity_model, gravity_table
    from ringphase_service.cli import flags
    from ringphase_service.cli.results import write_table
    from ringphase_service.views.lot_summary import term_table

    paths, reports, _ = zip(*_results(folder, label), strict=True)
    file = next(iter(flags.read_files(actuators=[actuators])), None)
    model = gravity_model(reports, file, flags.angles("--elevations", elevations), accept_unsolved)
    show_table(term_table(model))
    show_row("model", f"a + b·sin(elevation) + c·cos(elevation), from {len(model.elevations_deg)} results")
    show_rows(("caution", caution) for caution in model.cautions)
    write_table(out, [*paths, *filter(None, [actuators])], gravity_table(model), model.model_dump_json())
    raise Exit(NOT_SOLVED if accept_unsolved and any(each.verdict != "solved" for each in reports) else 0)
