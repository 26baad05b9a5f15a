"""`ringphase convert` and `ringphase inspect`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ringphase_service.cli import options
from ringphase_service.cli.terminal import show_notes, show_row

if TYPE_CHECKING:
    from ringphase_service.formats.patterns.choose import Chosen

File = Annotated[Path, Argument(metavar="FILE", help="A pattern, in any known format.")]


def _show_reading(chosen: "Chosen") -> None:
    from ringphase_service.tasks.inspection import describe_grid, describe_levels

    name = chosen.pattern.component or chosen.reading.component
    show_row("  component", name + (", with phase" if chosen.reference is not None else ""))
    show_row("  grid", describe_grid(chosen.pattern))
    show_row("  levels", describe_levels(chosen.pattern, chosen.unit))
    if chosen.reading.note:
        show_row("  note", chosen.reading.note)


def convert(
    file: File,
    out: Annotated[Path, Option(help="The pattern: .npz or .json.")],
    frequency: options.Frequency = None,
    set_index: options.SetIndex = None,
    component: options.Component = None,
    columns: options.Columns = None,
    scale: options.Scale = None,
    angles: options.Angles = None,
    axes: options.Axes = None,
    layout: options.LayoutFile = None,
    near_field: options.NearField = False,
    depth: options.Depth = None,
    length_unit: options.LengthUnit = None,
    radius: options.Radius = None,
    quantity: options.Quantity = None,
    track: options.Track = False,
) -> None:
    """Write one data set of a file as a pattern of linear power."""
    from ringphase_api.result import to_npz
    from ringphase_service.cli import flags
    from ringphase_service.cli.outputs import check_output, write_output
    from ringphase_service.formats.job import validate_pattern_options
    from ringphase_service.formats.patterns.choose import read_patterns
    from ringphase_service.formats.result import to_json
    from ringphase_service.formats.upload import Upload
    from ringphase_service.tasks.inspection import pattern_arrays

    reading = flags.table_options(columns, scale, angles, axes) | flags.given(set=set_index, component=component)
    reading |= flags.near_options(near_field, length_unit, depth)
    reading |= flags.given(radius_m=flags.radius_m(radius), quantity=quantity, track=track or None)
    hertz = flags.frequency_hz(frequency)
    (chosen,) = read_patterns(
        upload := Upload.from_path("pattern", file),
        hertz,
        validate_pattern_options(flags.layout(layout) | reading),
        False,
    )
    arrays = pattern_arrays(chosen, hertz)
    check_output("--out", out, (".npz", ".json"), [file])
    write_output("--out", out, to_json(arrays) if out.suffix.lower() == ".json" else to_npz(arrays))
    show_row("read", f"{chosen.reading.format}, set {chosen.reading.set}")
    _show_reading(chosen)
    show_notes([upload.describe()])
    show_row("written", out)


def inspect(
    file: File,
    job: options.JobFile = None,
    array: options.ArraySize = None,
    spacing: options.Spacing = None,
    diameter: options.Diameter = None,
    frequency: options.Frequency = None,
    elements: options.ElementsFile = None,
    elements_columns: options.Columns = None,
    set_index: options.SetIndex = None,
    component: options.Component = None,
    columns: options.Columns = None,
    scale: options.Scale = None,
    angles: options.Angles = None,
    axes: options.Axes = None,
    layout: options.LayoutFile = None,
    near_field: options.NearField = False,
    depth: options.Depth = None,
    length_unit: options.LengthUnit = None,
    radius: options.Radius = None,
    quantity: options.Quantity = None,
    track: options.Track = False,
) -> None:
    """List what a file holds; and, given an antenna, whether it is sampled finely enough."""
    from ringphase_service.cli import flags
    from ringphase_service.formats.codes import as_beams
    from ringphase_service.formats.job import validate_job, validate_pattern_options
    from ringphase_service.formats.patterns.choose import describe_set, take
    from ringphase_service.formats.patterns.polarisation import Components
    from ringphase_service.formats.patterns.recognise import read_pattern_file
    from ringphase_service.formats.upload import Upload
    from ringphase_service.tasks.antennas import is_vector_job
    from ringphase_service.tasks.inspection import describe_elements, describe_sampling, far_field_of
    from ringphase_service.views.summary import far_field_limits

    described, hertz = None, flags.frequency_hz(frequency)
    if job or array or diameter:
        document = flags.job_document(job, array, spacing, diameter, None, frequency)
    else:
        document = {"antenna": {"kind": "elements"}} | flags.given(frequency_hz=hertz) if elements else {}
    if document:
        flags.override(document, "elements", flags.table_options(elements_columns))
        described = validate_job(document)
        hertz = described.frequency_hz
    reading = described.patterns[0].model_dump(exclude_defaults=True) if described and described.patterns else {}
    reading |= flags.table_options(columns, scale, angles, axes) | flags.given(set=set_index, component=component)
    reading |= flags.near_options(near_field, length_unit, depth)
    reading |= flags.given(radius_m=flags.radius_m(radius), quantity=quantity, track=track or None)
    chosen_options = validate_pattern_options(flags.layout(layout) | reading)
    read = read_pattern_file(Upload.from_path("pattern", file), chosen_options)
    uploads = flags.read_files(elements=[elements])
    show_row("format", read.format)
    if described and uploads:
        show_row("elements", describe_elements(uploads[0], described))
    for index, dataset in enumerate(read.sets):
        if chosen_options.set not in (None, index):
            continue
        components = Components(dataset)
        wanted = chosen_options.component or components.default() or components.names[0]
        chosen = take(read, index, chosen_options.model_copy(update={"component": wanted}))
        show_row("holds", f"{describe_set(index, dataset)}: {', '.join(components.names)}")
        chosen, *beams = as_beams(chosen, is_vector=bool(described and is_vector_job(described, uploads)))
        if beams:
            show_row("  beams", f"{1 + len(beams)}, of which the first has:")
        _show_reading(chosen)
        if described:
            show_row("  sampling", describe_sampling(chosen.pattern, described, uploads, dataset.frequency_hz or hertz))
            if limits := far_field_of(chosen.pattern, described, uploads, dataset.frequency_hz or hertz):
                show_row("  far field", far_field_limits(limits))
    show_notes([each.describe() for each in (read.upload, *uploads)])
