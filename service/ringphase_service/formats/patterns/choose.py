"""Choosing a file's frequency, data set and component. An open choice is an error that lists what there is."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ringphase import InputError, Pattern
from ringphase.internal import COMPONENTS, QUANTITIES, NDArray
from ringphase_api.job import PatternOptions
from ringphase_api.report import Reading
from ringphase_service.formats.patterns.dataset import DataSet, Steps
from ringphase_service.formats.patterns.polarisation import SINGLE, Components, power_of
from ringphase_service.formats.patterns.recognise import NATIVE, PYOOF, TABLE, PatternFile, read_pattern_file
from ringphase_service.formats.patterns.stepped import factors
from ringphase_service.formats.tables.table import LevelUnit
from ringphase_service.formats.tables.units import METRES
from ringphase_service.formats.upload import Upload

SAME_FREQUENCY = 1e-3  # relative; files round their frequency
LISTED = 40
TOTAL_NOTE = "Total power is that of two fields, and is retrieved as if it were one. The weaker counts as an error."


@dataclass(frozen=True)
class Chosen:
    pattern: Pattern
    reference: NDArray | None  # the file's own field; never shown to the solver
    reading: Reading
    steps: Steps | None = None
    unit: LevelUnit | None = None


def describe_set(index: int, dataset: DataSet) -> str:
    parts = [f"{dataset.frequency_hz / 1e9:.9g} GHz"] if dataset.frequency_hz else []
    parts += [f"defocus {1e3 * dataset.defocus_m:g} mm"] if dataset.defocus_m is not None else []
    return ", ".join([f"set {index}", *parts, *filter(None, [dataset.label[:60]])])


def _listing(file: PatternFile, indices: list[int]) -> str:
    more = f"; and {len(indices) - LISTED} more" if len(indices) > LISTED else ""
    return "; ".join(describe_set(index, file.sets[index]) for index in indices[:LISTED]) + more


def is_one_measurement(file: PatternFile, indices: list[int]) -> bool:
    """Whether these sets are the patterns of one job: a dish's defocused maps, or a near field's planes or spheres."""
    sets = [file.sets[index] for index in indices]
    depths = {each.z_m for each in sets} - {None}
    depths |= {-float(np.nanmedian(each.radius_m)) for each in sets if each.radius_m is not None}
    return file.format == PYOOF or (len(depths) == len(sets) and len({each.frequency_hz for each in sets}) == 1)


def choose_sets(
    file: PatternFile,
    frequency_hz: float | None,
    chosen: int | None,
    all_defocused: bool = False,
    component: str | None = None,
) -> list[int]:
    """`chosen` counts all the file's sets from 0. `all_defocused` takes all that are one measurement."""
    indices = file.whole_sets
    if chosen is not None:
        if chosen not in (every := list(range(len(file.sets)))):
            raise file.upload.error(f"has no set {chosen}; it holds {_listing(file, every)}")
        indices = [chosen]
    if frequency_hz:
        misses = {i: abs((file.sets[i].frequency_hz or frequency_hz) / frequency_hz - 1) for i in indices}
        if not (least := min(misses.values())) <= SAME_FREQUENCY:
            held = _listing(file, indices)
            raise InputError(
                "frequency_hz", f"is {frequency_hz:g} Hz, but {file.upload.role} {file.upload.name!r} holds {held}"
            )
        indices = [index for index, miss in misses.items() if miss == least]
    indices = [index for index in indices if component in file.sets[index].components] or indices
    if len(indices) > 1 and not (all_defocused and is_one_measurement(file, indices)):
        by_frequency = len({file.sets[index].frequency_hz for index in indices}) > 1
        how = "a frequency with --frequency (job field frequency_hz), or " * by_frequency
        raise file.upload.error(
            f"holds {_listing(file, indices)}. Choose {how}a set with --set (job field patterns[].set)"
        )
    return indices


def choose_component(file: PatternFile, components: Components, wanted: str | None) -> str:
    name = components.default() if wanted is None else components.resolve(wanted)
    if name is None and components.names == [SINGLE]:
        if file.format == NATIVE:
            return SINGLE
        raise file.upload.error(
            "has one level, and does not call it cross-polar. If it is, leave --component (job field "
            "patterns[].component) out. If another column is, title it cross_power_db, or name it so with --columns"
        )
    if name is None:
        fault = "has no Ludwig-3 component" if wanted is None else f"has no component {wanted!r}"
        raise file.upload.error(
            f"{fault}; choose one of {', '.join(components.names)} with --component (job field patterns[].component)"
        )
    return name


def _places(file: PatternFile, dataset: DataSet, options: PatternOptions) -> dict[str, Any]:
    """A near field is taken only on request, unless its keys have said what it is."""
    if dataset.position_m is not None:
        if options.radius_m is not None or options.z_m is not None:
            raise file.upload.error("gives each probe's position itself; leave radius_m and z_m out")
        return {"position_m": dataset.position_m}
    if "x_m" not in dataset.coordinates:
        if options.near_field or options.z_m is not None:
            raise file.upload.error("holds a far field; leave near_field and z_m out")
        return dataset.coordinates | {"radius_m": dataset.radius_m if options.radius_m is None else options.radius_m}
    if options.radius_m is not None:
        raise file.upload.error("holds a plane; leave radius_m out")
    if not options.near_field and file.format != NATIVE:
        raise file.upload.error("holds a near field; to use it, give --near-field (job field patterns[].near_field)")
    metres = METRES[options.length_unit] if options.length_unit else dataset.metres
    if metres is None:
        raise file.upload.error("does not state its unit; give --length-unit (job field patterns[].length_unit)")
    if (depth := dataset.z_m if options.z_m is None else options.z_m) is None:
        doubt = (
            "has a z that may count from elsewhere than"
            if "z = " in dataset.label
            else "does not state its distance from"
        )
        raise file.upload.error(f"{doubt} the antenna; give the distance with --z (job field patterns[].z_m)")
    return {name: metres * axis for name, axis in dataset.coordinates.items()} | {"z_m": depth}


def _quantity(file: PatternFile, dataset: DataSet, options: PatternOptions, is_vector: bool) -> Any:
    """A scalar job does not need one, and so only notes a name that is not known."""
    if options.quantity and file.format not in (NATIVE, TABLE):
        raise file.upload.error(f"is a {file.format} file, whose levels have a scale of their own; leave quantity out")
    if options.quantity or is_vector or dataset.quantity in (None, *QUANTITIES):
        return options.quantity or dataset.quantity
    return file.upload.note(f"Its quantity {dataset.quantity!r} is not known, and is not used.")


def _distance_m(pattern: Pattern) -> float | None:
    distances = pattern.radius_m if pattern.position_m is None else np.linalg.norm(pattern.position_m, axis=-1)
    finite = np.real(distances)[np.isfinite(distances)] if isinstance(distances, np.ndarray) else distances
    return None if finite is None or not np.size(finite) else float(np.median(finite))


def take(file: PatternFile, index: int, options: PatternOptions, is_vector: bool = False) -> Chosen:
    dataset = file.sets[index]
    with np.errstate(all="ignore"):
        components = Components(dataset)
        name = choose_component(file, components, options.component)
        values = components[name]
        power = power_of(values)
        levels = options.cross_polar_db, dataset.cross_polar_db, components.cross_polar_db(name)
    cross_polar_db = next((level for level in levels if level is not None), None)
    component = name if name != SINGLE else dataset.component or options.component
    defocus = next((d for d in (options.defocus_m, dataset.defocus_m) if d is not None), 0.0)
    places = _places(file, dataset, options)
    reading = Reading(
        name=file.upload.name,
        format=file.format,
        set=index,
        frequency_hz=dataset.frequency_hz,
        component=name,
        cross_polar_db=cross_polar_db,
        defocus_m=defocus,
        is_coded=dataset.code is not None,
        z_m=places.get("z_m"),
        elevation_deg=dataset.elevation_deg if options.elevation_deg is None else options.elevation_deg,
        note=TOTAL_NOTE if component == "total" else None,
    )
    pattern = Pattern(
        power, **places, code=dataset.code, defocus_m=defocus, component=component, cross_polar_db=cross_polar_db
    )
    pattern = replace(pattern, polarisation=dataset.polarisation, quantity=_quantity(file, dataset, options, is_vector))
    reading.radius_m = _distance_m(pattern)
    if is_vector:
        reading.component, reading.cross_polar_db = component or name, None
    if steps := dataset.steps:  # codes that need the antenna, or a file of their own, are empty until then
        codes = steps.codes if steps.phases_deg is None or steps.elements is not None else factors(steps.phases_deg)
        return Chosen(
            replace(pattern, codes=np.zeros((len(power), 0)) if codes is None else codes), None, reading, steps
        )
    return Chosen(pattern, values if np.iscomplexobj(values) else dataset.reference, reading, unit=dataset.unit)


def _polarisations(dataset: DataSet) -> list[str | None]:
    """Those that a vector job takes of a set: two of a field, and of powers all that fix a probe."""
    held = [name for name in dataset.components if name in (*COMPONENTS, "z")]
    if all(map(np.iscomplexobj, dataset.components.values())) and {"theta", "phi"} <= {*Components(dataset).names}:
        held = held[:2] or ["theta", "phi"]
    return [*held] or [None]


def _of_all_polarisations(file: PatternFile, frequency_hz: float | None) -> list[int]:
    """The sets of one frequency, if each is another polarisation or another sphere."""
    sets = {at: file.sets[at] for at in file.whole_sets}
    if frequency_hz:
        sets = {
            at: s
            for at, s in sets.items()
            if abs((s.frequency_hz or frequency_hz) / frequency_hz - 1) <= SAME_FREQUENCY
        }
    kinds = {(*s.components, None if s.radius_m is None else np.nanmedian(s.radius_m)) for s in sets.values()}
    return [*sets] if len(kinds) == len(sets) and len({s.frequency_hz for s in sets.values()}) == 1 else []


def read_patterns(
    upload: Upload,
    frequency_hz: float | None,
    options: PatternOptions,
    all_defocused: bool = True,
    is_vector: bool = False,
) -> list[Chosen]:
    """A vector job takes a table's positions as they are, and both polarisations unless one is chosen."""
    file = read_pattern_file(upload, options.model_copy(update={"track": True}) if is_vector else options)
    _places(file, file.sets[0], options)  # a near field is named before any choice among its sets
    indices = (
        _of_all_polarisations(file, frequency_hz) if is_vector and options.set is None and not options.component else []
    )
    indices = indices or choose_sets(file, frequency_hz, options.set, all_defocused, options.component)
    if len(indices) > 1 and (options.defocus_m or options.z_m is not None):
        raise upload.error("states each pattern's defocus or distance itself; leave that out, or choose one set")
    held = len(file.whole_sets if options.set is None else file.sets)
    if others := held - len(indices):
        upload.note(f"Of its {held} data sets, {others} {'is' if others == 1 else 'are'} not used.")
    own = options if len(indices) == 1 else options.model_copy(update={"defocus_m": None})
    return [
        take(file, index, own.model_copy(update={"component": name}), is_vector)
        for index in indices
        for name in (_polarisations(file.sets[index]) if is_vector and not own.component else [own.component])
    ]
