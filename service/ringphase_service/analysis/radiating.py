"""A stored result's field, in any directions or at any places."""

from __future__ import annotations

import numpy as np

from ringphase import InputError
from ringphase.internal import NDArray, Source, units
from ringphase_service.formats.named_arrays import NamedArrays
from ringphase_service.formats.result import SOURCE_PREFIX, AnyResult, Result
from ringphase_service.formats.upload import Upload

KEYS = "theta_deg", "phi_deg", "position_m"


def _planar(result: Result) -> dict[str, NDArray]:
    """Such a result holds no description of its source, and the job gives one unless it had tables or fitted it."""
    report, (x, y) = result.report, result.positions()
    has_tables = any(file.role in ("elements", "element_pattern") for file in report.inputs)
    if has_tables or {"element_pattern", "scale"} & {effect.name for effect in report.effects}:
        raise InputError(
            "result",
            "is of a scalar job with tabulated or fitted elements, which it does not hold; run the job again with "
            "--grid (job field output_grid)",
        )
    found = {"position_m": np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)]), "rotation": np.eye(3)}
    exponent = getattr(report.job.antenna, "element_cos_power", None)
    found |= {} if exponent is None else {"cos_power": np.array(exponent)}
    return found | {"offset_m": np.array(report.job.antenna.offset_m or [0.0] * 3)}


def radiate(result: AnyResult, at: Upload) -> dict[str, NDArray]:
    """The fields, and the coordinates that `at` gave."""
    if not isinstance(result, Result):
        raise InputError("result", "is a synthesis, and only a retrieval can be radiated")
    arrays = NamedArrays(at.unpacked(), KEYS)
    given = {key: each for key in KEYS if (each := arrays.get(key)) is not None}
    own = {name.removeprefix(SOURCE_PREFIX): a for name, a in result.arrays.items() if name.startswith(SOURCE_PREFIX)}
    own, wavelength = own or _planar(result), units.wavelength_m(result.report.job.frequency_hz or 0)
    try:
        source = Source.from_arrays(wavelength, result.source, own)
    except (KeyError, IndexError, ValueError) as error:
        raise InputError("result", "is damaged: its source's arrays do not go together") from error
    return source.radiate(**given) | given
