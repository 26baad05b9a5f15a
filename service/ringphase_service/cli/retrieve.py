"""`ringphase retrieve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ringphase_service.cli import options
from ringphase_service.cli.jobs import connect, files_of, solve_on_service
from ringphase_service.cli.terminal import progress_bar

if TYPE_CHECKING:
    from ringphase_service.formats.result import AnyResult


def retrieve(
    patterns: Annotated[
        list[Path], Argument(metavar="PATTERN...", help="Measured power patterns, in any known format.")
    ],
    out: options.ResultFile,
    job: options.JobFile = None,
    array: options.ArraySize = None,
    spacing: options.Spacing = None,
    diameter: options.Diameter = None,
    focal_length: options.FocalLength = None,
    frequency: options.Frequency = None,
    enclosure: options.Enclosure = None,
    offset: options.Offset = None,
    rotation: options.Rotation = None,
    polarisation: options.Polarisation = None,
    radius: Annotated[
        str | None,
        Option(help="The probe's distance from the turntable's centre: one for all files, or one for each."),
    ] = None,
    quantity: options.Quantity = None,
    track: options.Track = False,
    defocus: Annotated[
        str | None,
        Option(
            help="Each pattern's defocus, such as 0,11.5mm,-11.5mm. Positive moves the feed or subreflector "
            "away from the dish."
        ),
    ] = None,
    elevation: Annotated[
        str | None, Option(help="A telescope's, in degrees: one for all the maps, or one for each.")
    ] = None,
    zernike_order: Annotated[int | None, Option(help="The highest degree of a surface's terms.  [default: 5]")] = None,
    spec: Annotated[Path | None, Option(help="Limits on the unit, as JSON. Exit 4 then says that it fails.")] = None,
    sweep: Annotated[
        bool, Option("--sweep", help="Solve all the file's frequencies. --out is then their table, as .csv or .json.")
    ] = False,
    phase_bits: Annotated[int | None, Option(help="Also give the corrections in steps of such phase shifters.")] = None,
    code: Annotated[
        list[Path] | None,
        Option(
            help="A pattern's code, or the codes of a file of readings, as `plan` writes them. Give it once for each "
            "file, with none for no code."
        ),
    ] = None,
    design: options.DesignFile = None,
    elements: options.ElementsFile = None,
    element_patterns: options.ElementPatternFiles = None,
    fit: Annotated[
        str | None,
        Option(
            help="Effects of the range to fit in any case: any of background, gain, drift, pointing, defocus, "
            "element_pattern, scale, plane_offset, plane_distance, imbalance, pose and common_element, with commas "
            "between them."
        ),
    ] = None,
    self_calibrate: Annotated[
        bool | None,
        Option(help="Also fit the effects that the data give evidence for. On by default.", show_default=False),
    ] = None,
    probe: Annotated[
        str | None,
        Option(
            help="A near field's open waveguide: its inner sides and the axis of its E field, such as 22.86x10.16mm,y."
        ),
    ] = None,
    set_index: options.SetIndex = None,
    component: Annotated[
        str | None,
        Option(help="co, cross, total, x, y, theta, phi, slant, rhcp or lhcp: one for all files, or one for each."),
    ] = None,
    cross_polar_db: Annotated[
        float | None,
        Option(help="The other polarisation's share of the power, such as -35, where the files do not show it."),
    ] = None,
    columns: options.Columns = None,
    scale: options.Scale = None,
    angles: options.Angles = None,
    axes: options.Axes = None,
    layout: options.LayoutFile = None,
    near_field: options.NearField = False,
    depth: options.Depth = None,
    length_unit: options.LengthUnit = None,
    design_columns: options.Columns = None,
    design_scale: options.Scale = None,
    design_angles: options.Angles = None,
    elements_columns: options.Columns = None,
    method: Annotated[str | None, Option(help="auto, rings, tree, lines, concentric, flipping or inflation.")] = None,
    smooth_illumination: Annotated[
        bool, Option("--smooth-illumination", help="A dish's amplitude varies smoothly. One pattern may then suffice.")
    ] = False,
    real_positive: Annotated[bool, Option("--real-positive", help="The source is real, and not negative.")] = False,
    snr_db: Annotated[float | None, Option(help="Mean power over noise power, if known.")] = None,
    seed: options.Seed = None,
    time_budget: options.TimeBudget = None,
    device: options.DeviceOption = options.DeviceChoice.auto,
    grid: Annotated[
        str | None, Option(help="Also give the field on a grid: theta_deg=0:90:91,phi_deg=0:360:181.")
    ] = None,
    plot: Annotated[Path | None, Option(help="A picture of the result: .png, .pdf or .svg.")] = None,
    export: options.Exports = None,
    url: options.ServiceUrl = None,
    ca_file: options.CaFile = None,
    label: options.Labels = None,
    priority: options.Priority = None,
    callback_url: Annotated[str | None, Option(help="Where that service is to post when the job has ended.")] = None,
) -> None:
    """Retrieve the complex field and its source from measured power."""
    from ringphase_service.cli import flags
    from ringphase_service.cli.outputs import Outputs
    from ringphase_service.formats.job import validate_job, with_layout
    from ringphase_service.tasks.retrieval import prepare

    document = flags.job_document(
        job,
        array,
        spacing,
        diameter,
        focal_length,
        frequency,
        flags.placing(enclosure, offset, rotation, polarisation),
        bool(elements),
    )
    document |= flags.given(method=method, snr_db=snr_db, seed=seed, time_budget_s=time_budget, priority=priority)
    document |= flags.given(zernike_order=zernike_order, callback_url=callback_url, spec=flags.document("spec", spec))
    flags.override(document, "labels", flags.labels(label))
    document |= flags.given(
        real_positive=real_positive or None,
        smooth_illumination=smooth_illumination or None,
        fit=flags.names(fit),
        output_grid=flags.output_grid(grid),
    )
    document |= flags.given(phase_bits=phase_bits, self_calibrate=self_calibrate, probe=flags.waveguide_probe(probe))
    flags.override(document, "design", flags.table_options(design_columns, design_scale, design_angles))
    flags.override(document, "elements", flags.table_options(elements_columns))
    reading = flags.table_options(columns, scale, angles, axes) | flags.given(
        set=set_index, quantity=quantity, track=track or None
    )
    codes = flags.code_files(code, len(patterns))
    reading |= flags.near_options(near_field, length_unit) | flags.given(cross_polar_db=cross_polar_db)
    flags.override_patterns(document, len(patterns), reading, defocus, depth, codes)
    flags.for_each_file(document, len(patterns), "--component", "component", flags.names(component))
    flags.for_each_file(
        document, len(patterns), "--radius", "radius_m", flags.lengths("--radius", radius) if radius else None
    )
    flags.for_each_file(document, len(patterns), "--elevation", "elevation_deg", flags.angles("--elevation", elevation))
    paths = dict(pattern=patterns, design=[design], elements=[elements], element_pattern=element_patterns, code=codes)
    described, uploads = validate_job(document), flags.read_files(**paths)
    described = with_layout(described, flags.layout(layout), len(patterns))
    files = files_of(uploads, "pattern", "design", "elements", "element_pattern")
    files["codes"] = codes
    if sweep:
        from ringphase_service.cli.sweep import fetch, solve_here, write_sweep
        from ringphase_service.tasks.sweep import sweep_jobs

        outputs = Outputs(out, plot, export, [job, spec, layout, *flags.every(paths)], is_sweep=True)
        jobs = sweep_jobs(described, uploads, ())
        if not url:
            raise write_sweep(outputs, jobs, solve_here(jobs, uploads, device.value))
        with connect(url, ca_file) as service:
            raise write_sweep(outputs, jobs, fetch(service, service.submit_sweep(job=described, **files).jobs))
    task = prepare(described, uploads)
    target = task.output_grid or task.first_grid
    outputs = Outputs(out, plot, export, [job, spec, layout, *flags.every(paths)])
    outputs.check_grid(target.coordinates, target.directions.shape)
    outputs.check_surface(bool(getattr(described.antenna, "focal_length_m", None)))
    result: AnyResult
    if url:
        result = solve_on_service(url, ca_file, lambda client: client.submit(job=described, **files))
    else:
        with progress_bar() as show:
            result = task.run(device.value, lambda update: show(update.stage, update.fraction))
    raise outputs.write(result)
