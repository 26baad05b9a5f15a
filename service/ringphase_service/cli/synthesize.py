"""`ringphase synthesize`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ringphase_service.cli import options
from ringphase_service.cli.jobs import files_of, solve_on_service
from ringphase_service.cli.terminal import progress_bar

if TYPE_CHECKING:
    from ringphase_service.formats.result import AnyResult


def _indices(text: str | None) -> list[int] | None:
    from ringphase import InputError

    try:
        return None if text is None else [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError("--off", f"{text!r} is not a list of indices, such as 3,17") from None


def _target(text: str | None) -> dict[str, Any] | None:
    from ringphase import InputError

    try:
        if text is None or "," not in text:
            return None if text is None else {"index": int(text)}
        u, v = map(float, text.split(","))
    except ValueError:
        raise InputError("--target", f"{text!r} is not U,V, such as 0.2,0, nor a point's index") from None
    return {"u": u, "v": v}


def synthesize(
    out: options.ResultFile,
    mask: Annotated[
        Path | None, Argument(metavar="[MASK]", help="lower_db and upper_db; not needed with regions, or for a repair.")
    ] = None,
    job: options.JobFile = None,
    array: options.ArraySize = None,
    spacing: options.Spacing = None,
    frequency: options.Frequency = None,
    elements: options.ElementsFile = None,
    element_patterns: options.ElementPatternFiles = None,
    retrieval: Annotated[Path | None, Option(help="A retrieval's result, for dead elements and gains.")] = None,
    off: Annotated[str | None, Option(help="Elements that are switched off, such as 3,17.")] = None,
    target: Annotated[str | None, Option(metavar="U,V", help="Make the field strongest here, or at a point.")] = None,
    objective: Annotated[str | None, Option(help="mask, ripple or dynamic_range.")] = None,
    method: Annotated[str | None, Option(help="auto, local, enumeration or global.")] = None,
    max_peak_loss_db: Annotated[float | None, Option(help="Of a repair, at the same largest command.")] = None,
    max_squint_deg: Annotated[float | None, Option(help="Of a repair, from the design's beam.")] = None,
    max_widening: Annotated[float | None, Option(help="Of a repair's beam; 0.1 is a tenth.")] = None,
    sidelobe_db: Annotated[float | None, Option(help="The mask's sidelobe level, such as -26.")] = None,
    mask_columns: Annotated[str | None, Option(help="A table's columns, such as u,lower_db,upper_db.")] = None,
    mask_scale: options.Scale = None,
    mask_angles: options.Angles = None,
    elements_columns: options.Columns = None,
    seed: options.Seed = None,
    time_budget: options.TimeBudget = None,
    plot: Annotated[Path | None, Option(help="A picture of the result: .png, .pdf or .svg.")] = None,
    export: options.Exports = None,
    url: options.ServiceUrl = None,
    ca_file: options.CaFile = None,
    label: options.Labels = None,
    priority: options.Priority = None,
) -> None:
    """Compute excitations whose power pattern lies within a mask."""
    from ringphase_service.cli import flags
    from ringphase_service.cli.outputs import Outputs
    from ringphase_service.formats.job import validate_synthesis_job
    from ringphase_service.tasks.synthesis import prepare_synthesis

    document = flags.job_document(job, array, spacing, None, None, frequency, has_elements=bool(elements))
    document |= flags.given(method=method, seed=seed, time_budget_s=time_budget, priority=priority)
    document |= flags.given(objective=objective, off=_indices(off), target=_target(target))
    flags.override(
        document, "limits", flags.given(peak_loss_db=max_peak_loss_db, squint_deg=max_squint_deg, widening=max_widening)
    )
    flags.override(document, "mask", flags.given(sidelobe_db=sidelobe_db))
    flags.override(document, "labels", flags.labels(label))
    flags.override(document, "mask", flags.table_options(mask_columns, mask_scale, mask_angles))
    flags.override(document, "elements", flags.table_options(elements_columns))
    paths = dict(mask=[mask], elements=[elements], element_pattern=element_patterns, retrieval=[retrieval])
    described, uploads = validate_synthesis_job(document), flags.read_files(**paths)
    task = prepare_synthesis(described, uploads)
    shown = task.request.setting.shown
    outputs = Outputs(out, plot, export, [job, *flags.every(paths)])
    outputs.check_grid(shown.coordinates, shown.upper_db.shape)
    result: AnyResult
    if url:
        files = files_of(uploads, "elements", "element_pattern", "retrieval", "mask")
        result = solve_on_service(url, ca_file, lambda client: client.submit_synthesis(job=described, **files))
    else:
        with progress_bar() as show:
            result = task.run(lambda update: show(update.stage, update.fraction))
    raise outputs.write(result)
