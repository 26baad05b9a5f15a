"""A job's antenna and its files → the engine's description of them."""

from __future__ import annotations

from collections.abc import Sequence

from ringphase import (
    Aperture,
    Array,
    Design,
    Elements,
    Enclosure,
    InputError,
    ProbeCuts,
    VectorPatterns,
    WaveguideProbe,
)
from ringphase.internal import Antenna
from ringphase_api import ApertureAntenna, ArrayAntenna, EnclosureAntenna, Job
from ringphase_api.job import JobBase
from ringphase_service.formats.design import read_design
from ringphase_service.formats.elements import (
    ElementsFile,
    check_not_elements_file,
    read_element_patterns,
    read_elements,
    read_vector_patterns,
)
from ringphase_service.formats.json_text import to_array
from ringphase_service.formats.upload import Upload


def with_role(uploads: Sequence[Upload], role: str) -> list[Upload]:
    return [upload for upload in uploads if upload.role == role]


def at_most_one(uploads: Sequence[Upload], role: str) -> Upload | None:
    found = with_role(uploads, role)
    if len(found) > 1:
        raise InputError(role, f"is given {len(found)} times; give it once")
    return found[0] if found else None


def antenna_of(job: JobBase, uploads: Sequence[Upload], frequency_hz: float, component: str | None) -> Antenna:
    antenna, elements, files = job.antenna, at_most_one(uploads, "elements"), with_role(uploads, "element_pattern")
    mask, pose = None, antenna.model_dump(include={"offset_m", "rotation_deg"}, exclude_none=True)
    if isinstance(antenna, ApertureAntenna | EnclosureAntenna) and (elements or files):
        raise InputError("elements", f"do not go with an antenna of kind {antenna.kind}")
    if isinstance(antenna, EnclosureAntenna):
        return Enclosure(size_m=antenna.size_m, radius_m=antenna.radius_m, **pose)
    if isinstance(antenna, ArrayAntenna | ApertureAntenna) and antenna.mask is not None:
        mask = to_array("antenna.mask", [list(map(int, row)) for row in antenna.mask])
    if isinstance(antenna, ApertureAntenna):
        struts = [(strut.angle_deg, strut.width_m) for strut in antenna.struts]
        return Aperture(
            **antenna.model_dump(exclude={"kind", "struts", "mask"}, exclude_none=True), struts=struts, mask=mask
        )

    for file in files[:1]:
        check_not_elements_file(file)
    listed = read_elements(elements, job.elements) if elements else ElementsFile()
    if files and listed.patterns:
        raise InputError("element_pattern", "is given, but the elements file holds patterns already")
    if isinstance(antenna, ArrayAntenna) and len(files) > 1:
        raise InputError("element_pattern", "is common to all of an array; for one each, use antenna.kind 'elements'")
    if not isinstance(antenna, ArrayAntenna) and (listed.x_m is None or listed.y_m is None):
        raise InputError("elements", "is required for an antenna of kind elements, and must hold x_m and y_m")
    patterns = listed.patterns
    if files and antenna.polarisation:
        patterns = read_vector_patterns(files, listed, frequency_hz, job.elements)
    elif files:
        patterns = read_element_patterns(files, listed, frequency_hz, job.elements, component)
    if not isinstance(antenna, ArrayAntenna):
        assert listed.x_m is not None
        assert listed.y_m is not None
        return Elements(
            listed.x_m, listed.y_m, patterns=patterns, z_m=listed.z_m, polarisation=antenna.polarisation, **pose
        )
    if elements and not patterns:
        raise InputError("elements", "holds no pattern; for an array's own positions, use antenna.kind 'elements'")
    if patterns and antenna.element_cos_power is not None:
        raise InputError("antenna.element_cos_power", "is given, and so is a tabulated element pattern; give one")
    common = patterns or antenna.element_cos_power
    return Array(
        antenna.nx,
        antenna.ny,
        antenna.dx_m,
        antenna.dy_m,
        mask=mask,
        element_pattern=common,
        polarisation=antenna.polarisation,
        **pose,
    )


def is_vector_job(job: JobBase, uploads: Sequence[Upload]) -> bool:
    """Before its patterns are read, which depends on this."""
    if isinstance(job.antenna, EnclosureAntenna) or getattr(job.antenna, "polarisation", None):
        return True
    elements = at_most_one(uploads, "elements")
    return elements is not None and isinstance(read_elements(elements, job.elements).patterns, VectorPatterns)


def probe_of(job: Job) -> WaveguideProbe | ProbeCuts | None:
    if job.probe is None:
        return None
    return (WaveguideProbe if job.probe.kind == "waveguide" else ProbeCuts)(**job.probe.model_dump(exclude={"kind"}))


def antenna_and_design(
    job: Job, uploads: Sequence[Upload], frequency_hz: float, component: str | None = None
) -> tuple[Antenna, Design | None]:
    antenna, design = antenna_of(job, uploads, frequency_hz, component), at_most_one(uploads, "design")
    if design and isinstance(antenna, Enclosure):
        raise InputError("design", "does not go with an enclosure, of which nothing but the size is known")
    if design is None and job.design.amplitude_known:
        raise InputError("design", "is required, since design.amplitude_known is set")
    return antenna, read_design(design, antenna, job.design) if design else None
