"""Element positions and element patterns: named arrays, a table, or a simulator's file for each element."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PureWindowsPath

import numpy as np

from ringphase import ElementPatterns, InputError, VectorPatterns
from ringphase.internal import NDArray, limits, units, values
from ringphase_api.job import ElementOptions, TableOptions
from ringphase_service.formats.design import counted, holds_table, in_order, one_table
from ringphase_service.formats.named_arrays import NamedArrays
from ringphase_service.formats.patterns.choose import choose_component, choose_sets
from ringphase_service.formats.patterns.polarisation import Components
from ringphase_service.formats.patterns.recognise import FFD, read_pattern_file
from ringphase_service.formats.tables.table import option
from ringphase_service.formats.tables.units import METRES
from ringphase_service.formats.upload import Upload

IN_SPACE = "z_m", "patterns_theta", "patterns_phi"
HFSS_LIST = ["source name", "file name", "x", "y", "z"]
LAST_THETA_DEG = 100  # a little past the horizon, so that the interpolation holds up to it


@dataclass(frozen=True)
class ElementsFile:
    x_m: NDArray | None = None
    y_m: NDArray | None = None
    patterns: ElementPatterns | VectorPatterns | None = None
    files: list[str] | None = None  # each element's pattern file, where the table names them
    fields: NDArray | None = None  # `[element, point, component]`, for a synthesis at any points
    z_m: NDArray | None = None


def read_elements(upload: Upload, options: ElementOptions) -> ElementsFile:
    upload = upload.unpacked()
    if not holds_table(upload):
        arrays = NamedArrays(upload, ("x_m", "y_m", "patterns", "theta_deg", "phi_deg", "fields"), optional=IN_SPACE)
        given = arrays.get("patterns")
        patterns: ElementPatterns | VectorPatterns | None = None
        if given is not None:
            patterns = ElementPatterns(given, arrays["theta_deg"], arrays["phi_deg"])
        elif any(arrays.get(name) is not None for name in IN_SPACE[1:]):
            patterns = VectorPatterns(*(arrays[name] for name in (*IN_SPACE[1:], "theta_deg", "phi_deg")))
        return ElementsFile(
            arrays.get("x_m"), arrays.get("y_m"), patterns, None, arrays.get("fields"), arrays.get("z_m")
        )
    table = one_table(upload, options)
    if [title.text.lower() for title in table.titles[:5]] == HFSS_LIST:  # whose lengths are always in metres
        table = replace(table, titles=[replace(title, unit="m") for title in table.titles])
    x, y, z, index, file = map(table.find, ("x", "y", "z", "index", "file"))
    if x is None or y is None:
        raise upload.error(f"needs columns x and y with their unit; name them with {option(upload, 'columns')}")
    x_m, y_m = table.metres(x), table.metres(y)
    if z is not None:
        heights = table.complete(z) * METRES[table.titles[z if table.titles[z].unit in METRES else x].unit or ""]
    rows = np.arange(len(table.values))
    if index is not None:
        rows = in_order(table, counted(table, index, len(rows)), np.ones(len(rows), bool))
    files = None if file is None else np.array(table.texts(file))[rows].tolist()
    table.account()
    return ElementsFile(x_m[rows], y_m[rows], None, files, z_m=None if z is None else heights[rows])


def _stem(name: str) -> str:
    return PureWindowsPath(name.removesuffix(".gz")).name.lower().removesuffix(".ffd")


def _ordered(uploads: Sequence[Upload], listed: ElementsFile) -> list[Upload]:
    if listed.files is None:
        if len(uploads) not in (1, 1 if listed.x_m is None else listed.x_m.size):
            raise InputError(
                "element_pattern", f"is given {len(uploads)} times; give one for all, or one for each element"
            )
        return list(uploads)
    by_name = {_stem(upload.name): upload for upload in uploads}
    if lacking := [name for name in listed.files if _stem(name) not in by_name]:
        raise InputError("element_pattern", f"lacks {lacking[0]!r}, which the elements table names")
    return [by_name[_stem(name)] for name in listed.files]


def check_not_elements_file(upload: Upload) -> None:
    """One file of positions, or of several elements' patterns, is easily given under the wrong flag."""
    quiet = replace(upload.unpacked(), notes=[])
    if holds_table(quiet):
        return
    arrays = NamedArrays(quiet, ("patterns", "patterns_theta", "power"))
    if arrays.get("power") is None and any(arrays.get(name) is not None for name in ("patterns", "patterns_theta")):
        raise upload.error("is an elements file, with the patterns in it; give it as --elements (the part elements)")


def read_element_patterns(
    uploads: Sequence[Upload],
    listed: ElementsFile,
    frequency_hz: float,
    options: ElementOptions,
    component: str | None,
    last_theta_deg: float = LAST_THETA_DEG,
) -> ElementPatterns:
    """`component` is the measured pattern's, which the elements' must match."""
    fields, axes, formats = [], None, set()
    for upload in _ordered(uploads, listed):
        file = read_pattern_file(upload, TableOptions())
        dataset = file.sets[choose_sets(file, frequency_hz, None)[0]]
        components = Components(dataset)
        component = choose_component(file, components, options.component or component)
        field, (theta, phi) = components[component], dataset.coordinates.values()
        field = field if dataset.reference is None else dataset.reference
        if (
            "theta_deg" not in dataset.coordinates
            or field.shape != (theta.size, phi.size)
            or not np.iscomplexobj(field)
        ):
            raise upload.error("must hold a field with its phase, on a grid in θ and φ")
        front = theta <= last_theta_deg
        axes = axes or (theta[front], phi)
        if not (np.array_equal(theta[front], axes[0]) and np.array_equal(phi, axes[1])):
            raise upload.error("has another grid than the first element's pattern")
        fields.append(field[front])
        formats.add(file.format)
        if len(fields) * fields[0].size > limits.MAX_DENSE_ENTRIES:
            raise upload.error(f"takes the element patterns past the limit of {limits.MAX_DENSE_ENTRIES:,} values")
    assert axes is not None
    stack, reference = np.stack(fields), options.phase_reference or ("origin" if formats == {FFD} else None)
    if len(stack) > 1 and reference is None:
        raise InputError(
            "elements.phase_reference",
            "is required: 'origin' if the files' phase is referred to the array's origin, 'element' if to each element",
        )
    if len(stack) > 1 and reference == "origin":
        x, y = (
            values.finite_array(f"elements.{name}", getattr(listed, name)).reshape(-1, 1, 1) for name in ("x_m", "y_m")
        )
        if x.shape != y.shape:
            raise InputError("elements.y_m", "must be as long as x_m")
        theta, phi = np.radians(axes[0])[:, None], np.radians(axes[1])
        path = np.sin(theta) * (x * np.cos(phi) + y * np.sin(phi))
        path = (
            path
            if listed.z_m is None or not np.ptp(listed.z_m)
            else path + np.cos(theta) * listed.z_m.reshape(-1, 1, 1)
        )
        stack = stack * np.exp(-2j * np.pi * path / units.wavelength_m(frequency_hz))
    return ElementPatterns(stack, *axes)


def read_vector_patterns(
    uploads: Sequence[Upload], listed: ElementsFile, frequency_hz: float, options: ElementOptions
) -> VectorPatterns:
    one, other = (
        read_element_patterns(uploads, listed, frequency_hz, options.model_copy(update={"component": name}), name, 180)
        for name in ("theta", "phi")
    )
    if np.array_equal(one.values, other.values):
        raise InputError("element_pattern", "holds one component, and an antenna with a polarisation needs both")
    return VectorPatterns(one.values, other.values, one.theta_deg, one.phi_deg)
