"""`ringphase plan` and `ringphase simulate`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ringphase_service.cli import options
from ringphase_service.cli.terminal import show_row

if TYPE_CHECKING:
    from ringphase_service.tasks.plans import Planned

Resolution = Annotated[int, Option(min=4, max=128, help="Independent points across a dish's map.")]


def _show_plan(planned: "Planned") -> None:
    plan = planned.plan
    u, v = plan.axes()
    show_row("range", f"u ±{plan.u_max:.4g}, v ±{plan.v_max:.4g}: up to {plan.theta_max_deg:.3g}° from boresight")
    show_row("step", f"{plan.step_deg:.3g}° at boresight, and no more than {plan.coarsest_step_deg:.3g}°")
    show_row("grid", f"{len(u)} × {len(v)} samples, {plan.step_u:.4g} apart in u and {plan.step_v:.4g} in v")
    show_row(
        "patterns", "one is likely to do" if plan.one_pattern_enough else f"one will not do: {plan.pattern_advice()}"
    )
    show_row("why", plan.reason)


def plan(
    job: options.JobFile = None,
    array: options.ArraySize = None,
    spacing: options.Spacing = None,
    diameter: options.Diameter = None,
    focal_length: options.FocalLength = None,
    frequency: options.Frequency = None,
    design: options.DesignFile = None,
    elements: options.ElementsFile = None,
    resolution: Resolution = 16,
    code: Annotated[Path | None, Option(help="Write the phase code for a second pattern: .csv or .npz.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print the plan as JSON.")] = False,
) -> None:
    """Say what step and range to scan, and whether one pattern will do."""
    import numpy as np

    from ringphase.internal import planning
    from ringphase_api.result import to_npz
    from ringphase_service.cli import flags
    from ringphase_service.cli.outputs import check_output, write_output
    from ringphase_service.formats.job import validate_job
    from ringphase_service.tasks.plans import plan_job

    described = validate_job(flags.job_document(job, array, spacing, diameter, focal_length, frequency))
    planned = plan_job(described, flags.read_files(design=[design], elements=[elements]), resolution)
    if code:
        check_output("--code", code, (".csv", ".npz"), [job, design, elements])
        factors = planning.suggested_code(planned.radiator)
        rows = (f"{index},1,{phase % 360:.0f}\n" for index, phase in enumerate(np.angle(factors, deg=True).ravel()))
        table = f"index,amplitude,phase_deg\n{''.join(rows)}".encode()
        write_output("--code", code, table if code.suffix.lower() == ".csv" else to_npz({"code": factors}))
    if as_json:
        print(json.dumps(asdict(planned.plan), indent=2))
    else:
        _show_plan(planned)


def simulate(
    out_dir: Annotated[Path, Option(help="Where the job, its patterns and the truth go.")],
    job: options.JobFile = None,
    array: options.ArraySize = None,
    spacing: options.Spacing = None,
    diameter: options.Diameter = None,
    focal_length: options.FocalLength = None,
    frequency: options.Frequency = None,
    design: options.DesignFile = None,
    elements: options.ElementsFile = None,
    resolution: Resolution = 16,
    snr_db: Annotated[float, Option(min=-20, max=400)] = 40,
    dead: Annotated[int, Option(min=0, help="How many elements are dead.")] = 0,
    gain_error_db: Annotated[float, Option(min=0, max=20, help="RMS, of each element.")] = 0,
    phase_error_deg: Annotated[float, Option(min=0, max=360, help="RMS, of each element.")] = 0,
    bump: Annotated[str | None, Option(metavar="X,Y,HEIGHT", help="On a dish, such as 0.5m,-0.3m,0.4mm.")] = None,
    seed: Annotated[int, Option(min=0)] = 0,
) -> None:
    """Write the noisy patterns that the plan for an antenna would measure."""
    from ringphase import InputError
    from ringphase_api.result import to_npz
    from ringphase_service.cli import flags
    from ringphase_service.cli.outputs import check_output, write_output
    from ringphase_service.formats.job import validate_job
    from ringphase_service.tasks import plans

    described = validate_job(flags.job_document(job, array, spacing, diameter, focal_length, frequency))
    planned = plans.plan_job(described, flags.read_files(design=[design], elements=[elements]), resolution)
    place = flags.lengths("--bump", bump) if bump else None
    if place and len(place) != 3:
        raise InputError("--bump", "needs three lengths: x, y and height")
    flaws = plans.Flaws(dead, gain_error_db, phase_error_deg, (place[0], place[1], place[2]) if place else None)
    document, arrays = plans.simulate(planned, flaws, snr_db, seed)
    files = {"job.json": json.dumps(document, indent=2).encode()} | {name: to_npz(a) for name, a in arrays.items()}
    for name in files:
        check_output("--out-dir", out_dir / name, (".json", ".npz"), [job, design, elements])
    for name, data in files.items():
        write_output("--out-dir", out_dir / name, data)
    _show_plan(planned)
    show_row("written", f"{', '.join(files)} in {out_dir}")
