"""`ringphase retrieve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ringphase_service.cli import options
from ringphase_service.cli.jobs import await_result, connect
from ringphase_service.cli.terminal import exit_for, progress_bar, show_row, show_summary

if TYPE_CHECKING:
    from ringphase_api import Job
    from ringphase_service.formats.result import Result
    from ringphase_service.formats.upload import Upload


def _on_service(url: str, ca_file: Path | None, job: "Job", uploads: "list[Upload]") -> "Result":
    from ringphase_service.formats.result import Result

    def files(role: str) -> list[tuple[str, bytes]]:
        return [(upload.name, upload.data) for upload in uploads if upload.role == role]

    with connect(url, ca_file) as client:
        design, elements = (next(iter(files(role)), None) for role in ("design", "elements"))
        queued = client.submit(
            files("pattern"), job, design=design, elements=elements, element_patterns=files("element_pattern")
        )
        show_row("job", queued.id)
        found = await_result(client, queued)
    return Result(found.arrays, found.report)


def retrieve(
    patterns: Annotated[
        list[Path], Argument(metavar="PATTERN...", help="Measured power patterns, in any known format.")
    ],
    out: Annotated[Path, Option(help="The result: .npz or .json.")],
    job: options.JobFile = None,
    array: options.ArraySize = None,
    spacing: options.Spacing = None,
    diameter: options.Diameter = None,
    focal_length: options.FocalLength = None,
    frequency: options.Frequency = None,
    defocus: Annotated[str | None, Option(help="Each pattern's defocus, such as 0,11.5mm,-11.5mm.")] = None,
    design: options.DesignFile = None,
    elements: options.ElementsFile = None,
    element_patterns: options.ElementPatternFiles = None,
    fit: Annotated[str | None, Option(help="Any of gain,background,pointing.")] = None,
    set_index: options.SetIndex = None,
    component: options.Component = None,
    columns: options.Columns = None,
    scale: options.Scale = None,
    angles: options.Angles = None,
    near_field: options.NearField = False,
    depth: options.Depth = None,
    length_unit: options.LengthUnit = None,
    design_columns: options.Columns = None,
    design_scale: options.Scale = None,
    design_angles: options.Angles = None,
    elements_columns: options.Columns = None,
    method: Annotated[str | None, Option(help="auto, rings, lines, concentric, flipping or inflation.")] = None,
    real_positive: Annotated[bool, Option("--real-positive", help="The source is real, and not negative.")] = False,
    snr_db: Annotated[float | None, Option(help="Mean power over noise power, if known.")] = None,
    seed: Annotated[int | None, Option(help="For the random starts.")] = None,
    time_budget: Annotated[float | None, Option(metavar="SECONDS", help="When to stop searching.")] = None,
    device: options.DeviceOption = options.DeviceChoice.auto,
    grid: Annotated[
        str | None, Option(help="Also give the field on a grid: theta_deg=0:90:91,phi_deg=0:360:181.")
    ] = None,
    plot: Annotated[Path | None, Option(help="A .png of the patterns and the source.")] = None,
    export: Annotated[
        list[Path] | None, Option(help="The source as .csv, or the field as .grd, .cut, .ffs or .ffd.")
    ] = None,
    url: Annotated[
        str | None, Option(help="Solve on this service, and not here. Its key comes from RINGPHASE_KEY.")
    ] = None,
    ca_file: options.CaFile = None,
    label: options.Labels = None,
    priority: Annotated[int | None, Option(help="In the service's queue; higher goes first.")] = None,
) -> None:
    """Retrieve the complex field and its source from measured power."""
    from ringphase_service.cli import flags
    from ringphase_service.cli.outputs import check_output, write_output
    from ringphase_service.downloads import render
    from ringphase_service.formats.field_export import WRITERS, check_grid
    from ringphase_service.formats.job import validate_job
    from ringphase_service.task import prepare

    document = flags.job_document(job, array, spacing, diameter, focal_length, frequency)
    document |= flags.given(method=method, snr_db=snr_db, seed=seed, time_budget_s=time_budget, priority=priority)
    flags.override(document, "labels", flags.labels(label))
    document |= flags.given(
        real_positive=real_positive or None, fit=flags.names(fit), output_grid=flags.output_grid(grid)
    )
    flags.override(document, "design", flags.table_options(design_columns, design_scale, design_angles))
    flags.override(document, "elements", flags.table_options(elements_columns))
    reading = flags.table_options(columns, scale, angles) | flags.given(set=set_index, component=component)
    flags.override_patterns(
        document, len(patterns), reading | flags.near_options(near_field, length_unit), defocus, depth
    )
    described, uploads = validate_job(document), flags.read_files(patterns, design, elements, element_patterns)
    task = prepare(described, uploads)

    outputs = [("--out", out, (".npz", ".json")), *([("--plot", plot, (".png",))] if plot else [])]
    outputs += [("--export", path, (".csv", *(f".{kind}" for kind in WRITERS))) for path in export or []]
    for flag, path, suffixes in outputs:
        check_output(flag, path, suffixes, [*patterns, job, design, elements, *(element_patterns or [])])
        if (kind := path.suffix.lower()[1:]) in WRITERS:
            target = task.output_grid or task.first_grid
            check_grid(kind, target.coordinates, target.directions.u.shape)
    if url:
        result = _on_service(url, ca_file, described, uploads)
    else:
        with progress_bar() as show:
            result = task.run(device.value, lambda update: show(update.stage, update.fraction))
    for flag, path, _ in outputs:
        write_output(flag, path, render(result, path.suffix.lower()[1:]))
    show_summary(result.report)
    show_row("written", ", ".join(str(path) for _, path, _ in outputs))
    raise exit_for(result.report)
