"""`ringphase plan` and `ringphase simulate`."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ringphase_service.cli import options
from ringphase_service.cli.terminal import show_row

if TYPE_CHECKING:
    from ringphase.internal import planning
    from ringphase_service.tasks.plans import Planned

Resolution = Annotated[int, Option(min=4, max=128, help="Independent points across a dish's map.")]


def _show_plan(planned: "Planned") -> None:
    from ringphase_service.views import summary

    plan = planned.plan
    (u, v), (across, down) = plan.axes(), (math.degrees(math.asin(each)) for each in (plan.u_max, plan.v_max))
    show_row(
        "range", f"±{across:.3g}° in azimuth and ±{down:.3g}° in elevation (u ±{plan.u_max:.4g}, v ±{plan.v_max:.4g})"
    )
    show_row("step", f"{plan.step_deg:.3g}° at boresight, and no more than {plan.coarsest_step_deg:.3g}°")
    show_row("grid", f"{len(u)} × {len(v)} samples, {plan.step_u:.4g} apart in u and {plan.step_v:.4g} in v")
    show_row(
        "patterns", "one is likely to do" if plan.one_pattern_enough else f"one will not do: {plan.pattern_advice()}"
    )
    show_row("why", plan.reason)
    if plan.far_field:
        show_row("far field", summary.far_field_limits(plan.far_field))
    if plan.defocus_m:
        show_row("defocus", summary.DEFOCUS_SKETCH)


def _show_spheres(plan: "planning.SpherePlan") -> None:
    from ringphase_service.views import summary

    theta, phi = plan.axes()
    show_row("distance", " and ".join("the far field" if each is None else f"{each:.3g} m" for each in plan.radii_m))
    show_row("range", f"θ to {plan.theta_max_deg:g}°, and φ all round")
    show_row("step", f"{plan.step_deg:.3g}°, which makes {len(theta)} × {len(phi)} samples")
    show_row("patterns", ", ".join(plan.components) + f", for each of {plan.beams} beams" * (plan.beams > 1))
    show_row("why", plan.reason)
    if None in plan.radii_m:
        show_row("far field", summary.far_field_limits(plan.far_field))


def _write_codes(planned: "Planned", paths: list[Path], inputs: list[Path | None]) -> int:
    """For a fixed probe. Returns how many there are."""
    from ringphase_service.cli.outputs import check_output, write_output
    from ringphase_service.tasks.plans import stepped_codes

    for path in paths:
        check_output("--codes", path, (".csv", ".npz"), inputs)
    for path in paths:
        count, data = stepped_codes(planned, path.suffix.lower()[1:])
        write_output("--codes", path, data)
    return count


def plan(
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
    radius: options.Radius = None,
    design: options.DesignFile = None,
    elements: options.ElementsFile = None,
    resolution: Resolution = 16,
    code: Annotated[Path | None, Option(help="Write the phase code for a second pattern: .csv or .npz.")] = None,
    codes: Annotated[
        list[Path] | None, Option(help="Plan for one fixed probe, and write its codes: .csv or .npz.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print the plan as JSON.")] = False,
) -> None:
    """Say what step and range to scan, and whether one pattern will do."""
    from ringphase.internal import planning
    from ringphase_api.result import to_npz
    from ringphase_service.cli import flags
    from ringphase_service.cli.outputs import check_output, write_output
    from ringphase_service.formats.job import validate_job
    from ringphase_service.tasks.plans import plan_job
    from ringphase_service.tasks.range_tables import source_csv
    from ringphase_service.tasks.sphere_plans import sphere_plan

    described = validate_job(
        flags.job_document(
            job,
            array,
            spacing,
            diameter,
            focal_length,
            frequency,
            flags.placing(enclosure, offset, rotation, polarisation),
            bool(elements),
        )
    )
    planned = plan_job(described, flags.read_files(design=[design], elements=[elements]), resolution)
    if code:
        check_output("--code", code, (".csv", ".npz"), [job, design, elements])
        factors = planning.suggested_code(planned.radiator)
        write_output(
            "--code", code, source_csv(factors) if code.suffix.lower() == ".csv" else to_npz({"code": factors})
        )
    count = _write_codes(planned, codes, [job, design, elements]) if codes else None
    spheres = sphere_plan(planned, flags.radius_m(radius))
    if as_json:
        print(json.dumps(asdict(spheres or planned.plan) | flags.given(codes=count), indent=2))
    elif count:
        show_row(
            "codes",
            f"{count:,}: {planning.CODES_PER_ELEMENT} for each element, and {planning.REPEATS} repeats",
        )
        show_row("measure", "add each code's phases to the commands, and read the power at one fixed probe")
        show_row("expect", "about 1° RMS of error in the corrections at an SNR of 30 dB, and a third of that at 40 dB")
    elif spheres:
        _show_spheres(spheres)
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
    enclosure: options.Enclosure = None,
    offset: options.Offset = None,
    rotation: options.Rotation = None,
    polarisation: options.Polarisation = None,
    radius: options.Radius = None,
    design: options.DesignFile = None,
    elements: options.ElementsFile = None,
    resolution: Resolution = 16,
    snr_db: Annotated[float, Option(min=-20, max=400)] = 40,
    dead: Annotated[int, Option(min=0, help="How many elements are dead.")] = 0,
    gain_error_db: Annotated[float, Option(min=0, max=20, help="RMS, of each element.")] = 0,
    phase_error_deg: Annotated[float, Option(min=0, max=360, help="RMS, of each element.")] = 0,
    bump: Annotated[str | None, Option(metavar="X,Y,HEIGHT", help="On a dish, such as 0.5m,-0.3m,0.4mm.")] = None,
    seed: Annotated[int, Option(min=0)] = 0,
    as_csv: Annotated[bool, Option("--csv", help="Write tables over azimuth and elevation, as a range would.")] = False,
    frequencies: Annotated[str | None, Option(help="Write such tables as a sweep, such as 9GHz,10GHz,11GHz.")] = None,
    stepped: Annotated[bool, Option("--stepped", help="Write the codes and the readings of one fixed probe.")] = False,
) -> None:
    """Write the noisy patterns that the plan for an antenna would measure."""
    from ringphase import InputError
    from ringphase_api.result import to_npz
    from ringphase_service.cli import flags
    from ringphase_service.cli.outputs import check_output, write_output
    from ringphase_service.formats.job import validate_job
    from ringphase_service.tasks import plans, range_tables, sphere_plans

    described = validate_job(
        flags.job_document(
            job,
            array,
            spacing,
            diameter,
            focal_length,
            frequency,
            flags.placing(enclosure, offset, rotation, polarisation),
            bool(elements),
        )
    )
    planned = plans.plan_job(described, flags.read_files(design=[design], elements=[elements]), resolution)
    place = flags.lengths("--bump", bump) if bump else None
    if place and len(place) != 3:
        raise InputError("--bump", "needs three lengths: x, y and height")
    flaws = plans.Flaws(dead, gain_error_db, phase_error_deg, (place[0], place[1], place[2]) if place else None)
    if (spheres := sphere_plans.sphere_plan(planned, flags.radius_m(radius))) and (stepped or as_csv or frequencies):
        raise InputError("--out-dir", "gets NPZ files for a job in space; leave out --stepped, --csv and --frequencies")
    if stepped:
        files = range_tables.readings(planned, flaws, snr_db, seed)
    elif as_csv or frequencies:
        swept = [flags.frequency_hz(text) or 0 for text in flags.names(frequencies) or []]
        files = range_tables.scans(planned, flaws, snr_db, seed, swept or [described.frequency_hz or 0])
    else:
        document, arrays = (
            sphere_plans.simulate_spheres(planned, spheres, flaws, snr_db, seed)
            if spheres
            else plans.simulate(planned, flaws, snr_db, seed)
        )
        files = {"job.json": json.dumps(document, indent=2).encode()} | {name: to_npz(a) for name, a in arrays.items()}
    for name in files:
        check_output("--out-dir", out_dir / name, (".json", ".npz", ".csv"), [job, design, elements])
    for name, data in files.items():
        write_output("--out-dir", out_dir / name, data)
    if spheres:
        _show_spheres(spheres)
    elif not stepped:
        _show_plan(planned)
    show_row("written", f"{', '.join(files)} in {out_dir}")
