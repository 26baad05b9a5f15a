"""`ringphase export`, `radiate`, `compare` and `panels`, which work on stored results."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from ringphase_service.cli import options
from ringphase_service.cli.terminal import NOT_SOLVED, show_row, show_rows, show_table

if TYPE_CHECKING:
    from ringphase_service.formats.result import AnyResult

ResultFile = Annotated[Path, Argument(metavar="RESULT", help="As `retrieve` wrote it: .npz or .json.")]
TableFile = Annotated[Path | None, Option(help="Also write the table: .csv or .json.")]


def _load(role: str, path: Path) -> "AnyResult":
    from ringphase_service.formats.result import read_result_file
    from ringphase_service.formats.upload import Upload

    return read_result_file(Upload.from_path(role, path))


def write_table(out: Path | None, inputs: list[Path], table: bytes, document: str) -> None:
    from ringphase_service.cli.outputs import check_output, write_output

    if out:
        check_output("--out", out, (".csv", ".json"), inputs)
        write_output("--out", out, table if out.suffix.lower() == ".csv" else document.encode())
        show_row("written", out)


def export(
    result: ResultFile,
    out: Annotated[Path, Option(help="Its ending chooses the format. The report is .html.")],
    phi: options.Phi = None,
) -> None:
    """Write a result as a report, a picture, a table, or the file of another program."""
    from ringphase_service.cli import flags
    from ringphase_service.cli.outputs import check_output, show_export_notes, write_output
    from ringphase_service.views.downloads import FORMATS, render

    check_output("--out", out, [f".{kind}" for kind in FORMATS], [result])
    loaded = _load("result", result)
    write_output("--out", out, render(loaded, out.suffix.lower()[1:], flags.angles("--phi", phi)))
    show_export_notes(loaded, [out])
    show_row("written", out)


def radiate(
    result: ResultFile,
    at: Annotated[Path, Option(help="NPZ or JSON, with the axes theta_deg and phi_deg, or with position_m.")],
    out: Annotated[Path, Option(help="The fields: .npz or .json.")],
) -> None:
    """Give a result's far field, or E, H and the power density at any points."""
    from ringphase_api.result import to_npz
    from ringphase_service.analysis import radiating
    from ringphase_service.cli.outputs import check_output, write_output
    from ringphase_service.formats.result import to_json
    from ringphase_service.formats.upload import Upload

    check_output("--out", out, (".npz", ".json"), [result, at])
    fields = radiating.radiate(loaded := _load("result", result), Upload.from_path("at", at))
    write_output("--out", out, to_npz(fields) if out.suffix.lower() == ".npz" else to_json(fields))
    show_row("written", f"{', '.join(fields)} in {out}")
    if loaded.report.verdict != "solved":
        show_row("caution", f"the result is {loaded.report.verdict}, and so its field is no promise")


def compare(
    before: Annotated[Path, Argument(metavar="BEFORE", help="The earlier result.")],
    after: Annotated[Path, Argument(metavar="AFTER", help="The later one.")],
    out: TableFile = None,
) -> None:
    """List the elements, or the parts of a surface, that changed by more than their uncertainty."""
    from ringphase_service.analysis import comparison
    from ringphase_service.views import summary

    results = _load("before", before), _load("after", after)
    found = comparison.compare(*results)
    show_rows(summary.comparison_rows(found))
    write_table(out, [before, after], comparison.comparison_table(found), found.model_dump_json())
    raise Exit(0 if all(each.report.verdict == "solved" for each in results) else NOT_SOLVED)


def panels(
    result: ResultFile,
    ring: Annotated[
        list[str],
        Option(
            metavar="INNER:OUTER:COUNT[:ANGLE]",
            help="A ring of panels, such as 0.2m:0.7m:8. ANGLE is the first edge's, in degrees from +x towards +y. "
            "Give it once for each ring, from the centre outwards.",
        ),
    ],
    out: TableFile = None,
) -> None:
    """List the move at each corner of a dish's panels."""
    from ringphase_service.analysis import panel_setting
    from ringphase_service.cli import flags
    from ringphase_service.views import summary

    rings = [panel_setting.parse_ring(text, flags.lengths("--ring", ",".join(text.split(":")[:2]))) for text in ring]
    setting = panel_setting.set_panels(loaded := _load("result", result), rings)
    show_table(summary.panel_moves(setting))
    show_rows(summary.panel_rows(setting))
    write_table(out, [result], panel_setting.panel_table(setting), setting.model_dump_json())
    raise Exit(0 if loaded.report.verdict == "solved" else NOT_SOLVED)
