"""`ringphase retrieve`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ringphase_service.cli.terminal import DeviceChoice, DeviceOption, exit_for, progress_bar, show_row, show_summary


def retrieve(
    patterns: Annotated[list[Path], Argument(metavar="PATTERN...", help="The measured power pattern.")],
    out: Annotated[Path, Option(help="The result: .npz or .json.")],
    job: Annotated[Path | None, Option(help="The job, as JSON. Flags override its fields.")] = None,
    array: Annotated[str | None, Option(metavar="NXxNY", help="Elements along x and y, such as 60x60.")] = None,
    spacing: Annotated[str | None, Option(help="Element spacing, such as 21.2mm, or 20mmx25mm per axis.")] = None,
    frequency: Annotated[str | None, Option(help="Such as 10GHz.")] = None,
    method: Annotated[str | None, Option(help="auto or rings.")] = None,
    snr_db: Annotated[float | None, Option(help="Mean power over noise power, if known.")] = None,
    seed: Annotated[int | None, Option(help="For the random starts.")] = None,
    time_budget: Annotated[float | None, Option(metavar="SECONDS", help="When to stop searching.")] = None,
    device: DeviceOption = DeviceChoice.auto,
) -> None:
    """Retrieve the complex field and its source from measured power."""
    from ringphase_service.cli.flags import build_job
    from ringphase_service.cli.outputs import check_output, write_output
    from ringphase_service.formats.upload import Upload
    from ringphase_service.task import prepare

    described = build_job(
        job, array, spacing, frequency, method=method, snr_db=snr_db, seed=seed, time_budget_s=time_budget
    )
    task = prepare(described, [Upload.from_path("pattern", path) for path in patterns])
    check_output("--out", out, (".npz", ".json"), [*patterns, job])
    with progress_bar() as show:
        result = task.run(device.value, lambda update: show(update.stage, update.fraction))
    write_output("--out", out, result.to_json() if out.suffix.lower() == ".json" else result.to_npz())
    show_summary(result.report)
    show_row("result", out)
    raise exit_for(result.report)
