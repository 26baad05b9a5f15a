"""Simulated jobs to try the service with."""

from __future__ import annotations

from typing import Any, Literal

from ringphase_api import Job
from ringphase_api.result import to_npz
from ringphase_api.views import ExampleSummary
from ringphase_service.formats.upload import Upload
from ringphase_service.tasks.plans import Flaws, plan_job, simulate
from ringphase_service.tasks.simulation import COSECANT_JOB, random_array
from ringphase_service.tasks.sphere_plans import simulate_spheres, sphere_plan

Name = Literal["random-array", "faulty-array", "chamber", "dish", "cosecant"]

SUMMARIES = [
    ExampleSummary(
        name="random-array",
        title="A random array",
        description="60 × 60 elements with random excitations, from one pattern at an SNR of 30 dB.",
    ),
    ExampleSummary(
        name="faulty-array",
        title="A faulty array",
        description="A tapered 16 × 12 array with four dead elements, from a plain and a coded pattern.",
    ),
    ExampleSummary(
        name="chamber",
        title="A chamber test",
        description="An 8 × 8 array at 28 GHz, off centre and 160 mm from the sensor, in three beams.",
    ),
    ExampleSummary(
        name="dish",
        title="A dish",
        description="A 2.4 m reflector with a bump of 0.5 mm, from one focused and two defocused maps.",
    ),
    ExampleSummary(
        name="cosecant",
        title="A synthesis",
        description="The reverse job: the excitations of a row of 20 elements for a cosecant beam.",
    ),
]
CHAMBER_RADIUS_M = 0.16
_IN_A_CHAMBER = dict(
    kind="array", nx=8, ny=8, dx_m=0.00535, dy_m=0.00535, polarisation="x", offset_m=[0.03, -0.02, 0.015]
)
_PLANNED: dict[str, tuple[float, dict[str, Any], Flaws]] = {
    "faulty-array": (10e9, dict(kind="array", nx=16, ny=12, dx_m=0.015, dy_m=0.015), Flaws(4, 0.5, 5)),
    "chamber": (28e9, _IN_A_CHAMBER, Flaws(3, 0.5, 5)),
    "dish": (30e9, dict(kind="aperture", diameter_m=2.4, focal_length_m=1.0), Flaws(bump_m=(0.5, -0.3, 5e-4))),
}


def example(name: Name) -> tuple[dict[str, Any], list[Upload]]:
    if name == "cosecant":
        job, files = COSECANT_JOB | {"kind": "synthesis"}, {}
    elif name == "random-array":
        made = random_array(60, snr_db=30, seed=0)
        job, files = made.job, {"pattern.npz": made.pattern}
    else:
        frequency, antenna, flaws = _PLANNED[name]
        planned = plan_job(Job.model_validate({"frequency_hz": frequency, "antenna": antenna}), [], resolution=16)
        spheres = sphere_plan(planned, CHAMBER_RADIUS_M if name == "chamber" else None)
        job, files = simulate_spheres(planned, spheres, flaws, 40, 0) if spheres else simulate(planned, flaws, 40, 0)
        del files["truth.npz"]
    uploads = [Upload("design" if file == "design.npz" else "pattern", file, to_npz(a)) for file, a in files.items()]
    return job | {"labels": {"example": name}}, uploads
