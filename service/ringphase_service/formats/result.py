"""Results, as NPZ or as JSON with the same content."""

from __future__ import annotations

import io
import json
from itertools import count
from typing import Any

import numpy as np
import scipy

import ringphase_api
from ringphase.internal import COORDINATES, PLANE, NDArray
from ringphase_api.result import read_npz, to_npz
from ringphase_service.formats.json_text import from_array, to_array
from ringphase_service.formats.npz import is_zip
from ringphase_service.formats.upload import Upload

FORMAT_VERSION = 1
IN_SPACE_VERSION = 2  # which adds the source's own description, and may have both polarisations
SOURCE_PREFIX = "radiator_"  # on that description
PLANE_PREFIX = "plane_"  # on a near field's coordinates, since x_m and y_m are the source's
FAR_PREFIX = "far_"  # on the antenna's own far field over a grid in u and v
MAT_VERSION = "5"  # which MATLAB calls -v6, or -v7 if it is compressed


def pattern_prefix(index: int) -> str:
    """On the arrays of each pattern but the first."""
    return f"pattern{index}_" if index else ""


class _Drawn:
    """What views and downloads ask of either kind of result."""

    arrays: dict[str, NDArray]
    report: Any

    @property
    def source(self) -> NDArray:
        return self.arrays["aperture_field" if "aperture_field" in self.arrays else "excitations"]

    def positions(self) -> tuple[NDArray, ...]:
        """x and y, in the source's shape; NaN for elements that are known only by their fields."""
        x, y = (self.arrays.get(name, np.full(self.source.shape, np.nan)) for name in ("x_m", "y_m"))
        return tuple(np.meshgrid(x, y)) if self.source.ndim == 2 else (x, y)

    def coordinates(self, prefix: str = "") -> dict[str, NDArray]:
        """Empty for such elements' points."""
        if f"{prefix}{PLANE_PREFIX}z_m" in self.arrays:
            return {name: self.arrays[prefix + PLANE_PREFIX + name] for name in PLANE}
        pair = next((pair for pair in reversed(COORDINATES) if prefix + pair[0] in self.arrays), ())
        return {name: self.arrays[prefix + name] for name in pair}

    def to_json(self) -> bytes:
        return to_json(self.arrays, report=self.report.model_dump(mode="json"))

    def to_mat(self) -> bytes:
        buffer = io.BytesIO()
        scipy.io.savemat(
            buffer,
            self.arrays | {"report": json.dumps(self.report.model_dump(mode="json"))},
            format=MAT_VERSION,
            do_compression=True,
            oned_as="column",
        )
        return buffer.getvalue()

    def own_far_field(self) -> tuple[dict[str, NDArray], NDArray]:
        """Without code or defocus: on the job's output grid, or else at the first pattern's samples if it has any."""
        if "grid_field" in self.arrays:
            return self.coordinates("grid_"), self.arrays["grid_field"]
        return self.coordinates(), self.arrays.get("own_field", self.arrays["field"])


class Result(ringphase_api.Result, _Drawn):
    @property
    def is_stepped(self) -> bool:
        return self.report.method == "stepped"

    @property
    def is_enclosure(self) -> bool:
        return f"{SOURCE_PREFIX}axes" in self.arrays

    @property
    def pattern_count(self) -> int:
        """Of those that it holds; an older result has only the first."""
        return next(at for at in count() if f"{pattern_prefix(at)}field" not in self.arrays)

    def pattern_label(self, index: int) -> str:
        reading = self.report.readings[index]
        how = [f"defocused by {1e3 * reading.defocus_m:+.4g} mm"] * bool(reading.defocus_m)
        how += ["coded"] * bool(reading.is_coded or reading.code)
        how += [] if reading.z_m is None else [f"at {1e3 * reading.z_m:.4g} mm"]
        how += [] if reading.radius_m is None else [f"at {1e3 * reading.radius_m:.4g} mm"]
        how += [reading.component] * ("grid_e_theta" in self.arrays and reading.component != "only")
        return f"{'Readings' if self.is_stepped else 'Pattern'} {index + 1}: {', '.join([reading.name, *how])}"


class SynthesisResult(ringphase_api.SynthesisResult, _Drawn):
    pass


AnyResult = Result | SynthesisResult


def load_result(data: bytes) -> AnyResult:
    arrays, report = read_npz(data)
    return Result(arrays, report) if isinstance(report, ringphase_api.Report) else SynthesisResult(arrays, report)


def read_result_file(upload: Upload) -> AnyResult:
    """One that a user has kept, as NPZ or JSON."""
    try:
        if is_zip(upload.data):
            result = load_result(upload.data)
        else:
            document = json.loads(upload.data)
            report = json.dumps(document.pop("report"))
            result = load_result(
                to_npz({name: to_array(name, each) for name, each in document.items()} | {"report": report})
            )
        if "field" in result.arrays and result.source.size:
            return result
    except MemoryError:
        raise
    except Exception as error:  # zipfile, NumPy, json and pydantic each have their own
        raise upload.error("is not a result of ringphase, as NPZ or JSON") from error
    raise upload.error("is a result without its field")


def to_json(arrays: dict[str, NDArray], **more: object) -> bytes:
    document = {name: from_array(array) for name, array in arrays.items()} | more
    return json.dumps(document, allow_nan=False, separators=(",", ":")).encode()
